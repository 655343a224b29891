"""A total from its parts, among other targets. All numbers are invented."""

import os

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import daskgamp as dg
from daskgamp.forecasting.forecast import news_by_series
from daskgamp.forecasting.models.linear import AR
from daskgamp.report.forecast.page import forecast_document
from daskgamp.report.writers.terminal import terminal_text
from tests.forecasting.parts.test_parts import MONTHS, QUICK, linked, prices

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")

PARTS, WEIGHTS = prices()
NOISE = np.random.default_rng(1).normal(0, 0.003, (2, len(MONTHS))).cumsum(axis=1)
DATA = PARTS.assign(total=linked(PARTS, WEIGHTS), wages=PARTS["p0"] * np.exp(NOISE[0]))
DATA["gdp"] = pd.Series(np.exp(NOISE[1]), MONTHS).where(MONTHS.month % 3 == 0)


def forecast(targets, data=DATA, **options):
    return dg.forecast(data, targets=targets, **QUICK | {"horizons": "1-3"} | options)


def test_each_target_has_the_paths_that_it_would_have_alone():
    assume = pd.DataFrame({"p0:vs-baseline": 2.0}, ["2020-11"])
    with pytest.warns(dg.DataWarning, match="the parts follow total most closely"):
        results = forecast(["wages", "gdp", "total"], parts=WEIGHTS, assume=assume)
    for name, alone in (
        ("total", forecast("total", parts=WEIGHTS, assume=assume)),
        ("wages", forecast(["wages", "gdp"], assume=assume)),
    ):
        np.testing.assert_array_equal(*(one["scenario_paths"].sel(target=name) for one in (results, alone)))
    assert "total by ar: contributions of its parts" in terminal_text(
        forecast_document(results, is_brief=True)
    )
    assert "Parts" not in [one.title for one in forecast_document(results.sel(target=["wages"])).sections]


@pytest.mark.parametrize("model", ["auto", "var"])
def test_the_total_is_the_sum_of_its_parts_own_paths_and_moves_with_the_other_targets(model):
    assume = pd.DataFrame({"p1:period-on-period": 1.0}, ["2020-11"])
    results = forecast(["wages", *PARTS, "total"], parts=WEIGHTS, models=model, assume=assume)
    paths = results["paths"].sel(model=model, horizon=3).to_pandas().T
    weights, base = WEIGHTS.loc["2020"], DATA.loc["2019-12"]
    by_hand = base["total"] * (paths[list(PARTS)] / base[list(PARTS)]) @ weights / weights.sum()
    np.testing.assert_allclose(paths["total"], by_hand)
    assert paths["total"].corr(paths["wages"]) > 0.3


def test_the_news_from_the_parts_drivers_is_near_that_of_a_run_for_each_series(monkeypatch):
    """The parts' growth persists, or else a surprise would be no news."""
    parts = np.exp(np.log(PARTS).ewm(alpha=0.3).mean())
    data = parts.assign(total=linked(parts, WEIGHTS), wages=DATA["wages"])
    options = {"parts": WEIGHTS, "models": "auto", "since": data[:-1], "units": "period-on-period"}
    exact = forecast(["total", "wages"], data, **options)["news"].sel(target="total")
    monkeypatch.setattr(news_by_series, "FEW_SERIES", 0)
    quick = forecast(["total", "wages"], data, **options)["news"].sel(target="total")
    assert not quick.equals(exact)
    np.testing.assert_allclose(quick.sum("source"), exact.sum("source"), atol=1e-10)
    np.testing.assert_allclose(quick, exact, atol=0.25 * np.abs(exact.sel(source=list(PARTS))).max().item())


def test_a_backtest_takes_other_targets_too():
    options = QUICK | {"horizons": [1], "first_origin": "2020-06"}
    both = dg.backtest(DATA, targets=["wages", "total"], parts=WEIGHTS, **options)["forecast"]
    for name, parts in (("total", WEIGHTS), ("wages", None)):
        alone = dg.backtest(DATA, targets=name, parts=parts, **options)["forecast"]
        np.testing.assert_array_equal(both.sel(target=[name]), alone)


class Interrupted(AR):
    """The user presses Ctrl-C once the part named in `stops_at` is reached."""

    stops_at, fitted = None, frozenset()

    def forecast(self, problem, rng):
        if problem.target == Interrupted.stops_at:
            raise KeyboardInterrupt
        Interrupted.fitted |= {problem.target}
        return super().forecast(problem, rng)


def test_an_interrupted_run_resumes_with_the_parts_that_are_left(tmp_path):
    parts, weights = prices(10)
    data, out = parts.assign(total=linked(parts, weights)), tmp_path / "round.csv"
    options = {"parts": weights, "models": [Interrupted()], "batch_size": 1}
    Interrupted.stops_at = "p9"
    with pytest.raises(KeyboardInterrupt):
        forecast("total", data, out=out, **options)
    assert os.listdir(tmp_path) == ["round.csv.draft"]
    Interrupted.stops_at, Interrupted.fitted = None, frozenset()
    resumed = forecast("total", data, out=out, **options)
    assert (Interrupted.fitted, os.listdir(tmp_path)) == ({"p8", "p9"}, ["round.csv"])
    xr.testing.assert_equal(resumed, forecast("total", data, **options))


def test_an_assumed_total_is_refused_with_the_part_to_assume_instead():
    assume = pd.DataFrame({"total:year-on-year:vs-baseline": 0.2}, ["2020-11"])
    words = r"total is the sum of its parts.*p\d+ weighs \d+%.*'p\d+:year-on-year:vs-baseline'"
    with pytest.raises(dg.InputError, match=words):
        forecast("total", parts=WEIGHTS, assume=assume)
