"""`daskgamp simulate`, and the configs and jobs for the paper's figures and tables."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from matplotlib.image import imread

import daskgamp as dg
from daskgamp.cli.main import daskgamp

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(ROOT / "jobs" / "paper")


def invoke(command, *arguments):
    return CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)


def run_job(name, *arguments):
    return invoke(runpy.run_path(str(ROOT / "jobs" / "paper" / f"{name}.py"))["main"], *arguments)


def has_ink(path):
    return (imread(path)[..., :3] < 0.5).mean() > 0.002


def test_a_config_prints_what_it_stores_and_draws_its_figure(cli):
    done = cli(
        "run", ROOT / "configs/exercise-c3.toml", "--quick", "--workers", 0, "--estimators", "gamp,ols"
    )
    assert done.returncode == 0, done.stderr
    errors = xr.open_zarr("results/quick/exercise-c3.zarr")["deviation"]
    assert dict(errors.sizes) == {"estimator": 2, "observations": 3, "replication": 50}
    row = next(line.split() for line in done.stdout.splitlines() if line.startswith("observations = 500"))
    np.testing.assert_allclose(np.array(row[3:], float), errors.sel(observations=500).mean(axis=1), rtol=5e-3)
    assert "Median seconds" in done.stdout
    assert has_ink("results/quick/figure-c10.png")


@pytest.mark.parametrize(
    ("name", "grid"),
    [
        ("c1", "3 designs x 3 observations x 1,000 replications"),
        ("c2", "3 designs x 3 predictors x 500 replications"),
        ("c3", "3 observations x 1,000 replications"),
    ],
)
def test_the_configs_have_the_papers_sizes(name, grid):
    assert grid in invoke(daskgamp, "run", ROOT / f"configs/exercise-{name}.toml", "--dry-run").stdout
    assert not list(Path().iterdir())


def test_someone_elses_file_is_refused_before_the_run():
    Path("photo.png").write_text("mine")
    with pytest.raises(dg.InputError, match="overwrite"):
        invoke(daskgamp, "simulate", "c3", "--figure", "photo.png", "--out", "run.zarr")
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("photo.png", "mine")]


@pytest.mark.parametrize(
    ("name", "figures"), [("factor_graphs", ["1", "2"]), ("level_paths", ["c1", "c2", "c3"])]
)
def test_jobs_without_data_draw_their_figures(name, figures):
    assert run_job(name, "--quick").exit_code == 0
    assert all(has_ink(f"results/quick/figure-{figure}.png") for figure in figures)


def test_jobs_on_the_papers_panel(fred_data):
    for name in ("appendix_tables", "inflation_trend", "volatility"):
        assert run_job(name, fred_data / "paper-panel.csv", "--quick").exit_code == 0
    assert pd.read_csv("results/quick/table-a1.csv").loc[0].tolist() == ["RPI", 5, "change in log"]
    assert pd.read_csv("results/quick/table-b1.csv")["printed_mean"][0] == -10.12999
    assert pd.read_csv("results/quick/figure-d2.csv")["with_next_garch"].min() > 0.5
    assert has_ink("results/quick/figure-d1.png")
    assert has_ink("results/quick/figure-d2.png")


def test_cumulative_errors_take_finished_backtests_of_the_right_form(fred_data):
    data = fred_data / "paper-panel.csv"
    for form in ("gap", "level"):
        dg.backtest(data, horizons=[12], models=["ar"], origin_step=60, form=form, out=form, workers=0)
    assert run_job("cumulative_errors", data, "--table1", "gap", "--table3", "level").exit_code == 0
    assert has_ink("results/figure-d3.png")
    assert has_ink("results/figure-d4.png")
    swapped = run_job("cumulative_errors", data, "--table1", "level", "--table3", "gap")
    assert swapped.exit_code == 1
    assert "in the gap form" in swapped.stderr
