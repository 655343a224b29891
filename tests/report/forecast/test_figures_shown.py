"""Which figure is shown, to how many digits, and with what warning. The paths are a test's own."""

import warnings
from dataclasses import dataclass

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from scipy import special

import daskgamp as dg
from daskgamp.report.forecast.page import forecast_document
from daskgamp.report.numerals import decimals_for, rounded
from daskgamp.report.writers.terminal import terminal_text
from tests.report.pages import read_report

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")
MONTHS = pd.period_range("1990-01", "2019-10", freq="M")
WAVE = np.sin(np.arange(len(MONTHS)) / 9)
LEVELS = pd.DataFrame(
    {"cpi": 50 * np.exp(np.cumsum(0.002 + 0.001 * WAVE)), "jobless": 6 + 2 * WAVE, "oil": 40 + 25 * WAVE},
    MONTHS,
)


@dataclass(frozen=True)
class Fan:
    """The log level moves by `drift` a month. Its standard deviation grows by `sd` a month."""

    drift: float = 0.0
    sd: float = 0.001
    in_logs: bool = True

    def forecast_paths(self, problem, rng):
        steps = np.arange(1, len(problem.periods) + 1)[:, None]
        moves = steps * (
            self.drift + self.sd * special.ndtri((np.arange(problem.paths) + 0.5) / problem.paths)
        )
        last = problem.levels.ffill().iloc[-1]
        paths = {
            one.name: last[one.name] * np.exp(moves) if self.in_logs else last[one.name] + moves
            for one in problem.targets
        }
        return dg.Paths(problem.periods, paths)


def forecast(model, target="cpi", levels=LEVELS, **options):
    panel = dg.Panel(levels, pd.Series({"cpi": 5, "jobless": 2, "oil": 5}))
    return dg.forecast(panel, targets=[target], models={"fan": model}, paths=400, progress=False, **options)


def printed(results):
    return terminal_text(forecast_document(results, is_brief=True))


def warned(results, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        dg.outlook(results, **options)
    return " ".join(str(one.message) for one in caught)


def test_the_median_is_quoted_where_a_tail_sets_the_mean():
    results = forecast(Fan(sd=0.2), "oil", units="level")
    table = dg.outlook(results)
    assert table["mean"].iloc[-1] > table["q84"].iloc[-1], "the released column stays"
    assert table.attrs["headline"] == {"oil": {"fan": "q50"}}
    assert "quote the median" in warned(results)
    header, *_, last = (line.split() for line in printed(results).splitlines() if line[:3] in ("Per", "202"))
    assert (header[1], last[1]) == ("Median", f"{LEVELS['oil'].iloc[-1]:.0f}")
    np.testing.assert_allclose(dg.fan_chart(results).axes[0].lines[-1].get_ydata()[1:], table["q50"])


def test_only_a_mean_that_exists_is_a_headline():
    results = dg.forecast(targets=["cpi", "unemp"], models=["ar", "auto"], horizons=[2], progress=False)
    headlines = dg.outlook(results).attrs["headline"]
    assert headlines == {"cpi": {"ar": "q50", "auto": "mean"}, "unemp": {"ar": "mean", "auto": "mean"}}
    assert dg.outlook(results, "horizon").attrs["headline"]["cpi"]["ar"] == "mean"
    assert not warned(results)


def test_an_absurd_forecast_is_warned_of_wherever_it_is_shown(tmp_path):
    files = {suffix: tmp_path / f"round.{suffix}" for suffix in ("html", "xlsx", "csv")}
    results = forecast(Fan(drift=0.1), out=list(files.values()))
    growth = f"{100 * np.expm1(1.2):.0f}% in 2020-10"
    sheets = openpyxl.load_workbook(files["xlsx"])
    texts = [
        warned(results),
        printed(results),
        dg.fan_chart(results).get_suptitle(),
        read_report(files["html"]).text,
        pd.read_csv(files["csv"])["notes"][0],
        *(str(list(sheets[name].values)) for name in ("Summary", "cpi")),
    ]
    for text in (" ".join(text.split()) for text in texts):
        assert text.count("far outside all that the series did since 1990-01") == 1
        assert growth in text


def test_the_guard_remembers_more_than_the_stored_ten_years():
    levels = LEVELS.assign(cpi=LEVELS["cpi"] * np.exp(0.1 * np.minimum(np.arange(len(MONTHS)), 24)))
    assert not warned(forecast(Fan(drift=0.1), levels=levels))
    assert not warned(forecast(Fan(drift=0.002), horizons=range(1, 61))), "an index may set new records"


def test_the_guard_names_the_likely_cause():
    mistyped = LEVELS.assign(cpi=LEVELS["cpi"] * np.where(MONTHS[-1] == MONTHS, 1.1, 1))
    assert "record move of 2019-10" in warned(forecast(Fan(drift=0.1), levels=mistyped))
    assert "--kinds 'oil=rate'" in warned(forecast(Fan(drift=0.2), "oil"))
    assert "its 90% band has" in warned(forecast(Fan(drift=0.002, sd=0.02)))
    tenfold = pd.DataFrame({"cpi": [2200.0]}, pd.PeriodIndex(["2010Q1"], freq="Q"))
    results = dg.forecast(targets=["cpi"], models=["var"], scenario=tenfold, paths=50, progress=False)
    assert "check the scenario's values" in warned(results)
    assert "far outside" not in warned(results, scenario="baseline")


def test_paths_beyond_a_bound_are_counted():
    results = forecast(Fan(sd=0.3, in_logs=False), "jobless", kinds={"jobless": "share"})
    below = int((results["paths"] < 0).any("horizon").sum())
    assert f"{below} went below its floor of 0" in warned(results)


def test_stored_draws_stand_in_for_a_hole_and_its_figures_are_marked():
    results = forecast(Fan(drift=0.002))
    hole = results["period"] == np.datetime64("2019-03")
    gapped = results.assign(levels=results["levels"].where(~hole))
    assert "No figure for cpi in 2020-03" in warned(gapped)
    draws = xr.full_like(results["paths"].isel(horizon=[0]), LEVELS.at["2019-03", "cpi"])
    filled = gapped.assign(edge=draws.rename(horizon="edge_horizon").assign_coords(edge_horizon=[-7]))
    np.testing.assert_allclose(dg.outlook(filled), dg.outlook(results))
    assert dg.outlook(filled).attrs["estimated"] == {"cpi": ["2020-03"]}
    assert dg.outlook(filled, "annual-average").attrs["estimated"] == {"cpi": ["2019"]}
    assert [line[:7] for line in printed(filled).splitlines() if "*" in line] == ["2020-03", "* The f"]
    dots = next(line for line in dg.fan_chart(filled).axes[0].lines if line.get_markerfacecolor() == "white")
    assert pd.DatetimeIndex(dots.get_xdata()).strftime("%Y-%m").tolist() == ["2019-03", "2020-03"]


@pytest.mark.parametrize(
    ("longest", "periods"),
    [
        (18, "2019-11 2019-12 2020-03 2020-06 2020-09 2020-12 2021-03 2021-04"),
        (60, "2019-11 2019-12 2020-12 2021-12 2022-12 2023-12 2024-10"),
    ],
)
def test_a_long_forecast_is_printed_by_quarters_or_years(longest, periods):
    lines = printed(forecast(Fan(drift=0.002), horizons=range(1, longest + 1))).splitlines()
    assert [line.split()[0] for line in lines if line.startswith("20")] == periods.split()


def test_a_figure_has_the_digits_that_its_band_supports():
    widths = {0.03: "12,345.679", 0.3: "12,345.68", 3: "12,345.7", 30: "12,346", 3000: "12,300"}
    assert {width: rounded(12345.6789, decimals_for(width)) for width in widths} == widths
    assert [rounded(x, 1, signed=True) for x in (-0.01, 0.01, 0.2, -0.2)] == ["0.0", "0.0", "+0.2", "−0.2"]
