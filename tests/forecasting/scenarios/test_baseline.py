"""A baseline with assumptions, and values that are relative to it. All numbers are invented."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import daskgamp as dg
from daskgamp.cli.main import daskgamp

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")

MONTHS = pd.period_range("2000-01", "2019-12", freq="M")
SHOCKS = np.random.default_rng(0).standard_normal((3, len(MONTHS)))
# Random walks. Prices take a twentieth of every change in oil, in the same month.
DATA = pd.DataFrame(
    {
        "oil": 50 * np.exp(0.05 * SHOCKS[0].cumsum()),
        "cpi": 100 * np.exp((0.002 + 0.0025 * SHOCKS[0] + 0.001 * SHOCKS[1]).cumsum()),
        "rate": 6 + 0.1 * SHOCKS[2].cumsum(),
    },
    MONTHS,
)
KINDS = {"oil": "price", "cpi": "index", "rate": "rate"}
OIL = DATA["oil"].iloc[-1]


def frame(columns, *dates):
    return pd.DataFrame(columns, list(dates))


def forecast(data=DATA, **options):
    usual = {"targets": ["cpi", "oil", "rate"], "horizons": "1-6", "paths": 200, "workers": 0}
    return dg.forecast(data, kinds=KINDS, progress=False, **usual | options)


def paths(results, case, target):
    return results["scenario_paths"].sel(scenario=case, target=target).values[0]


def test_the_baseline_is_the_scenario_of_the_same_values_and_the_model_stays_beside_it():
    oil, judged = frame({"oil": OIL}, "2020Q1"), frame({"cpi": 165.0, "cpi:sd": 1.0}, "2020-06")
    results = forecast(assume=[oil, judged], scenario=frame({"rate": 5.0}, "2020-02"))
    assert results["model"].values.tolist() == ["auto"]
    as_scenario = forecast(scenario=pd.concat([oil, judged]), models="auto")
    np.testing.assert_array_equal(results["paths"], as_scenario["paths"])
    pd.testing.assert_frame_equal(dg.outlook(results), dg.outlook(as_scenario))
    pd.testing.assert_frame_equal(dg.outlook(results, scenario="model"), dg.outlook(forecast()))


@pytest.mark.parametrize("model", ["ar", "var"])
def test_a_scenario_keeps_the_assumptions_on_other_dates_and_series(model):
    assume = frame({"oil": [40.0, 41, 42, 43], "rate": 5.0}, "2020-01", "2020-02", "2020-03", "2020-04")
    assume["oil"] *= OIL / 40
    scenarios = {
        "value": frame({"oil": 1.3 * OIL}, "2020Q1"),
        "dear": frame({"oil:vs-baseline": 20}, "2020Q1"),
    }
    results = forecast(assume=assume, scenario=scenarios, models=model)
    for case, mean in (("value", 1.3 * OIL), ("dear", 1.2 * assume["oil"][:3].mean())):
        np.testing.assert_allclose(paths(results, case, "oil")[:3].mean(axis=0), mean)
        np.testing.assert_allclose(paths(results, case, "oil")[3], assume["oil"].iloc[3])
        np.testing.assert_allclose(paths(results, case, "rate")[:4], 5)


@pytest.mark.parametrize("model", ["auto", "var"])
def test_a_difference_moves_every_path_and_passes_through_as_across_the_baselines_paths(model):
    scenarios = {
        "dear": frame({"oil:vs-baseline": 10.0}, "2020-01", "2020-02", "2020-03"),
        "cut": frame({"rate:vs-baseline": -1.0}, "2020-06", "2021-02"),  # also beyond the last horizon
        "same": frame({"oil:vs-baseline": 0.0}, "2020Q2"),
    }
    results = forecast(scenario=scenarios, models=model)
    ratios = {name: paths(results, "dear", name) / paths(results, "baseline", name) for name in KINDS}
    np.testing.assert_allclose(ratios["oil"][:3], 1.1)
    slope = np.polyfit(*(np.log(paths(results, "baseline", name)[2]) for name in ("oil", "cpi")), 1)[0]
    assert np.log(ratios["cpi"][2]).mean() == pytest.approx(slope * np.log(1.1), rel=0.2)
    np.testing.assert_allclose(paths(results, "cut", "rate")[5], paths(results, "baseline", "rate")[5] - 1)
    assert dg.outlook(results, "level", scenario="same", versus="baseline").abs().max(axis=None) < 0.05


@pytest.mark.parametrize("model", ["auto", "var"])
def test_an_add_factor_keeps_the_bands_and_lets_other_assumptions_through(model):
    oil, more = frame({"oil": 1.1 * OIL}, "2020-03"), frame({"cpi:year-on-year:vs-baseline": 0.2}, "2020-03")
    scenarios = {
        "dear": frame({"oil": 1.2 * OIL}, "2020-03"),
        "same": frame({"rate:vs-baseline": 0}, "2020-03"),
    }
    judged, plain = (forecast(assume=one, scenario=scenarios, models=model) for one in ([oil, more], oil))
    for case in ("baseline", "dear", "same"):
        change = dg.outlook(judged, scenario=case) - dg.outlook(plain, scenario=case)
        np.testing.assert_allclose(change.loc[model, "cpi", pd.Period("2020-03")], 0.2, atol=2e-3)
    np.testing.assert_allclose(paths(judged, "baseline", "oil")[2], 1.1 * OIL)


def test_a_difference_stops_at_the_floor_and_says_so():
    low = DATA.assign(rate=(DATA["rate"] - DATA["rate"].iloc[-1]).abs() + 1)
    low = dg.read_panel(low, about={"rate": {"floor": 0}})
    results = forecast(low, scenario=frame({"rate:vs-baseline": -0.8}, "2020-06"), models="auto")
    assert paths(results, "scenario", "rate").min() >= 0
    assert "scenario: the range of rate leaves no room" in results["notes"].values.flat[0]
    with pytest.raises(dg.InputError, match="takes most paths past 0"):
        forecast(low, scenario=frame({"rate:vs-baseline": -2.0}, "2020-06"), models="auto")


def test_a_known_series_differs_from_its_assumed_path():
    months = pd.period_range("2000-01", "2020-12", freq="M")
    vat = pd.Series(np.cumsum(months.isin(months[[30, 90, 150, 200]])), months, float, "vat")
    data, options = DATA.assign(cpi=DATA["cpi"] * 1.02 ** vat[MONTHS]), {"known": vat, "models": "ar"}
    scenarios = {"more": frame({"vat:vs-baseline": 1.0}, "2020Q2"), "value": frame({"vat": 7.0}, "2020Q2")}
    results = forecast(data, assume=frame({"vat": 6.0}, "2020-02"), scenario=scenarios, **options)
    np.testing.assert_array_equal(paths(results, "more", "cpi"), paths(results, "value", "cpi"))
    assert (paths(results, "more", "cpi") / paths(results, "model", "cpi"))[3].mean() > 1.05


@pytest.mark.parametrize("option", ["assume", "scenario"])
def test_a_published_value_is_dropped_with_its_miss(option):
    outcome = 100 * (DATA["cpi"].iloc[-1] / DATA["cpi"].iloc[-13] - 1)
    table = frame({"cpi:year-on-year": [9.0, outcome - 0.25, outcome]}, "2019-11", "2019-12", "2020-03")
    with pytest.warns(dg.DataWarning, match=r"dropped 2 values.*in 2019-12 came in at .*a miss of \+0.25\."):
        results = forecast(**{option: table}, models="ar")
    np.testing.assert_array_equal(results["paths"], forecast(**{option: table[2:]}, models="ar")["paths"])


def test_a_file_that_has_run_out_leaves_the_models_forecast():
    results = forecast(assume=frame({"oil": 50.0}, "2019Q4"), models="ar")
    pd.testing.assert_frame_equal(dg.outlook(results), dg.outlook(results, scenario="model"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"assume": [frame({"rate": 5.0}, "2020-02"), frame({"rate": 4.0}, "2020-02")]},
            "--assume: The assumptions are contradictory: rate = 5 in 2020-02, but also rate = 4",
        ),
        ({"assume": frame({"rate": 5.0, "rate:vs-baseline": 1.0}, "2020-02")}, "contradictory"),
        (
            {"assume": frame({"rate": [5.0, 5, 5, 6]}, "2020-01", "2020-02", "2020-03", "2020Q1")},
            "--assume: The assumptions are contradictory",
        ),
        ({"assume": frame({"oil:vs-baseline": -100.0}, "2020-02")}, "in percent"),
        ({"assume": frame({"oil:vs-basline": 1.0}, "2020-02")}, "Did you mean 'vs-baseline'"),
        ({"assume": frame({"oil": 50.0}, "2020-02"), "scenario": {"model": DATA}}, "belongs to"),
    ],
)
def test_bad_assumptions_get_a_clear_error(options, message):
    with pytest.raises(dg.InputError, match=message):
        forecast(models="ar", **{"scenario": None} | options)


def test_the_command_shows_the_baseline_and_the_model_alone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "market.csv").write_text("date;tbilrate;cpi:year-on-year:vs-baseline\n2010Q4;1,5;0,5\n")
    words = "forecast --targets cpi,tbilrate --paths 50 --assume market.csv --out t.csv --out t.html"
    done = CliRunner().invoke(daskgamp, words.split(), catch_exceptions=False)
    assert "assumes that tbilrate = 1.5 in 2010Q4; cpi (year-on-year, add-factor) = +0.5" in done.stdout
    assert "Model alone" in (tmp_path / "t.html").read_text()
    assert pd.read_csv("t.csv")["scenario"].unique().tolist() == ["baseline", "model"]


def test_a_value_that_came_true_and_an_expired_add_factor_are_said_plainly():
    table = frame({"oil": OIL, "cpi:vs-baseline": 1.0}, "2019-12")
    words = r"came true\. cpi \(add-factor\) in 2019-12 no longer applies\."
    with pytest.warns(dg.DataWarning, match=words):
        forecast(assume=table, models="ar", targets="cpi", horizons=[1])
