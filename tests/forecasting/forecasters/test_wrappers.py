"""A wrapper of a `Forecast` is one too, whatever it wraps. All numbers are invented."""

from functools import partial
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

import daskgamp as dg
from daskgamp.forecasting.forecasters.context import Context, Specification
from daskgamp.forecasting.forecasters.effects import WithEffects
from daskgamp.forecasting.forecasts import forecaster
from daskgamp.forecasting.known.futures import KnownSeries
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.models import resolve_models
from daskgamp.forecasting.models.capabilities import capabilities_of
from daskgamp.forecasting.models.linear import AR
from daskgamp.forecasting.parts.aggregate import Aggregate
from daskgamp.forecasting.parts.basket import Parts
from daskgamp.forecasting.parts.weights import read_weights
from daskgamp.forecasting.paths.units import OUTCOME
from daskgamp.forecasting.scenarios.constraints import Constraint
from tests.release.record import NoChange, RandomWalks

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")

MONTHS = pd.period_range("2010-01", "2025-12", freq="M")
PAST, AHEAD = MONTHS[:-12], MONTHS[-12:]
NOISE = np.random.default_rng(0).standard_normal((2, len(PAST)))
VAT = pd.Series(np.cumsum(MONTHS.isin(MONTHS[[30, 67, 101, 140]])), MONTHS, float, "vat")
STRIKE = pd.Series(MONTHS.isin(MONTHS[[20, 55, 90, 128, 160]]), MONTHS, float, "strike")
# A point of VAT adds 2% to goods, and a strike takes 3% off them. Rent follows half of their other moves.
GOODS = np.exp((np.cumsum(0.2 + 0.1 * NOISE[0]) + 2 * VAT[PAST] - 3 * STRIKE[PAST]) / 100)
RENT = pd.Series(np.exp(np.cumsum(0.2 + 0.05 * NOISE[0] + 0.05 * NOISE[1]) / 100), PAST)
DATA = pd.DataFrame({"goods": GOODS / GOODS.iloc[-1], "rent": RENT / RENT.iloc[-1]}).mul(100)
DATA["cpi"] = DATA.mean(axis=1)
SHARES = DATA[["goods", "rent"]].div(2 * DATA["cpi"], axis=0)
PANEL = dg.read_panel(DATA, codes={"*": 5}).with_codes()
CPI = Target.of(PANEL, "cpi")
MODELS = resolve_models(["auto", "ar", "var", NoChange(), RandomWalks()], draws=10, burn_in=0)


def wrapped(made, wrapper, model):
    if wrapper == "parts":
        parts = Parts(read_weights(SHARES, "cpi", [PANEL]))
        return partial(Aggregate.around, made, parts, capabilities_of(MODELS[model]).joint)
    return partial(WithEffects.around, made, KnownSeries({"vat": VAT, "strike": STRIKE}[wrapper].to_frame()))


def forecast_of(model, wrappers=(), scenarios=None):
    """The innermost wrapper comes first."""
    spec = Specification({"cpi": CPI}, MODELS, 12, OUTCOME, None, ["goods"], 200, 0, scenarios or {})
    made = forecaster(spec, model)
    for wrapper in wrappers:
        made = wrapped(made, wrapper, model)
    return made(Context(spec, InformationSet(PANEL, 2)), {})


def paths(forecast, target=CPI):
    return np.array([forecast.draws(target, month) for month in AHEAD])


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("wrappers", list(permutations(["vat", "strike", "parts"], 2)), ids="-".join)
def test_every_pair_of_wrappers_takes_every_model_and_a_scenario(model, wrappers):
    event = "vat" if "vat" in wrappers else "strike"
    happens = [Constraint(event, "level", AHEAD[5], VAT.iloc[-1] + 1 if event == "vat" else 1.0)]
    dear = [*happens, Constraint("goods", "level", pd.Period("2025Q2"), 104.0)]
    baseline = forecast_of(model, wrappers, {"dear": dear} if model != "RandomWalks" else {})
    plain = paths(baseline)
    assert (baseline.draws(CPI, PAST[-1]) == 100).all()
    assert np.median(plain[0]) == pytest.approx(100.2, abs=0.5)
    assert baseline.diagnostics(CPI, list(AHEAD)).converged

    # Goods are half of the total, and the event moves nothing before its month.
    moved = np.log(paths(after := baseline.given(happens)) / plain).mean(axis=1)
    assert not moved[:5].any()
    assert 100 * moved[5] == pytest.approx({"vat": 1.0, "strike": -1.5}[event], rel=0.15)
    assert np.isnan(after.chance)
    growth = 200 * np.log(paths(after)[5] / 100)
    assert after.marginal(CPI, 6).quantiles([0.5])[0] == pytest.approx(np.median(growth), abs=0.06)

    if model == "RandomWalks":
        with pytest.raises(dg.InputError, match="cannot condition them"):
            baseline.given(dear)
        return
    scenario = baseline.given(dear)
    np.testing.assert_array_equal(paths(after.given(dear[1:])), paths(scenario))
    np.testing.assert_array_equal(paths(baseline), plain)
    assert paths(scenario)[3:6].mean() > paths(after)[3:6].mean() + 0.3
    assert 0 <= scenario.chance < 0.7
    if wrappers[-1] == "parts":
        points = scenario.contributions.loc["2025Q2", "goods"]
        expected = 50 * (104 - DATA.loc["2024Q2", "goods"].mean()) / DATA.loc["2024Q2", "cpi"].mean()
        assert points.mean() == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("model", ["auto", "var"])
def test_a_hard_average_holds_through_two_sets_of_effects(model):
    events = [Constraint("vat", "level", AHEAD[6], 12.0), Constraint("strike", "level", AHEAD[2], 1.0)]
    scenario = [*events, Constraint("cpi", "annual-average", AHEAD[0], 7.0)]
    drawn = paths(forecast_of(model, ["vat", "strike"], {"dear": scenario}).given(scenario))
    np.testing.assert_allclose(drawn.mean(axis=0), 1.07 * DATA["cpi"][-12:].mean(), rtol=1e-9)
    assert (drawn[6] / drawn[5]).mean() == pytest.approx(1.085, abs=0.015)


@pytest.mark.parametrize("wrappers", [(), ["vat"], ["parts"]], ids=str)
@pytest.mark.parametrize("model", ["auto", "var"])
def test_later_constraints_replace_earlier_ones_on_the_same_figure(model, wrappers):
    first, second, other = (
        Constraint("goods", "level", AHEAD[month], value)
        for month, value in ((2, 100.2), (2, 101.0), (5, 101.5))
    )
    baseline = forecast_of(model, wrappers)
    stacked = baseline.given([first, other]).given([second])
    np.testing.assert_array_equal(paths(stacked), paths(baseline.given([other, second])))
    assert paths(stacked)[2].mean() > paths(baseline.given([first, other]))[2].mean() + 0.1


@pytest.mark.parametrize(
    ("model", "constraint", "message"),
    [
        ("var", Constraint("rent", "level", AHEAD[0], 100.0), "not in the VAR"),
        ("ar", Constraint("rent", "level", AHEAD[0] + 12, 100.0), "beyond the paths"),
    ],
)
def test_a_constraint_that_a_fit_cannot_reach_is_refused(model, constraint, message):
    with pytest.raises(dg.InputError, match=message):
        forecast_of(model).given([constraint])


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    dg.write_example(folder := tmp_path_factory.mktemp("example"))
    return folder


@pytest.mark.parametrize("model", ["auto", "var"])
def test_a_total_from_its_parts_has_news(example, model):
    parts = pd.read_csv(example / "cpi-parts.csv")
    new, old = [example / "monthly.csv", parts], [example / "monthly-before.csv", parts[:-1]]
    options = {
        "targets": "cpi",
        "parts": example / "cpi-weights.csv",
        "models": model,
        "paths": 200,
        "workers": 0,
    }
    results = dg.forecast(new, since=old, horizons="1-3", **options).squeeze()
    before = dg.outlook(dg.forecast(old, horizons="1-4", **options))["mean"]
    np.testing.assert_allclose(results["news_before"], before[1:], rtol=1e-9)
    change = results["news_after"] - results["news_before"]
    np.testing.assert_allclose(results["news"].sum("source"), change, equal_nan=False)


@pytest.mark.parametrize("model", ["auto", "var"])
def test_a_hard_average_holds_in_every_path_with_a_known_series(example, model):
    duty = pd.read_csv(example / "duty.csv")
    duty.loc[duty["date"] >= "2026-07", "duty"] += 300
    scenario = pd.DataFrame({"date": ["2026"], "cpi:annual-average": 7.0})
    options = {"targets": "cpi", "horizons": "1-13", "models": model, "paths": 200, "workers": 0}
    results = dg.forecast(example / "monthly.csv", known=duty, scenario=scenario, **options)
    np.testing.assert_allclose(dg.outlook(results, "annual-average").iloc[-1], 7, atol=1e-7)


@pytest.mark.parametrize("model", ["auto", "var"])
def test_the_order_of_a_scenarios_columns_changes_nothing(example, model):
    columns = {"oil": [80.0, 90], "oil:sd": 2, "policy_rate": [3.75, 4.25], "policy_rate:sd": 0.25}
    table = pd.DataFrame({"date": ["2026-01", "2026-03"]} | columns)
    options = {"targets": "cpi", "horizons": "1-4", "models": model, "paths": 100, "workers": 0}
    first, second = (
        dg.forecast(example / "monthly.csv", scenario=one, **options)
        for one in (table, table.iloc[::-1, ::-1])
    )
    np.testing.assert_array_equal(first["paths"], second["paths"])


@pytest.mark.parametrize("model", ["ar", "var"])
def test_a_soft_rate_of_change_has_its_error_in_points(model):
    """It is ten times as precise as the forecast, so it alone sets the spread."""
    baseline, before = forecast_of(model), DATA["cpi"].iloc[-1]
    growth = 100 * (paths(baseline)[-1] / before - 1)
    soft = Constraint("cpi", "year-on-year", AHEAD[-1], float(np.median(growth)), growth.std() / 10)
    assert (100 * paths(baseline.given([soft]))[-1] / before).std() == pytest.approx(soft.sd, rel=0.15)


def test_a_subclass_of_a_model_that_draws_nothing_may_draw():
    class Jittered(AR):
        def forecast(self, problem, rng):
            return dg.Predictive(rng.normal(), 1.0)

    means = dg.forecast(PANEL, models=[Jittered()], horizons=[1, 2], paths=20)["forecast"].values.ravel()
    assert abs(means[0] - means[1]) > 0


def test_what_only_a_scenario_has_to_note_bears_its_name():
    never = pd.Series(0.0, MONTHS, name="flood")
    scenarios = {"dry": never[AHEAD[:1]].to_frame(), "wet": never[AHEAD[:1]].to_frame() + 1}
    results = dg.forecast(PANEL, models="ar", known=never, scenario=scenarios, horizons=[1], paths=20)
    assert results["notes"].item() == "wet: flood has no estimate, so its change is left out"
