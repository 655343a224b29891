"""Yearly data, from the file to the report."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import daskgamp as dg
from tests.data.samples import assert_levels, levels, read, table

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")
YEARS = pd.period_range("1990", periods=26, freq="Y")
LEVELS = levels(YEARS)
BY_NUMBER = LEVELS.set_axis(YEARS.year.rename("year"))


@pytest.mark.parametrize(
    "content",
    [
        *(table(YEARS.strftime(spelling)) for spelling in ("%Y", "%Y-01-01", "31.12.%Y", "FY%Y", "%Y年")),
        table(f"{year}/{(year + 1) % 100:02}" for year in YEARS.year),
        table(f"{year}-{(year + 1) % 100:02}" for year in YEARS.year),
        "Last Updated Date,2016-03-28\n" + BY_NUMBER.T.rename_axis("Country").to_csv(),
        BY_NUMBER.T.rename(columns=lambda year: f"{year} [YR{year}]").to_csv(),
        BY_NUMBER.T.assign(**{"Estimates Start After": [2013, 2014]}).to_csv(sep="\t"),
        BY_NUMBER.melt(ignore_index=False, var_name="geo", value_name="OBS_VALUE").to_csv(),
        BY_NUMBER.melt(ignore_index=False, var_name="country").reset_index().iloc[:, [1, 0, 2]].to_csv(),
        LEVELS.to_timestamp().asfreq("MS").to_csv(),
    ],
    ids=lambda value: "",
)
def test_a_file_of_years(read_text, content):
    assert_levels(read_text(content), LEVELS)


@pytest.mark.parametrize("frame", [LEVELS, BY_NUMBER, LEVELS.set_axis(pd.RangeIndex(1990, 2016))])
def test_a_frame_of_years(frame):
    assert_levels(read(frame), LEVELS)


def test_yearly_files_are_joined_but_give_way_to_finer_ones():
    assert_levels(read([LEVELS[["A"]], LEVELS[["B"]]]), LEVELS)
    assert_levels(read([dg.Panel(LEVELS, {}), levels()]), levels())


def test_some_months_across_do_not_pass_for_yearly_series(read_text):
    with pytest.raises(dg.InputError, match="named like periods"):
        read_text(BY_NUMBER.assign(C=1.5).set_axis(["Mar", "Jan", "Aug"], axis=1).to_csv())


@pytest.fixture(scope="module")
def economy():
    shocks = np.random.default_rng(0).standard_normal((3, len(YEARS)))
    columns = {"GDP growth": 2 + 2 * shocks[0], "inflation": 5 + shocks[1], "GDP": np.exp(5 + shocks[0] / 50)}
    columns["GDP"] = columns["GDP"].cumsum()
    return pd.DataFrame(columns | {"unemployment": 7 + shocks[2].cumsum() / 3}, YEARS)


def test_the_kinds_of_years(economy):
    assert dg.inspect(economy)["kind"].tolist() == ["period-on-period", "period-on-period", "index", "share"]


def test_years_are_forecast_and_written(economy, tmp_path):
    out = [tmp_path / f"round.{suffix}" for suffix in ("html", "xlsx", "zarr")]
    results = dg.forecast(
        economy, targets=["inflation", "GDP"], models="ar,trailing-mean", out=out, workers=0
    )
    table = dg.outlook(results)
    assert table.loc["ar"].loc["GDP"].index.astype(str).tolist() == ["2016", "2017", "2018"]
    assert np.isfinite(table).all(axis=None)
    past = economy["inflation"].to_numpy()
    fit = sm.OLS(past[2:], sm.add_constant(np.column_stack([past[1:-1], past[:-2]]))).fit()
    first = results["forecast"].sel(target="inflation", horizon=1)
    np.testing.assert_allclose(first, [fit.params @ [1, past[-1], past[-2]], past[-1]])
    assert "2018" in out[0].read_text(encoding="utf-8")
    with pytest.raises(dg.InputError, match="is yearly, so it has no figure"):
        dg.outlook(results, "q4-over-q4")


def test_years_are_backtested_and_the_store_resumes(economy, tmp_path):
    options = {"targets": "inflation", "models": "ar,trailing-mean", "out": tmp_path / "s.zarr", "workers": 0}
    dg.backtest(economy, first_origin="2005", **options)
    results = dg.backtest(economy, first_origin="2005", **options).sel(target="inflation", horizon=3)
    past, results = economy["inflation"], results.sel(model="trailing-mean")
    np.testing.assert_allclose(results["forecast"][:8], past["2005":"2012"])
    np.testing.assert_allclose(results["actual"][:8], past["2008":])
