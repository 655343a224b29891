"""A total from its parts, against sums by hand."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import daskgamp as dg
from daskgamp.report.forecast.page import forecast_document
from daskgamp.report.writers.terminal import terminal_text

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")

MONTHS = pd.period_range("2009-12", "2020-09", freq="M")
YEARS = pd.period_range("2010", "2021", freq="Y")
QUICK = {"models": ["ar"], "paths": 200, "workers": 0, "codes": {"*": 5}}


def prices(count=3):
    rng = np.random.default_rng(0)
    growth = rng.normal(0.2, 0.3, (len(MONTHS), 1)) + rng.normal(
        np.linspace(0, 0.5, count), 0.5, (len(MONTHS), count)
    )
    weights = pd.DataFrame(1000 * rng.dirichlet(np.full(count, 20), len(YEARS)), YEARS).add_prefix("p")
    return pd.DataFrame(100 * np.exp(growth.cumsum(axis=0) / 100), MONTHS).add_prefix("p"), weights


def linked(parts, weights):
    """On each December, month by month."""
    total = pd.Series(100.0, parts.index)
    for month in parts.index[1:]:
        december, own = pd.Period(f"{month.year - 1}-12"), weights.loc[month.asfreq("Y")]
        total[month] = total[december] * (own * parts.loc[month] / parts.loc[december]).sum() / own.sum()
    return total


@pytest.fixture(scope="module")
def economy():
    parts, weights = prices()
    return parts.assign(total=linked(parts, weights)), weights


class Drift:
    """Each part goes on at its mean growth, give or take `sd`."""

    def __init__(self, sd):
        self.sd, self.first_draws = sd, []

    def forecast_paths(self, problem, rng):
        past, steps = problem.levels, np.arange(1, len(problem.periods) + 1)[:, None]
        noise = rng.standard_normal((len(steps), problem.paths))
        self.first_draws.append(noise[0, 0])
        growth = np.log(past).diff().mean()
        levels = {name: past[name].iloc[-1] * np.exp(growth[name] * steps + self.sd * noise) for name in past}
        return dg.Paths(problem.periods, levels)


def forecast(levels, weights, **options):
    return dg.forecast(levels, targets="total", parts=weights, **QUICK | options)


def drawn_parts(levels, horizons=12):
    paths = dg.forecast(levels, targets=["p0", "p1", "p2"], horizons=f"1-{horizons}", **QUICK)["paths"]
    return paths.sel(model="ar").transpose("draw", "horizon", "target").values


def notice(results, words):
    return next(text for text in results.attrs["notices"] if words in text)


@pytest.mark.parametrize("next_year", ["given", "updated by prices"])
def test_each_path_is_the_linked_sum_of_the_parts_paths(economy, next_year):
    levels, weights = economy
    results = forecast(levels, weights if next_year == "given" else weights[:-1])
    assert "within 0.000 points" in notice(results, "rebuild")
    for draw, future in enumerate(drawn_parts(levels)[:3]):
        future = pd.DataFrame(future, pd.period_range("2020-10", periods=12, freq="M"), weights.columns)
        parts, own = pd.concat([levels[weights.columns], future]), weights.copy()
        if next_year != "given":
            own.loc["2021"] = own.loc["2020"] * parts.loc["2020-12"] / parts.loc["2019-12"]
        np.testing.assert_allclose(results["paths"].squeeze()[:, draw], linked(parts, own)[-12:], rtol=1e-12)


def test_monthly_shares_link_on_the_month_before():
    parts = prices()[0]
    shares = pd.DataFrame(np.random.default_rng(1).dirichlet([9, 9, 9], len(MONTHS)), MONTHS, parts.columns)
    levels = parts.assign(total=(shares.shift() * parts / parts.shift()).sum(axis=1).replace(0, 1).cumprod())
    results = forecast(levels, shares, horizons="1-2")
    assert "within 0.000 points" in notice(results, "rebuild")
    expected = levels["total"].iloc[-1] * drawn_parts(levels, 2) @ (shares / parts).values[-1]
    np.testing.assert_allclose(results["paths"].squeeze().T, expected, rtol=1e-12)


def test_contributions_are_ribes_and_add_up(economy):
    levels, weights = economy
    results = forecast(levels, weights, horizons="1-18")
    points = results["part_contributions"].sel(model="ar").to_pandas().to_period("M")
    past = 100 * levels["total"].pct_change(12).dropna()
    np.testing.assert_allclose(points.sum(axis=1), [*past, *dg.outlook(results)["mean"]], rtol=1e-9)
    np.testing.assert_allclose(points.loc[:"2020-12", "(remainder)"], 0, atol=1e-9)
    assert points["(remainder)"].abs().max() < 0.05
    total, part, share = levels["total"], levels["p1"], weights["p1"] / 1000
    this_year = total["2018-12"] * share["2019"] * (part["2019-05"] / part["2018-12"] - 1)
    last_year = total["2017-12"] * share["2018"] * (part["2018-12"] - part["2018-05"]) / part["2017-12"]
    assert points.loc["2019-05", "p1"] == pytest.approx(100 * (this_year + last_year) / total["2018-05"])


def test_a_remainder_is_the_part_that_was_left_out(economy):
    levels, weights = economy
    results = forecast(levels.drop(columns="p2"), weights.drop(columns="p2"))
    assert "forecast as a remainder" in notice(results, "add up to")
    whole = forecast(levels, weights)
    left = results["part_contributions"].sel(part="(remainder)")
    np.testing.assert_allclose(
        left, whole["part_contributions"].sel(part=["p2", "(remainder)"]).sum("part"), atol=0.02
    )
    np.testing.assert_allclose(results["quantiles"], whole["quantiles"], rtol=0.02, atol=0.5)


def test_parts_may_start_end_stand_still_or_be_late():
    parts, weights = prices(5)
    parts["p4"] = 100.0
    parts.loc[:"2018-11", "p0"], weights.loc[:"2018", "p0"] = np.nan, np.nan
    parts.loc["2016-01":, "p1"], weights.loc["2016":, "p1"] = np.nan, 0
    levels = parts.assign(total=linked(parts, weights))
    levels.loc["2020-09", ["p2", "p3"]] = np.nan  # as after a flash estimate
    results = forecast(levels, weights.assign(total=weights.sum(axis=1)))
    assert "too few values up to the origin: p0" in results["notes"].values.ravel()[0]
    points = results["part_contributions"].sel(model="ar").to_pandas().to_period("M")
    np.testing.assert_allclose(points.loc[:"2020-08", "(remainder)"], 0, atol=1e-9)
    np.testing.assert_allclose(points.sum(axis=1)[-12:], dg.outlook(results)["mean"], rtol=1e-9)
    assert (points.loc["2017":, ["p1", "p4"]].abs() < 1e-9).all(axis=None)
    assert results["paths"].sel(horizon=1).mean() == pytest.approx(levels["total"].iloc[-1], rel=0.005)


def test_a_backtest_uses_only_the_weights_known_at_its_origin(economy):
    levels, weights = economy
    options = {"targets": "total", "horizons": [1, 6], "first_origin": "2017-12", "last_origin": "2018-01"}
    changed = weights.copy()
    changed.loc["2018":] = weights.loc["2018":, ::-1].to_numpy()
    one, other = (
        dg.backtest(levels, parts=own, **options, **QUICK)["forecast"] for own in (weights, changed)
    )
    assert (one == other).all(["model", "target", "horizon"]).values.tolist() == [True, False]
    steady = {"models": [Drift(1e-12)]}
    past = dg.backtest(levels, parts=weights, **options, **QUICK | steady)["forecast"]
    then = forecast(levels[:"2018-01"], weights[:"2018"], horizons=[1, 6], **steady)
    np.testing.assert_allclose(past.isel(origin=1), then["forecast"], rtol=1e-9)


def test_a_backtest_draws_afresh_at_each_origin(economy):
    levels, weights = economy
    model, options = Drift(0.01), {"first_origin": "2017-11", "last_origin": "2018-01", "horizons": [1]}
    dg.backtest(levels, targets="total", parts=weights, **options, **QUICK | {"models": [model]})
    assert len(set(model.first_draws)) == len(model.first_draws) == 3


def test_a_scenario_on_a_part_moves_the_total_and_the_report_shows_it(tmp_path):
    dg.write_example(tmp_path)
    files = [tmp_path / "monthly.csv", tmp_path / "cpi-parts.csv"]
    dear = {"dear": pd.DataFrame({"cpi_energy:year-on-year": [15.0]}, [pd.Period("2026-05")])}
    options = {
        "targets": "cpi",
        "horizons": "1-6",
        "paths": 200,
        "workers": 0,
        "out": tmp_path / "round.zarr",
    }
    groups = {"core": ["cpi_goods", "cpi_services"]}
    dg.forecast(files, parts=tmp_path / "cpi-weights.csv", scenario=dear, groups=groups, **options)
    results = xr.open_zarr(options["out"]).load()
    points = results["scenario_part_contributions"].sel(model="auto", part_period="2026-05-01")
    assert points.sel(scenario="dear", part="cpi_energy") == pytest.approx(0.08 * 15, rel=0.1)
    effect = dg.outlook(results)["mean"].iloc[-1] - dg.outlook(results, scenario="baseline")["mean"].iloc[-1]
    assert effect == pytest.approx(points.diff("scenario").sum().item())
    assert effect > 0.8 * points.sel(part="cpi_energy").diff("scenario").item() > 0
    text = terminal_text(forecast_document(results, is_brief=True))
    assert "core" in text.partition("under dear")[2]


def test_noisy_parts_do_not_drag_the_total_toward_zero():
    """Each part's trend of 3% a year is lost in its noise, and the total's is plain."""

    def total(seed):
        noise = np.random.default_rng(seed).normal(0, 1.5, (len(MONTHS), 6))
        growth = 0.25 + noise - noise.mean(axis=0) - noise.mean(axis=1, keepdims=True) + noise.mean()
        parts = pd.DataFrame(np.exp(growth.cumsum(axis=0) / 100), MONTHS).add_prefix("p")
        weights = pd.DataFrame(1.0, YEARS, parts.columns)
        results = forecast(parts.assign(total=linked(parts, weights)), weights, models="auto", horizons=12)
        return results["forecast"].item()

    assert np.mean([total(seed) for seed in range(3)]) == pytest.approx(3, abs=0.25)


def test_workers_change_no_bit():
    parts, weights = prices(10)
    levels = parts.assign(total=linked(parts, weights))
    here, spread = (forecast(levels, weights, horizons=[2], workers=workers) for workers in (0, 2))
    xr.testing.assert_equal(here, spread)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda weights: weights.assign(p1=-weights["p1"]), "must not be negative"),
        (lambda weights: weights.rename(columns={"p1": "pp1"}), "Unknown part 'pp1'. Did you mean 'p1'"),
        (lambda weights: weights.drop(pd.Period("2015", "Y")), "misses 2015"),
        (lambda weights: weights[:"2019"], "The weights miss 2020"),
        (lambda weights: weights.assign(total=500), "weigh more than total"),
        (lambda weights: pd.concat([weights, weights[-1:]]), "more than one row for 2021"),
    ],
)
def test_bad_weights_are_refused(economy, spoil, message):
    with pytest.raises(dg.InputError, match=message):
        forecast(economy[0], spoil(economy[1]))


def test_the_hicps_classes_rebuild_it(fred_data):
    folder = fred_data / "prices"
    if not folder.is_dir():
        pytest.skip("the test data has no folder prices/")
    results = dg.forecast(
        folder / "hicp.csv", targets="CP00", parts=folder / "hicp-weights.csv", horizons=1, **QUICK
    )
    assert float(notice(results, "rebuild").split("within ")[1].split()[0]) <= 0.03
