"""Past rounds in the league, against sums by hand. All numbers are invented."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner

import daskgamp as dg
from daskgamp.cli.main import daskgamp
from daskgamp.data.vintages import Vintages
from daskgamp.report.backtest.page import backtest_document
from daskgamp.scoring.league.gather import gather
from tests.forecasting.scenarios.test_baseline import DATA, KINDS, MONTHS, forecast, frame

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")

MIXED = DATA.assign(gdp=DATA["cpi"].pow(2).where(MONTHS.month % 3 == 0))
ORIGINS = pd.period_range("2019-05", "2019-07", freq="M")
JUDGED = frame({"cpi:year-on-year:vs-baseline": 0.5, "rate": DATA["rate"]["2019-08"]}, "2019-08")
OPTIONS = {"targets": ["cpi", "rate", "gdp"], "models": "ar", "codes": {"gdp": 5}, "paths": 100}


@pytest.fixture(scope="module")
def rounds():
    """The first has no judgement."""
    return [
        forecast(MIXED[:origin], assume=JUDGED if at else None, **OPTIONS)
        for at, origin in enumerate(ORIGINS)
    ]


def test_each_round_is_scored_as_published_and_without_its_judgement(rounds):
    scores = dg.score(rounds[::-1], data=MIXED)
    outcomes = {
        "cpi": 100 * DATA["cpi"].pct_change(12),
        "rate": DATA["rate"],
        "gdp": 100 * ((MIXED["gdp"].dropna().pct_change() + 1) ** 4 - 1).set_axis(MONTHS[2::3].asfreq("Q")),
    }
    for target, actual in outcomes.items():
        for label, cases in (("ar", [None, "model", "model"]), ("ar with judgement", [None] * 3)):
            periods = ORIGINS.asfreq(actual.index.freq) + 1
            errors = [
                dg.outlook(one, scenario=case).xs(target, level="target").loc["ar"]["mean"][period]
                - actual[period]
                for one, case, period in zip(rounds, cases, periods, strict=True)
            ]
            assert scores.loc[(target, 1, label), "origins"] == 3
            assert scores.loc[(target, 1, label), "msfe"] == pytest.approx(np.mean(np.square(errors)))
    draws = rounds[0]["paths"].sel(target="rate", horizon=2).values.ravel()
    crps = np.abs(draws - DATA["rate"]["2019-07"]).mean() - np.abs(draws - draws[:, None]).mean() / 2
    assert dg.score(rounds[0], data=MIXED).loc[("rate", 2, "ar"), "crps"] == pytest.approx(crps)


def test_an_outcome_is_its_first_release_and_later_rounds_bring_their_own(rounds):
    revised = MIXED.assign(rate=MIXED["rate"] + 1)
    releases = Vintages(
        {ORIGINS[-1] + 1: dg.read_panel(MIXED[:"2019-07"]), MONTHS[-1]: dg.read_panel(revised)}
    )
    first, kept = (dg.score(rounds, data=data) for data in (MIXED[:"2019-07"], None))
    pd.testing.assert_frame_equal(kept, first)
    assert first.loc["rate", "origins"].xs("ar", level="model").loc[1:].tolist() == [2, 1]
    by_release = dg.score(rounds[0], data=releases).loc["rate", "msfe"].droplevel("model")
    assert by_release[2] == first.loc[("rate", 2, "ar"), "msfe"]
    assert by_release[3] == dg.score(rounds[0], data=revised).loc[("rate", 3, "ar"), "msfe"]


def test_rounds_join_a_backtest_and_outside_forecasts(rounds):
    options = {"targets": "cpi", "models": "trailing-mean", "horizons": [2], "units": "period-on-period"}
    past = dg.backtest(DATA, first_origin="2019-06", kinds=KINDS, paths=50, workers=0, **options)
    with pytest.warns(dg.DataWarning, match="origins the backtest does not score: round 2"):
        scores = dg.score([past, *rounds]).loc["cpi", 2]
    actual = 100 * DATA["cpi"].pct_change()
    errors = [
        dg.outlook(one, "period-on-period").xs("cpi", level="target").loc["ar"]["mean"][origin + 2]
        - actual[origin + 2]
        for one, origin in zip(rounds[1:], ORIGINS[1:], strict=True)
    ]
    assert scores["origins"].to_dict() == dict.fromkeys(["trailing-mean", "ar", "ar with judgement"], 2)
    assert scores.loc["ar with judgement", "msfe"] == pytest.approx(np.mean(np.square(errors)))
    survey = pd.DataFrame(
        {"model": "survey", "target": "rate", "origin": ORIGINS, "horizon": 1, "forecast": 5}
    )
    joined = dg.score(rounds, data=MIXED, forecasts=survey).loc["rate", 1, "survey"]
    assert joined["msfe"] == pytest.approx(((DATA["rate"][ORIGINS + 1] - 5) ** 2).mean())


def test_the_report_draws_each_rounds_line_and_the_outcome(rounds):
    section = backtest_document(gather(rounds, None, {}, MIXED), None).sections[0]
    *lines, outcome = (line.get_ydata() for line in section.blocks[1].draw().axes[0].lines)
    for line, results in zip(lines, rounds, strict=True):
        np.testing.assert_allclose(
            line[np.isfinite(line)], dg.outlook(results).xs("rate", level="target")["mean"]
        )
    np.testing.assert_allclose(outcome[np.isfinite(outcome)], DATA["rate"]["2017-05":])


def test_the_commands_take_stores_and_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    DATA.to_csv("data.csv", index_label="date")
    for name, origin, model in (("a", "2019-06", "ar"), ("b", "2019-07", "trailing-mean")):
        forecast(DATA[:origin], targets="rate", horizons=1, models=model, assume=JUDGED, out=f"{name}.zarr")
    words = ["a.zarr", "b.zarr", "--data", "data.csv"]
    done = CliRunner().invoke(daskgamp, ["score", *words], catch_exceptions=False)
    assert "model with judgement" in done.stdout  # One model followed the other.
    CliRunner().invoke(daskgamp, ["report", *words, "--out", "r.xlsx"], catch_exceptions=False)
    assert "Rounds" in openpyxl.load_workbook("r.xlsx").sheetnames


@pytest.mark.parametrize(
    ("chosen", "data", "message"),
    [
        ([0, 0], MIXED, "both rounds of 2019-05"),
        ([0], None, "has an outcome yet. Give later data with --data"),
        ([0], DATA, "--data lacks gdp"),
        ([0], MIXED.ffill(), "gdp is monthly in --data, but quarterly in the rounds"),
    ],
)
def test_rounds_that_cannot_be_scored_are_refused(rounds, chosen, data, message):
    with pytest.raises(dg.InputError, match=message):
        dg.score([rounds[at] for at in chosen], data=data)


def test_rounds_of_two_frequencies_are_refused(rounds):
    quarterly = forecast(DATA.resample("Q").mean(), models="ar", targets="rate")
    with pytest.raises(dg.InputError, match="a round on monthly data, and round 2 is quarterly"):
        dg.score([rounds[0], quarterly], data=DATA)
