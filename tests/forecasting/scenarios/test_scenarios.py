"""Scenarios, from the file to the report."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

import daskgamp as dg
from daskgamp.cli.main import daskgamp
from daskgamp.forecasting.models.auto.projection import Projection
from tests.forecasting.panels import edited, synthetic_panel
from tests.forecasting.paths.test_paths import RandomWalks

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")

PANEL = edited(synthetic_panel(), "2012-06", "PRICE", np.nan)  # it ends in 2012-06, for which PRICE is late


def frame(columns, *dates):
    return pd.DataFrame(columns, list(dates))


def forecast(scenario, **options):
    options = {"targets": ["PRICE", "X1"], "horizons": range(1, 19), "paths": 50} | options
    return dg.forecast(PANEL, scenario=scenario, **options)


@pytest.mark.parametrize("target", ["PRICE", "X1"])
def test_hard_assumptions_hold_in_every_path_in_every_unit(target):
    dates = {"quarter-average": "2013Q1", "annual-average": "2013", "q4-over-q4": "2013"}
    units = ["level", "year-on-year", "period-on-period", "horizon", *dates]
    values = dict.fromkeys(units, 2.5) | {"level": 150.0}
    scenarios = {
        unit: frame({f"{target}:{unit}": values[unit]}, dates.get(unit, "2013-08")) for unit in units
    }
    results = forecast(scenarios, targets=["PRICE", "X1"])
    for unit in units:
        table = dg.outlook(results, unit, scenario=unit, above=values[unit] + 1e-7, below=values[unit] - 1e-7)
        row = table.xs(("var", target)).rename(str).loc[dates.get(unit, "2013-08")]
        np.testing.assert_allclose(row, [values[unit]] * 6 + [0, 0], atol=1e-7)


def test_scenarios_share_the_baselines_draws_and_the_first_is_the_forecast():
    late, plain = frame({"X1": 30.0}, "2014-06"), forecast(None, models=["var"])
    results = forecast({"late": late, "vague": late.assign(**{"X1:sd": 1e6})})
    assert results["paths"].dims == plain["paths"].dims
    pd.testing.assert_frame_equal(dg.outlook(results, scenario="baseline"), dg.outlook(plain))
    pd.testing.assert_frame_equal(dg.outlook(results), dg.outlook(results, scenario="late"))
    assert dg.outlook(results, scenario="vague", versus="baseline").abs().max(axis=None) < 0.01
    # An assumption beyond the last horizon moves every month before it.
    moved = dg.outlook(results, versus="baseline").loc[("var", "X1"), "mean"]
    assert (moved.diff().dropna() > 0).all()
    assert results["forecast"].sel(target="X1", horizon=18).item() == pytest.approx(
        results["paths"].sel(target="X1", horizon=18).mean() - PANEL.levels["X1"].iloc[-1]
    )


def test_many_assumed_series_are_not_fitted_again_for_each_period(monkeypatch):
    panel, fitted, fit = synthetic_panel(series=32), [], Projection.of
    monkeypatch.setattr(
        Projection, "of", lambda problem, *rest: fitted.append(problem.definition.name) or fit(problem, *rest)
    )
    held = panel.levels.filter(like="X").iloc[-1].to_dict()
    assumed = frame(held, *pd.period_range("2012-07", periods=4, freq="M"))
    dg.forecast(panel, targets="PRICE", horizons=range(1, 5), assume=assumed, paths=50, workers=0)
    assert set(held) <= set(fitted)
    assert max(map(fitted.count, held)) <= 2


def test_selecting_a_scenario_selects_its_numbers(tmp_path):
    results = forecast({"up": frame({"X1": 30.0}, "2013-01"), "down": frame({"X1": -30.0}, "2013-01")})
    for chosen, name in (("baseline", "baseline"), ("down", "down"), (["baseline", "down"], "down")):
        pd.testing.assert_frame_equal(
            dg.outlook(results.sel(scenario=chosen)), dg.outlook(results, scenario=name)
        )
    dg.write_report(results.sel(scenario="down"), tmp_path / "down.html", csv=tmp_path / "down.csv")
    assert set(pd.read_csv(tmp_path / "down.csv")["scenario"]) == {"down"}


def test_a_level_dated_by_a_quarter_is_its_average():
    paths = forecast(frame({"PRICE": 150.0}, "2013Q1"))["paths"].sel(target="PRICE", horizon=[7, 8, 9])
    np.testing.assert_allclose(paths.mean("horizon"), 150)
    assert paths.std("draw").min() > 0.01


def test_dates_may_follow_values_that_look_like_years(tmp_path):
    (tmp_path / "high.csv").write_text("price,date\n2030,2012-09\n")
    np.testing.assert_allclose(forecast(tmp_path / "high.csv")["paths"].sel(target="PRICE", horizon=3), 2030)


def test_values_that_agree_may_repeat_each_other():
    before = PANEL.levels.at[pd.Period("2011-09"), "PRICE"]
    both = forecast(frame({"PRICE": 1.03 * before, "PRICE:year-on-year": 3.0}, "2012-09"))
    xr.testing.assert_allclose(both["paths"], forecast(frame({"PRICE": 1.03 * before}, "2012-09"))["paths"])


def test_a_named_series_joins_the_system_of_one_target_and_its_components():
    with pytest.warns(dg.DataWarning, match="added to the system.*X3"):
        results = forecast(frame({"x3": 1.0}, "2012-08"), targets=["PRICE"])
    assert "3 leading component" in results["notes"].values.flat[0]


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (frame({"PRISE": 1.0}, "2012-08"), "Unknown series 'PRISE'. Did you mean 'PRICE'"),
        (frame({"PRICE:yoy": 1.0}, "2012-08"), "Unknown unit 'yoy'"),
        (frame({"X1": 1.0}, "2012-06"), "X1 = 1 in 2012-06 lies in the past"),
        (frame({"X1": 1.0}, "2112-06"), "more than 15 years"),
        (frame({"X1:year-on-year": 1.0}, "2013Q1"), "names a quarter"),
        (frame({"PRICE": "2%"}, "2013-01"), "name the column 'PRICE:year-on-year'"),
        (frame({"X1": [1.0, 2.0]}, "2012-08", "2012-08"), "contradictory"),
        (frame({"PRICE": 150.0, "PRICE:year-on-year": 50.0}, "2012-08"), "contradictory"),
        (frame({"PRICE:annual-average": -70.0}, "2012"), "contradictory"),
        (frame({"PRICE": -1.0}, "2012-08"), "impossible"),
        (frame({"X1": 1.0, "X1:sd": -1.0}, "2012-08"), "negative"),
        (frame({"X1:sd": 1.0}, "2012-08"), "no values"),
        (frame({"X1": np.nan}, "2012-08"), "assumes nothing"),
        (frame({"X1": "high"}, "2012-08"), "high"),
        ({"baseline": frame({"X1": 1.0}, "2012-08")}, "belongs to"),
        ("absent.csv", "absent.csv"),
    ],
)
def test_a_bad_scenario_gets_a_clear_error(scenario, message):
    with pytest.raises(dg.InputError, match=message):
        forecast(scenario)


def test_a_model_that_cannot_condition_is_refused():
    with pytest.raises(dg.InputError, match="RandomWalks draws its own paths"):
        forecast(frame({"X1": 1.0}, "2012-08"), models=["var", RandomWalks()])


def test_a_quarterly_series_joins_a_monthly_system():
    levels = PANEL.levels.assign(X3=PANEL.levels["X3"].where(PANEL.levels.index.month % 3 == 0))
    mixed = edited(dg.Panel(levels, PANEL.codes), "2012-06", "X3", np.nan)
    results = dg.forecast(mixed, targets=["X3"], scenario=frame({"X1": 2.0}, "2012-10"), paths=50)
    assert np.isfinite(dg.outlook(results)).all(axis=None)
    results = dg.forecast(mixed, targets=["PRICE"], scenario=frame({"X3": 2.0}, "2012Q4"), paths=50)
    assert np.isfinite(dg.outlook(results)).all(axis=None)
    with pytest.raises(dg.InputError, match="as in 2012Q4"):
        dg.VAR().fit(mixed, ["X1", "X3"]).paths(4, scenario=frame({"X1": 2.0}, "2012-10"))


def test_the_command_shows_each_scenario_everywhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "hike.csv").write_text("date;tbilrate;unemp\n01.01.2010;6,5;\n01.10.2010;;12\n")
    (tmp_path / "calm.csv").write_text(",tbilrate\n2010Q1,0.2\n")
    outputs = "--out t.csv --out t.svg --out t.zarr"
    words = f"forecast --targets tbilrate --paths 50 --scenario hike.csv --scenario calm.csv {outputs}"
    done = CliRunner().invoke(daskgamp, words.split(), catch_exceptions=False)
    dg.write_report("t.zarr", "t.html")
    for text in (done.stdout, (tmp_path / "t.html").read_text()):
        for phrase in (
            "baseline",
            "Under hike",
            "Under calm",
            "Effect of hike",
            "not the effect of a policy",
        ):
            assert phrase in text
    rows = pd.read_csv("t.csv").set_index(["scenario", "period"])
    assert rows.at[("hike", "2010Q1"), "forecast"] == pytest.approx(6.5 - 0.12)
    np.testing.assert_allclose(
        rows.loc["hike", "difference"], rows.loc["hike", "forecast"] - rows.loc["baseline", "forecast"]
    )
    assert rows.loc["hike", "scenario_chance"].max() < 0.05 < rows.loc["calm", "scenario_chance"].min()
