"""The paper's exercise on its own panel, against its tables and an independent implementation."""

import re
from pathlib import Path

import pytest
from click.testing import CliRunner

import daskgamp as dg
from daskgamp.cli.main import daskgamp

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning", "ignore::daskgamp.ConvergenceWarning")


def scores(fred_data, models, targets=("CPIAUCSL", "PCEPI"), **options):
    results = dg.backtest(
        fred_data / "paper-panel.csv",
        targets=targets,
        models=models,
        first_origin="1987-10",
        workers=0,
        **options,
    )
    return dg.score(results).reset_index().set_index(["model", "target", "horizon"]).sort_index()


def test_table_1(fred_data):
    table = scores(fred_data, ["ar", "tvp-gamp"], protocol="published").loc["tvp-gamp"]
    assert table["origins"].tolist() == [344, 342, 339, 333] * 2
    paper = [0.988, 0.870, 0.749, 0.714, 1.020, 0.965, 0.915, 0.866]
    assert table["relative_msfe"].tolist() == pytest.approx(paper, abs=0.01)


def test_table_3(fred_data):
    table = scores(fred_data, ["ar", "tvp-gamp"], ["CPIAUCSL"], protocol="published", form="level")
    assert table.loc["tvp-gamp", "relative_msfe"].tolist() == pytest.approx(
        [0.944, 0.876, 0.819, 0.768], abs=0.01
    )


def test_the_causal_protocol(fred_data):
    table = scores(fred_data, ["ar", "trailing-mean", "tvp-gamp"])
    ar = [10.667, 8.884, 7.282, 6.171, 5.128, 4.063, 3.474, 3.042]
    trailing_mean = [0.958, 0.704, 0.537, 0.399, 0.984, 0.755, 0.594, 0.451]
    assert table.loc["ar", "msfe"].tolist() == pytest.approx(ar, rel=0.005)
    assert table.loc["trailing-mean", "relative_msfe"].tolist() == pytest.approx(trailing_mean, rel=0.005)
    assert table.loc["tvp-gamp", "unconverged"].sum() <= 0.001 * table.loc["tvp-gamp", "origins"].sum()


@pytest.mark.parametrize("table", ["table1", "table2", "table3", "table1-causal", "table3-causal"])
def test_a_tables_config_races_ten_models_at_every_origin(fred_data, table):
    config = Path(__file__).parents[3] / "configs" / f"{table}.toml"
    plan = CliRunner().invoke(daskgamp, ["run", str(config), str(fred_data / "paper-panel.csv"), "--dry-run"])
    assert re.search(r"10 models x \d targets? x 4 horizons x 344 origins", plan.stdout), plan.exception
