"""Scenarios that go through an identified shock."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.linalg import solve_triangular, toeplitz

import daskgamp as dg
from daskgamp.report.forecast.page import forecast_document
from daskgamp.report.writers.terminal import terminal_text
from jobs.accuracy.shocks import economy

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")

_VALUES = economy(periods=360, freq="M")[0] - 100
# A rate, an index, and two balances.
TABLE = pd.DataFrame(
    {
        "rate": 6 + _VALUES["a"] / 2,
        "index": np.exp(_VALUES["b"] / 100),
        "gap": _VALUES["c"],
        "other": _VALUES["z"],
    }
)
READING = {"codes": {"index": 5, "*": 2}, "kinds": {"rate": "rate", "index": "index"}}
AHEAD = pd.period_range("2000-01", periods=12, freq="M")
CUT = pd.DataFrame({"rate:vs-baseline": -1.0}, AHEAD[2:6])


def shocks(table=TABLE, **options):
    usual = {"variables": "rate,index,gap", "lags": 2, "draws": 100, "workers": 0}
    return dg.shocks(table, **usual | READING | options)


@pytest.fixture(scope="module")
def fitted():
    return shocks()


def forecast(through, scenario=CUT, table=TABLE, **options):
    usual = {"targets": "rate,index,gap", "models": "ar", "horizons": "1-12", "paths": 100, "workers": 0}
    return dg.forecast(table, scenario=scenario, through=through, **usual | READING | options)


def cases(results):
    paths = results["scenario_paths"].squeeze("model", drop=True)
    return (paths.sel(scenario=name, drop=True) for name in ("baseline", "scenario"))


@pytest.mark.parametrize("model", ["ar", "auto", "var"])
def test_each_path_gains_its_draws_responses_to_the_shocks_that_meet_the_scenario(fitted, model):
    results = forecast((fitted, "rate"), models=model)
    before, after = cases(results)
    xr.testing.assert_equal(before[:, :2], after[:, :2])
    needed = []
    for draw in range(100):
        responses = fitted["responses"].values[0, :, :10, draw]
        rate, index, gap = (np.tril(toeplitz(one))[:, :4] for one in responses)
        needed.append(values := solve_triangular(rate[:4], -np.ones(4), lower=True))
        old, new = before.values[:, 2:, draw], after.values[:, 2:, draw]
        if old[0].min() > 1.5:
            expected = [old[0] + rate @ values, old[1] * np.exp(index @ values / 100), old[2] + gap @ values]
            np.testing.assert_allclose(new, expected, atol=1e-8)
    np.testing.assert_allclose(results["scenario_shocks"][1, 0], np.median(needed, axis=0), atol=0.02)
    assert (before.values[0, 2:].min(axis=0) > 1.5).mean() > 0.8
    assert f"largest in 2000-03, at {np.median(needed, axis=0)[0]:+.1f} standard" in " ".join(
        terminal_text(forecast_document(results)).split()
    )


def test_the_baseline_is_the_plain_forecast_and_a_missing_target_is_named(fitted):
    with pytest.warns(dg.DataWarning, match="lacks other"):
        before, after = cases(forecast((fitted, "rate"), targets="gap,other", models=None))
    plain = forecast(None, None, targets="gap,other", models="auto")["paths"][0]
    np.testing.assert_array_equal(before, plain)
    np.testing.assert_array_equal(after[1], plain[1])


def test_sizes_sums_and_stores_change_no_effect(fitted, tmp_path):
    shocks(size="rate=0.25", cumulate="gap", out=tmp_path / "s.zarr")
    stored, plain = forecast(f"{tmp_path}/s.zarr:rate"), forecast(fitted.sel(shock="rate"))
    xr.testing.assert_allclose(stored["scenario_paths"], plain["scenario_paths"])


def test_levels_averages_and_changes_are_met_in_every_path(fitted):
    levels = pd.DataFrame({"rate": [5.0, 4.0]}, AHEAD[[3, 7]])
    before, after = cases(forecast((fitted, "rate"), levels))
    np.testing.assert_array_equal(after[0, [3, 7]].T, [[5.0, 4.0]] * 100)
    xr.testing.assert_equal(before[:, :3], after[:, :3])
    average = pd.DataFrame({"rate": [5.0]}, [pd.Period("2000Q2")])
    np.testing.assert_allclose(list(cases(forecast((fitted, "rate"), average)))[1][0, 3:6].mean("horizon"), 5)
    growth = pd.DataFrame({"index:annual-average": [1.0]}, [pd.Period("2000")])
    index = list(cases(forecast((fitted, "index"), growth)))[1][1]
    np.testing.assert_allclose(index.mean("horizon") / TABLE["index"][-12:].mean(), 1.01, rtol=1e-6)


def test_a_policy_comes_on_top_of_what_the_baseline_assumes(fitted):
    market = pd.DataFrame({"rate": 6.0}, AHEAD)
    before, after = cases(forecast((fitted, "rate"), assume=market, since=TABLE[:-1]))
    assert (before[0] == 6).all()
    np.testing.assert_allclose(after[0, :6].T, [[6, 6, 5, 5, 5, 5]] * 100)
    free = list(cases(forecast((fitted, "rate"))))
    np.testing.assert_allclose(
        (after - before)[2].median("draw"), (free[1] - free[0])[2].median("draw"), atol=0.01
    )


def test_no_path_leaves_its_range_and_large_shocks_get_a_warning(fitted):
    with pytest.warns(dg.DataWarning, match="far outside the past under auto"):
        results = forecast((fitted, "gap"), pd.DataFrame({"gap:vs-baseline": 12.0}, AHEAD[:6]), models="auto")
    assert list(cases(results))[1][0].min() > results.attrs["ranges"]["rate"]["floor"] >= -1
    assert "the range of rate holds back" in str(results["notes"].values)


def test_quarters_and_months_mix_either_way(fitted):
    quarters = TABLE.groupby(TABLE.index.asfreq("Q")).mean()
    mixed = [TABLE[["rate", "index"]], quarters[["gap"]]]
    monthly = list(cases(forecast((fitted, "rate"))))
    expected = (monthly[1] - monthly[0])[2].median("draw").values.reshape(4, 3).mean(axis=1)
    for through, tolerance in (fitted, 0.02), (shocks(mixed), 0.25):
        before, after = cases(forecast((through, "rate"), table=mixed, models="auto"))
        xr.testing.assert_equal(before[:, :2], after[:, :2])
        np.testing.assert_allclose((after - before)[0, 2:6].median("draw"), -1)
        np.testing.assert_allclose((after - before)[2, 2::3].median("draw"), expected, atol=tolerance)


def test_draws_with_almost_no_impact_are_left_out_and_counted():
    vague = shocks(identify={"s": {"positive": "rate"}})
    results = forecast(vague)
    assert "would need explosive shocks" in results.attrs["through"]["sizes"]["scenario"]["ar"]
    assert np.isfinite(results["scenario_paths"]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (lambda fit: {"through": fit}, "must name one of rate, index, gap"),
        (lambda fit: {"through": (fit, "monetary")}, "Unknown shock 'monetary'"),
        (lambda fit: {"through": "none.zarr:rate"}, "no store at none.zarr"),
        (lambda fit: {"through": (fit, "gap")}, "cannot meet these values of rate"),
        (lambda fit: {"scenario": CUT.assign(gap=0.0)}, "cannot meet these values of gap, rate"),
        (lambda fit: {"scenario": CUT.assign(other=0.0)}, "assumes other, but the VAR"),
        (lambda fit: {"scenario": None}, "needs a --scenario"),
        (
            lambda fit: {"through": (fit.sel(horizon=slice(5)), "rate")},
            "end at horizon 5, and 2000-12 needs 9",
        ),
        (lambda fit: {"through": (fit.sel(horizon=[0, 12]), "rate")}, "every horizon from 0"),
        (lambda fit: {"through": (shocks(method="projections"), "rate")}, "local projections have none"),
    ],
)
def test_what_a_shock_cannot_do_gets_a_clear_error(fitted, options, message):
    with pytest.raises(dg.InputError, match=message):
        forecast(**{"through": (fitted, "rate")} | options(fitted))


def test_a_cut_in_2007_raises_gdp_and_lowers_unemployment(fred_data):
    folder = fred_data / "real-time"
    if not folder.is_dir():
        pytest.skip("it needs real-time/ in DASKGAMP_TEST_DATA")
    gdp = pd.read_csv(folder / "real-gdp.csv", index_col=0)["ROUTPUT07M7"].dropna().rename("GDP")
    data = dg.read_panel(
        [folder / "fred-md" / "2007-07.csv.xz", gdp.rename(lambda date: date.replace(":", ""))]
    )
    through = (dg.shocks(data, variables="GDP,UNRATE,CPIAUCSL,FEDFUNDS", workers=0), "FEDFUNDS")
    cut = pd.DataFrame({"FEDFUNDS": 4.25}, pd.period_range("2007-09", "2009-06", freq="M"))
    options = {"targets": ["GDP", "UNRATE"], "horizons": "1-24", "workers": 0}
    before, after = cases(dg.forecast(data, scenario=cut, through=through, **options))
    xr.testing.assert_equal(before[:, :2], after[:, :2])
    assert (after / before)[0, -1].median() > 1.001
    assert (after - before)[1, -1].median() < -0.05
