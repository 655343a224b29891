"""Many targets: those that cannot be forecast are skipped, and the reports show all the others."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

import daskgamp as dg
from daskgamp.cli.main import daskgamp
from daskgamp.cluster.sweep.job import Status
from daskgamp.report.backtest.page import backtest_document
from daskgamp.report.forecast.page import forecast_document
from tests.forecasting.mixed import economy

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")
LEVELS = economy(months=120, series=13).levels.drop(columns="GDP")
LEVELS.iloc[-20:, 0] = np.nan  # X0 has ended,
LEVELS.iloc[:-5, 1] = np.nan  # X1 has only just begun,
LEVELS["X2"] = 100.0  # X2 never moves,
LEVELS.iloc[:-50, 3] = np.nan  # and X3 starts late.
PANEL, SOUND = dg.Panel(LEVELS, {"*": 5}), LEVELS.columns[3:].tolist()
AHEAD = {"models": ["ar"], "horizons": "1-3", "paths": 50, "workers": 0}
PAST = {"models": ["ar", "trailing-mean"], "horizons": [1, 3], "origin_step": 6, "workers": 0}


@pytest.fixture(scope="module")
def forecast():
    with pytest.warns(dg.DataWarning, match=r"Skipped 3 targets:\n.*X2.*\n.*X0.*ends in 2018-03.*\n  X1 has"):
        return dg.forecast(PANEL, targets="all", **AHEAD)


@pytest.fixture(scope="module")
def backtest():
    with pytest.warns(dg.DataWarning, match=r"only from a later origin: X3 \(2017-06\)"):
        return dg.backtest(PANEL, targets="all", **PAST)


def test_the_others_are_forecast_as_if_only_they_had_been_named(forecast):
    xr.testing.assert_equal(forecast, dg.forecast(PANEL, targets=SOUND, **AHEAD))
    assert list(forecast.attrs["skipped_targets"]) == ["X2", "X0", "X1"]


@pytest.mark.parametrize(("name", "reason"), [("X0", "no value in"), ("X1", "training"), ("X2", "constant")])
def test_a_target_is_skipped_unless_it_is_the_only_one(name, reason):
    assert reason in dg.forecast(PANEL, targets=[name, "X4"], **AHEAD).attrs["skipped_targets"][name]
    with pytest.raises(dg.InputError, match=reason):
        dg.forecast(PANEL, targets=[name], **AHEAD)


def test_if_no_target_is_left_every_reason_is_given():
    with pytest.raises(dg.InputError, match=r"No target can be forecast.\n.*X0 has no.*\n.*X1 has"):
        dg.forecast(PANEL, targets=["X0", "X1"], **AHEAD)


def test_a_series_that_is_named_all_keeps_its_name():
    panel = dg.Panel(LEVELS[["X4", "X5"]].rename(columns={"X5": "All"}), {"*": 5})
    for word, expected in (("all", ["All"]), ("*", ["X4", "All"])):
        assert dg.forecast(panel, targets=word, **AHEAD)["target"].values.tolist() == expected


class Fussy:
    def forecast(self, problem, rng):
        if problem.target == "X4" or (problem.target == "X5" and problem.horizon == 3):
            raise ArithmeticError("it diverged")
        return dg.Predictive(0.0, 1.0)


@pytest.mark.parametrize(("targets", "left"), [("all", ["X6"]), ("X4,X5,X6", ["X5", "X6"]), ("X4", ["X4"])])
def test_a_target_whose_model_fails_is_skipped_with_the_error(targets, left):
    panel = dg.Panel(LEVELS[["X4", "X5", "X6"]], {"*": 5})
    with pytest.warns(RuntimeWarning, match="it diverged"):
        results = dg.forecast(panel, targets=targets, **AHEAD | {"models": [Fussy()]})
    assert results["target"].values.tolist() == left
    assert ("it diverged" in results.attrs["skipped_targets"].get("X4", "")) == (targets != "X4")


def test_the_summary_has_a_row_and_the_page_a_panel_for_each_target(forecast):
    document = forecast_document(forecast)
    (table,), (picture,) = (section.blocks for section in document.sections[:2])
    rows = {row[0].text: [cell.text for cell in row[2:]] for row in table.cells}
    assert (table.header[3:], list(rows)) == (["2017", "2018", "2019", "2020"], SOUND)
    ahead = dg.outlook(forecast).xs("X7", level="target")["q50"].iloc[[0, -1]]
    past = 100 * LEVELS["X7"].pct_change(12)[["2017-12", "2018-12"]]
    assert [one.value for one in rows["X7"][1:]] == pytest.approx([*past, *ahead])
    assert [axes.texts[0].get_text() for axes in picture.draw().axes] == SOUND
    assert "X2, X0 and X1" in document.summary[-1]


def test_a_backtest_takes_each_series_for_as_long_as_it_can(backtest):
    assert list(backtest.attrs["skipped_targets"]) == ["X2", "X1"]
    assert not (backtest["status"] == Status.FAILED).any()
    scored = backtest["actual"].sel(model="ar", horizon=3).to_pandas().notna()
    spans = {name: [f"{at:%Y-%m}" for at in own[own].index[[0, -1]]] for name, own in scored.iterrows()}
    assert (spans["X0"][1], spans["X3"][0], spans["X4"]) == ("2017-12", "2017-06", ["2014-12", "2019-06"])
    alone = dg.backtest(PANEL, targets="X3", first_origin="2018-06", **PAST)
    xr.testing.assert_equal(backtest.sel(target=["X3"], origin=alone["origin"]), alone)


def test_a_skipped_target_does_not_move_the_origins_of_the_others():
    both, alone = (dg.backtest(PANEL, targets=names, **PAST) for names in ("X1,X4", "X4"))
    xr.testing.assert_equal(both, alone)


def test_the_overview_of_a_backtest_has_every_target(backtest):
    overall, by_target, picture = backtest_document(backtest, None).sections[0].blocks
    scores = dg.score(backtest).xs("trailing-mean", level="model")
    ratios = scores["relative_msfe"].unstack("horizon").loc[["X0", *SOUND]]
    assert [row[-1].text.value for row in by_target.cells] == pytest.approx(ratios.mean(axis=1).tolist())
    assert [cell.text.value for cell in overall.cells[2][1:]] == pytest.approx(ratios.median().tolist())
    inside = backtest["pit"].sel(model="trailing-mean", horizon=3).to_series().dropna().between(0.05, 0.95)
    assert overall.cells[-1][-1].text.value == pytest.approx(inside.mean())
    assert len(picture.draw().axes) == len(ratios)


@pytest.mark.parametrize("command", ["forecast", "backtest"])
def test_the_commands_print_a_row_for_each_series_of_a_mixed_file(command, tmp_path):
    levels = pd.concat([LEVELS, economy(months=120).levels["GDP"]], axis=1)
    levels.rename_axis("date").to_csv(tmp_path / "data.csv")
    options = ["--targets", "all", "--models", "ar", "--horizons", "1", "--paths", "20", "--workers", "0"]
    options += ["--origin-step", "12"] * (command == "backtest")
    done = CliRunner().invoke(daskgamp, [command, str(tmp_path / "data.csv"), *options])
    assert done.exit_code == 0
    assert done.stdout.count("\nX7 ") == 1
    assert ("\nGDP " in done.stdout) == (command == "forecast")


def test_many_targets_share_one_notice_of_each_kind():
    months = pd.period_range("2000-01", "2019-12", freq="M")
    noise = np.random.default_rng(0).standard_normal((6, len(months)))
    sales = 100 * np.exp(0.003 * noise[:3].cumsum(axis=1) + 0.03 * (months.days_in_month == 29))
    levels = pd.DataFrame([*sales, *(6 + 0.1 * noise[3:].cumsum(axis=1))], list("abcdef"), months).T
    codes = dict.fromkeys("abc", 5) | dict.fromkeys("def", 2)
    notices = dg.forecast(levels, targets="all", codes=codes, **AHEAD).attrs["notices"]
    (leap,), (guessed,) = ([one for one in notices if words in one] for words in ("leap-year", "--kinds"))
    assert all(words in leap for words in ("a has been", "b (", "c ("))
    assert all(f"  {name} is in doubt" in guessed for name in "def")
