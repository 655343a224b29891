"""The risks of a round, and its report as a committee reads it."""

import warnings
import zipfile
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import daskgamp as dg
from daskgamp.cli.main import daskgamp
from daskgamp.forecasting.forecast.recession import recession_chances
from daskgamp.forecasting.forecast.view import ForecastView
from daskgamp.forecasting.settings import OutlookSettings
from daskgamp.report.document import thinned
from daskgamp.report.forecast.page import forecast_document
from daskgamp.report.record import with_provenance
from tests.forecasting.mixed import economy, withheld

# Output fell in the last published quarter, 2019Q3.
PANEL = economy(series=3, shocks={"2019-07": -9})
OPTIONS = {"models": ["ar"], "paths": 200, "workers": 0}


@pytest.fixture(scope="module")
def results():
    thresholds = {"above": {"x1": [0, 2]}, "below": "GDP=0"}
    return dg.forecast(PANEL, targets=["X1", "GDP"], horizons="1-13", **thresholds, **OPTIONS)


def summary(results):
    """The first section's tables, by each row's label."""
    blocks = forecast_document(results).sections[0].blocks
    return [{row[0].text: [cell.text for cell in row[1:]] for row in table.cells} for table in blocks]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("2, -3", [2, -3]),
        (np.array([2, 3]), [2, 3]),
        (("cpi=3", "u=7,8"), {"cpi": [3], "u": [7, 8]}),
        ("1,Prices, all items=3,a=b=.5", {"*": [1], "Prices, all items": [3], "a=b": [0.5]}),
        ("cpi=[2, 3],u=7", {"cpi": [2, 3], "u": [7]}),
        (pd.Series({"cpi": 3.0}), {"cpi": [3]}),
    ],
)
def test_thresholds_are_read_by_name(given, expected):
    assert OutlookSettings(above=given).replaced().above == expected


@pytest.mark.parametrize("given", ["cpi", "cpi=", "cpi=high", "cpi=3,u", "=3", {"cpi": None}, {"X0": 3}])
def test_a_bad_threshold_is_refused(results, given):
    with pytest.raises(dg.InputError, match=r"not a finite number|Unknown target of a threshold"):
        dg.outlook(results, above=given)


def test_each_target_has_only_its_own_thresholds(results):
    table, both = (dg.outlook(results, **asked).loc["ar"] for asked in ({}, {"above": [0, 2], "below": 0}))
    for target, own in {"X1": ["above_0", "above_2"], "GDP": ["below_0"]}.items():
        shown = table.loc[target].dropna(axis=1).iloc[:, 6:]
        pd.testing.assert_frame_equal(shown, both.loc[target, own])
    assert "below_0" in dg.outlook(results.sel(target=["GDP"]))
    with pytest.raises(dg.InputError, match="Unknown target of a threshold, 'X0'"):
        dg.forecast(PANEL, targets="X1", above="X0=1")


def test_a_threshold_without_a_name_gets_a_notice_where_units_differ():
    with pytest.warns(dg.DataWarning, match="--below 0 holds for every target"):
        dg.forecast(PANEL, targets=["X1", "GDP"], horizons=[1], below=0, **OPTIONS)


@pytest.mark.parametrize("name", ["GDP", "X2"])
def test_the_chance_of_two_falling_quarters_is_counted_path_by_path(name):
    results = dg.forecast(PANEL, targets=[name, "X0"], horizons="1-13", **OPTIONS)
    view = ForecastView.of(results.assign_attrs(roles={name: "activity"}))
    past, drawn = PANEL.series(name), results["paths"].sel(model="ar", target=name).dropna("horizon")
    periods, happened = pd.period_range(past.index[-1] + 1, periods=len(drawn)), []
    for path in drawn.values.T:
        levels = pd.concat([past[-12:], pd.Series(path, periods)])
        falls = levels.groupby(levels.index.asfreq("Q")).mean().diff() < 0
        happened.append((falls & falls.shift(fill_value=False))["2019Q4":].cummax())
    chances = recession_chances(view, "ar", view.targets[name], None)
    assert 0 < chances.iloc[0] < chances.iloc[-1] < 1
    assert chances.to_dict() == pytest.approx(pd.DataFrame(happened).mean().to_dict())


def test_the_summary_has_the_risks_and_the_current_quarter(results):
    (by_year, risks), table = summary(results), dg.outlook(results).loc["ar"]
    view = ForecastView.of(results)
    recession = recession_chances(view, "ar", view.targets["GDP"], None)
    assert [one.value for one in risks["Two falling quarters by then"]] == recession.iloc[[0, -1]].tolist()
    assert risks["Above 2"][1].value == table.loc["X1", "above_2"].iloc[-1]
    assert len(risks) == 6
    nowcast = by_year["Nowcast of 2019Q4, annualised"][2].value
    assert nowcast == table.loc["GDP", "q50"].iloc[0]
    older = results.copy()
    del older.attrs["roles"]
    assert summary(older) == [by_year, risks]


def test_the_risks_are_those_of_the_baseline_with_its_assumptions():
    slump = pd.DataFrame({"GDP:quarter-average": -1.0}, pd.period_range("2019Q4", periods=1, freq="Q"))
    _, risks = summary(dg.forecast(PANEL, targets="GDP", assume=slump, below=0, **OPTIONS))
    assert [risks["Below 0"][0], risks["Two falling quarters by then"][0]] == [">99%"] * 2


def test_an_assumed_figure_is_kept_and_drawn_with_its_past_and_the_baseline():
    quarters = pd.period_range("2020Q1", periods=2, freq="Q")
    options = {"scenario": {"dear": pd.DataFrame({"X0:vs-baseline": 20.0}, quarters)}, **OPTIONS}
    results, own = (dg.forecast(PANEL, targets=name, **options) for name in ("GDP", "X0"))
    kept = results.sel(assumed="X0:level:Q", model="ar")
    past = PANEL.levels["X0"][:"2019-09"].groupby(lambda month: str(month.asfreq("Q"))).mean()[-12:]
    assert kept["assumed_history"].to_series().dropna().to_dict() == pytest.approx(past.to_dict())
    baseline, dear = kept["assumed_median"].sel(assumed_period="2020Q2").values
    months = own["scenario_paths"].sel(scenario="baseline", horizon=[5, 6, 7])
    assert (baseline, dear) == pytest.approx(np.array([1, 1.2]) * months.mean("horizon").median().item())
    older = results.drop_dims("assumed")
    for stored, lines in (
        (results, {kept["assumed_history"].sel(assumed_period="2019Q3").item(), baseline, dear}),
        (older, set()),
    ):
        (section,) = (one for one in forecast_document(stored).sections if one.title == "Scenarios")
        (axes,) = section.blocks[1].draw().axes
        assert {float(y) for line in axes.lines for y in line.get_ydata()[-1:] if y > 0} == lines


def test_the_chance_of_falling_quarters_says_if_output_has_seasons():
    levels = PANEL.levels.assign(GDP=PANEL.levels["GDP"] * (1 + 0.03 * (PANEL.levels.index.month == 12)))
    _, risks = summary(dg.forecast(dg.Panel(levels, PANEL.codes), targets="GDP", **OPTIONS))
    assert list(risks) == ["GDP", "Two falling quarters by then, seasonal falls included"]


def test_a_short_table_keeps_the_current_quarter_after_an_unpublished_one():
    periods = thinned(list(pd.period_range("2019Q4", "2021Q4", freq="Q")), 4)
    assert list(map(str, periods)) == ["2019Q4", "2020Q1", "2020Q4", "2021Q4"]


@pytest.mark.filterwarnings("ignore:GDP falls by")
def test_a_pandemic_does_not_flatten_the_fan(tmp_path):
    panel = economy(series=3, shocks={"2017-04": -150, "2017-07": 140})
    results = dg.forecast(
        panel, targets="GDP", window=24, out=tmp_path / "round.xlsx", **OPTIONS | {"models": Calm()}
    )
    table, (axes,) = dg.outlook(results), dg.fan_chart(results).axes
    with zipfile.ZipFile(tmp_path / "round.xlsx") as book:
        chart = ElementTree.fromstring(book.read("xl/charts/chart1.xml"))
    in_workbook = [float(chart.find(f".//{{*}}valAx//{{*}}{end}").get("val")) for end in ("min", "max")]
    for low, high in (axes.get_ylim(), in_workbook):
        assert low < table["q05"].min() < table["q95"].max() < high
        assert table["q95"].max() - table["q05"].min() > (high - low) / 4
    worst = 100 * ((1 + panel.series("GDP").pct_change()) ** 4 - 1).min()
    assert axes.texts[0].get_text() == f"▼ −{-worst:.1f}"


class Calm:
    def forecast(self, problem, rng):
        raise NotImplementedError

    def nowcast(self, quarter):
        return dg.Predictive(2.0, 2.0)


def test_the_provenance_is_in_words(results):
    (settings,) = with_provenance(forecast_document(results), results).sections[-1].blocks[1].tables
    rows = dict(settings.rows)
    assert (rows["targets"], rows["horizons"], rows["above: X1"]) == ("X1, GDP", "1 to 13", "0.0, 2.0")
    assert "window" not in rows
    assert not any(mark in text for text in rows.values() for mark in ("null", "None", '"', "{"))


def test_a_plain_round_says_each_thing_once_and_only_what_can_be_acted_on(tmp_path):
    levels = withheld(PANEL, X0=1, X1=1).levels
    levels.loc["2019-03", "X1"] = np.nan
    levels.rename_axis("date").to_csv(tmp_path / "data.csv")
    options = ["--targets", "X1,GDP", "--codes", "X0=5,X1=5,X2=5", "--models", "ar", "--paths", "20"]
    with warnings.catch_warnings(record=True, action="always") as notices:
        done = CliRunner().invoke(daskgamp, ["forecast", str(tmp_path / "data.csv"), *options])
    openings = ["The target GDP has no code", "X1 is missing in 2019-03", "X1 has no value for the origin"]
    assert len(notices) == len(openings)
    assert all(str(one.message).startswith(text) for one, text in zip(notices, openings, strict=True))
    assert not done.stderr
    assert "Note on" not in done.stdout
    assert done.stdout.count("The figure rests on the estimate") == 1
