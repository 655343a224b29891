"""A round's report and workbook, read back by other libraries."""

import io
import shutil
import subprocess
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner

import daskgamp as dg
from daskgamp.cli.main import daskgamp
from daskgamp.data.demo import demo_panel
from daskgamp.forecasting.forecast.view import ForecastView
from daskgamp.report.document import Document, Section, Table
from daskgamp.report.forecast.cases import all_cases
from daskgamp.report.forecast.page import forecast_document
from daskgamp.report.forecast.summary import committee_table
from daskgamp.report.writers import rendered
from daskgamp.report.writers.excel import workbook_bytes
from tests.forecasting.mixed import economy
from tests.report.pages import TARGET, read_report

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning", "ignore:indexing past lexsort")
NAMES = {"cpi": "=1+1", "unemp": "1-2"}
DEMO = demo_panel()
PANEL = dg.Panel(DEMO.levels.rename(columns=NAMES), DEMO.codes.rename(NAMES))
EARLIER = dg.Panel(PANEL.levels[:-1], PANEL.codes)
OPTIONS = {"targets": list(NAMES.values()), "paths": 200, "progress": False}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("round")


@pytest.fixture(scope="module")
def scenario(folder):
    hike = pd.DataFrame({"tbilrate": [1.0, 2.0]}, pd.period_range("2009Q4", periods=2, freq="Q"))
    out = [folder / "scenario.xlsx", folder / "scenario.html"]
    about = pd.DataFrame({"name": ["1-2"], "label": ["Jobless rate"]})
    return dg.forecast(PANEL, models=["var"], scenario={"hike": hike}, about=about, out=out, **OPTIONS)


@pytest.fixture(scope="module")
def news(folder):
    return dg.forecast(PANEL, models=["factor-ar"], since=EARLIER, out=folder / "news.xlsx", **OPTIONS)


def block(sheet, corner, which=0):
    """A table whose header starts with `corner`."""
    rows = list(sheet.values)
    top = [at for at, row in enumerate(rows) if row[0] == corner][which]
    bottom = next((at for at in range(top, len(rows)) if set(rows[at][1:]) == {None}), None)
    return pd.DataFrame(rows[top + 1 : bottom], columns=rows[top]).set_index(corner)


def test_the_page_opens_with_the_table_by_year(scenario, folder):
    page = read_report(folder / "scenario.html")
    caption, (years, heading, outcome, baseline, band, hike, second, *_) = next(iter(page.tables.items()))
    assert (caption, years[1:]) == ("Forecast by year", ["2007", "2008", "2009", "2010", "2011"])
    assert heading + second == ["=1+1: year-on-year change, %", "Jobless rate: level"]
    past = 100 * DEMO.levels["cpi"].pct_change(4)
    assert outcome[2:4] == [
        text.replace("-", "−") for text in (f"{past['2008Q4']:.1f}", f"Q3: {past.iloc[-1]:.1f}")
    ]
    rows = (
        dg.outlook(scenario, scenario=name).loc["var"].loc["=1+1"].loc["2010Q4"]
        for name in ("baseline", "hike")
    )
    before, after = (row.map("{:z.1f}".format).str.replace("-", "−") for row in rows)
    assert [baseline[4], band[4], hike[4]] == [before["mean"], f"{before.q16} to {before.q84}", after["mean"]]
    assert page.text.count("not the effect of a policy") == 1


def test_a_targets_sheet_has_dates_unrounded_numbers_and_a_chart(scenario, folder):
    book = openpyxl.load_workbook(folder / "scenario.xlsx")
    assert book.sheetnames[:4] == ["Summary", "=1+1", "1-2", "Scenarios"]
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    table, baseline = (
        block(book["1-2"], "Period", -1),
        dg.outlook(scenario, scenario="baseline").loc["var", "1-2"],
    )
    assert table.index[-1] == datetime(2011, 7, 1)
    np.testing.assert_allclose(table["Outcome"].dropna(), DEMO.levels["unemp"][-20:])
    np.testing.assert_allclose(table[["5%", "16%", "50%", "84%", "95%"]].dropna(), baseline.iloc[:, 1:])
    np.testing.assert_allclose(table["Under hike"].dropna(), dg.outlook(scenario).loc["var", "1-2"]["mean"])
    (chart,) = book["1-2"]._charts
    shaded = table.iloc[-8:, -len(chart.series) :].cumsum(axis=1)
    np.testing.assert_allclose(shaded.to_numpy(float), baseline[["q05", "q16", "q84", "q95"]])


def test_the_news_and_the_contributions_add_up(news, folder):
    book = openpyxl.load_workbook(folder / "news.xlsx")
    steps = block(book["News"], "Source").dropna(axis=1).astype(float)
    np.testing.assert_allclose(steps[:-1].sum(), steps.iloc[-1])
    total = block(book["Contributions"], "Period")["Total"]
    np.testing.assert_allclose(total, dg.outlook(news).loc["factor-ar", "=1+1"]["mean"])
    before = dg.forecast(EARLIER, models=["factor-ar"], horizons=range(1, 10), **OPTIONS)
    change = (dg.outlook(news) - dg.outlook(before)).loc["factor-ar", "=1+1"]["mean"]
    row = next(row for row in book["Summary"].values if row[0] == "Change in the mean since 2009Q2")
    np.testing.assert_allclose(row[3:6], change[pd.PeriodIndex(["2009Q4", "2010Q4", "2011Q3"], freq="Q")])


def test_a_table_by_year_has_yearly_units_whatever_the_fans_have(news, tmp_path):
    quarterly = dg.forecast(PANEL, models=["factor-ar"], since=EARLIER, units="period-on-period", **OPTIONS)
    paths = [dg.write_report(one, tmp_path / f"{at}.xlsx") for at, one in enumerate((news, quarterly))]
    first, second = (list(openpyxl.load_workbook(path)["Summary"].values) for path in paths)
    assert first == second


@pytest.mark.parametrize("units", [None, "period-on-period"])
def test_the_change_by_year_is_the_baselines_under_a_scenario_too(units):
    options = OPTIONS | {"targets": ["=1+1"], "models": ["ar"], "horizons": "1-2", "since": EARLIER}
    dear = pd.DataFrame({"date": ["2010Q1"], "=1+1": 225.0})
    rounds = (
        dg.forecast(PANEL, **options),
        dg.forecast(PANEL, scenario={"dear": dear}, units=units, **options),
    )
    plain, both = (committee_table(all_cases(ForecastView.of(one))).rows for one in rounds)
    assert plain[-1][0].endswith("since 2009Q2")
    assert both[-2][1:] == plain[-1][1:]
    assert both[-1][0] == "Under dear"


def test_the_scenarios_sheet_has_the_assumed_path_and_the_expected_effect(scenario, folder):
    sheet = openpyxl.load_workbook(folder / "scenario.xlsx")["Scenarios"]
    assumed = block(sheet, "Period")
    assert assumed["hike"].dropna().to_dict() == {datetime(2009, 10, 1): 1, datetime(2010, 1, 1): 2}
    np.testing.assert_allclose(assumed["Outcome"].dropna(), DEMO.levels["tbilrate"][-13:])
    assert len(assumed["Median, baseline"].dropna()) == 2
    effect = dg.outlook(scenario, versus="baseline").loc["var", "1-2"]["mean"]
    np.testing.assert_allclose(block(sheet, "Period", -1)["Effect of hike"], effect, atol=1e-8)


def test_a_scenario_is_shown_with_its_own_bands(scenario, folder):
    book = openpyxl.load_workbook(folder / "scenario.xlsx")
    shown, table = block(book["Scenarios"], "Period", 2), dg.outlook(scenario).loc["var", "1-2"]
    for end in (5, 16, 84, 95):
        np.testing.assert_allclose(shown[f"hike, {end}%"], table[f"q{end:02}"])


def test_monthly_and_quarterly_targets_are_each_shown_on_their_own_calendar(tmp_path):
    panel, out = economy(series=3), [tmp_path / "mixed.xlsx", tmp_path / "mixed.csv"]
    results = dg.forecast(panel, targets=["X1", "GDP"], models=["ar"], paths=50, out=out, progress=False)
    book, rows = openpyxl.load_workbook(out[0]), pd.read_csv(out[1])
    for name in ("X1", "GDP"):
        stored = results["forecast"].sel(target=name, model="ar").dropna("horizon")
        periods = stored["outcome_period"].to_index().to_period(panel.frequencies[name])
        assert rows.query("target == @name")["period"].tolist() == periods.astype(str).tolist()
        assert block(book[name], "Period").index.tolist() == periods.to_timestamp().tolist()
    growth = 100 * (panel.series("GDP").pct_change().add(1) ** 4 - 1).dropna()
    np.testing.assert_allclose(block(book["GDP"], "Period", -1)["Outcome"].dropna(), growth[-20:])


def test_libreoffice_shows_what_the_page_shows(scenario, folder, tmp_path):
    if not shutil.which("soffice"):
        pytest.skip("LibreOffice is not on PATH")
    as_shown = "csv:Text - txt - csv (StarCalc):44,34,76,1,,0,false,true,true"
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", as_shown, folder / "scenario.xlsx"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=300)
    shown = (
        pd.read_csv(tmp_path / "scenario.csv", dtype=str, header=None).fillna("").to_numpy()[:, :6].tolist()
    )
    for row in read_report(folder / "scenario.html").tables["Forecast by year"]:
        if row[0] != "68% band":
            assert [text.replace("−", "-") for text in [*row, *[""] * 5][:6]] in shown


def test_a_workbook_that_a_user_saved_is_never_replaced(news, tmp_path):
    path = dg.write_report(news, tmp_path / "round.xlsx")
    first = path.read_bytes()
    assert dg.write_report(news, path).read_bytes() == first
    openpyxl.load_workbook(path).save(path)
    edited = path.read_bytes()
    with pytest.raises(dg.InputError, match="--overwrite"):
        dg.forecast(out=path)
    assert path.read_bytes() == edited


def test_any_title_makes_a_sheet(tmp_path):
    titles = ["a/b:[c]", "A B  C", "History", "'", "x" * 40, "x" * 41]
    sections = [Section(title, "", [Table("", ["when"], [[pd.Period("1871-01")]])]) for title in titles]
    (tmp_path / "t.xlsx").write_bytes(rendered(Document("", [], [], sections), "xlsx"))
    book = openpyxl.load_workbook(tmp_path / "t.xlsx")
    assert book.sheetnames == ["a b  c", "A B  C (2)", "History (2)", "Sheet", "x" * 31, "x" * 27 + " (2)"]
    assert ("1871-01",) in [row[:1] for row in book["Sheet"].values]


def test_score_writes_a_workbook(backtest_store, tmp_path):
    scores = dg.score(backtest_store, out=tmp_path / "python.xlsx").loc[TARGET, 4]
    CliRunner().invoke(daskgamp, ["score", str(backtest_store), "--out", str(tmp_path / "command.xlsx")])
    assert (tmp_path / "command.xlsx").read_bytes() == (tmp_path / "python.xlsx").read_bytes()
    table = block(openpyxl.load_workbook(tmp_path / "python.xlsx")["League table"], "Model")
    np.testing.assert_allclose(table["h = 4"][scores.index], scores["relative_msfe"])


def test_a_description_is_cut_to_a_label_but_heads_its_own_section(scenario):
    text = "Jobless rate (survey, all ages), rolling quarter ending in the month, not adjusted"
    document = forecast_document(scenario.assign_attrs(labels={"1-2": text, "=1+1": "Prices, all items"}))
    assert document.title == "Forecast of Prices, all items and Jobless rate (1-2)"
    assert f"{text} (1-2)" in [section.title for section in document.sections]


def test_a_row_is_as_high_as_its_wrapped_text():
    table = Table("", ["Source", "Part"], [["word " * 20, "1"], ["short", "2"]])
    document = Document("Title", [], [], [Section("News", "", [table])])
    sheet = openpyxl.load_workbook(io.BytesIO(workbook_bytes(document)))["News"]
    assert [sheet.row_dimensions[row].height for row in (4, 5)] == [45, None]
