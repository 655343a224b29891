"""The change since a stored round. All numbers are invented."""

from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner

import daskgamp as dg
from daskgamp.cli.main import daskgamp
from daskgamp.report.document import Table
from daskgamp.report.forecast.page import forecast_document
from daskgamp.report.writers.terminal import terminal_text
from tests.forecasting.scenarios.test_baseline import DATA, KINDS, OIL, forecast, frame

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")

OLD = DATA[:-1]
MARKET = frame({"oil": [OIL, 1.02 * OIL, 1.05 * OIL]}, "2019-12", "2020-01", "2020-03")
JUDGED = frame({"cpi:year-on-year:vs-baseline": 0.3, "rate": 4.5, "rate:sd": 0.2}, "2020-03")


def parts(results, target="cpi", period="2020-03"):
    return results["news"].isel(model=0).sel(target=target, news_period=period).to_series()


def means(results, **case):
    return dg.outlook(results, **case)["mean"].droplevel("model").rename(str, level="period")


def by_figure(array):
    return array.isel(model=0).to_series().dropna().rename_axis(["target", "period"])


@pytest.fixture(scope="module")
def earlier():
    return forecast(OLD, assume=MARKET, models="ar")


@pytest.mark.parametrize("model", ["auto", "var"])
def test_the_parts_lead_from_the_published_figure_to_todays(tmp_path, model):
    options = {"assume": [MARKET, JUDGED], "scenario": frame({"rate": 4.0}, "2020-04"), "models": model}
    published = means(forecast(OLD, out=tmp_path / "old.zarr", **options))
    results = forecast(since=tmp_path / "old.zarr", **options)
    before, after = by_figure(results["news_before"]), by_figure(results["news_after"])
    assert before.index.unique("period").tolist() == ["2020-01", "2020-02", "2020-03", "2020-04", "2020-05"]
    np.testing.assert_array_equal(before, published[before.index])
    np.testing.assert_allclose(after, means(results)[after.index], rtol=1e-12)
    np.testing.assert_allclose(by_figure(results["news"].sum("source")), after - before, atol=1e-10)
    np.testing.assert_allclose(by_figure(results["baseline_change"]), after - before, atol=1e-10)
    # The store gave back all that the round was made from, and the add-factor did not count twice.
    assert "(change of method)" not in parts(results)
    np.testing.assert_allclose(parts(results)[["(revisions)", "(assumptions)"]], 0, atol=1e-6)
    assert abs(parts(results)["(re-estimation)"]) < 0.1


def test_other_assumptions_on_the_same_data_are_the_whole_change(earlier):
    results = forecast(OLD, since=earlier, assume=[1.1 * MARKET, JUDGED], models="ar")
    change = (means(results) - means(earlier))["cpi", "2020-03"]
    assert change > 0.5
    assert parts(results)[lambda news: news.abs() > 1e-9].to_dict() == pytest.approx(
        {"(assumptions)": change}
    )


def test_an_assumed_value_that_comes_true_is_no_news(earlier):
    news = parts(forecast(since=earlier, assume=MARKET, models="ar"), "oil", "2020-02")
    assert news[["oil", "(assumptions)"]].abs().max() < 1e-6


def test_a_changed_known_series_is_a_changed_assumption():
    months = pd.period_range("2000-01", "2020-12", freq="M")
    vat = pd.Series(np.cumsum(months.isin(months[[30, 90, 150, 200]])), months, float, "vat")
    data = DATA.assign(cpi=DATA["cpi"] * 1.02 ** vat[DATA.index])
    published = forecast(data, known=vat, models="ar")
    news = parts(forecast(data, known=vat + (months > "2020-01"), since=published, models="ar"))
    assert news.pop("(assumptions)") == pytest.approx(2, abs=0.4)
    np.testing.assert_allclose(news, 0, atol=1e-9)


@pytest.mark.parametrize(
    ("changed", "words"),
    [({"window": 60}, "--window was not given"), ({"models": "auto"}, "auto replaces ar")],
)
def test_another_setting_is_a_change_of_method(earlier, changed, words):
    options = {"assume": MARKET, "models": "ar"} | changed
    with pytest.warns(dg.DataWarning, match=words):
        results = forecast(since=earlier, **options)
    change = (means(forecast(OLD, **options)) - means(earlier))["cpi", "2020-03"]
    assert parts(results)["(change of method)"] == pytest.approx(change)


def test_a_round_keeps_the_days_of_an_unfinished_month():
    days = pd.bdate_range("2010-01-01", "2019-12-18")
    fuel = pd.DataFrame({"fuel": 2 + np.sin(np.arange(len(days)) / 40)}, days)
    options = {"targets": ["cpi", "fuel"], "horizons": "1-2", "models": "auto"}
    results = forecast([OLD, fuel], since=forecast([OLD, fuel[:-5]], **options), **options)
    assert parts(results, "fuel", "2020-01").index.tolist() == [
        *["fuel", "(revisions)", "(re-estimation)", "(assumptions)"]
    ]


def test_a_store_without_its_data_gives_the_plain_difference(earlier):
    with pytest.warns(dg.DataWarning, match="earlier release of daskgamp.*plain difference"):
        results = forecast(since=earlier.drop_vars("data_levels"), models="ar")
    change = (means(results) - means(earlier))["cpi", "2020-03"]
    assert parts(results).to_dict() == pytest.approx({"(not split)": change})


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (DATA.assign(wages=DATA["cpi"] ** 2), {"targets": "wages"}, "other targets.*no forecast of wages"),
        (DATA.resample("Q").mean(), {}, "a round on monthly data, and the data is quarterly"),
        (DATA[:-2], {}, "newer than the data"),
        (pd.concat([DATA, DATA[-12:].shift(12, "M")]), {}, "ends in 2020-05, before any figure"),
    ],
)
def test_a_round_that_cannot_be_compared_is_refused(earlier, data, options, message):
    with pytest.raises(dg.InputError, match=message):
        forecast(data, since=earlier, models="ar", **options)


def test_two_rounds_run_from_one_config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, table in (("old", OLD), ("new", DATA), ("market", MARKET)):
        table.to_csv(f"{name}.csv", index_label="date")
    config = 'command = "forecast"\ntargets = ["cpi"]\nassume = ["market.csv"]\npaths = 50\nworkers = 0\n'
    (tmp_path / "round.toml").write_text(config)
    for words in ("old.csv --out old.zarr", "new.csv --since old.zarr"):
        done = CliRunner().invoke(daskgamp, f"run round.toml {words}".split(), catch_exceptions=False)
    assert "change in the mean since 2019-11" in done.stdout
    assert any(line.startswith("Assumptions  ") for line in done.stdout.splitlines())
    with pytest.raises(dg.StoreError, match="no store at"):
        forecast(since="absent.zarr")


def test_an_unchanged_add_factor_builds_up_over_fewer_months():
    """In a random walk it builds up evenly: January has two of four months, and later one of three."""
    options = {"assume": frame({"rate:vs-baseline": 0.6}, "2020-03"), "targets": "rate", "models": "ar"}
    results = forecast(since=forecast(OLD, **options), **options)
    january, march = (parts(results, "rate", month)["(assumptions)"] for month in ("2020-01", "2020-03"))
    assert january == pytest.approx(0.6 * (1 / 3 - 2 / 4), abs=0.03)
    assert march == pytest.approx(0, abs=1e-6)
    assert "An unchanged add-factor" in terminal_text(forecast_document(results, is_brief=True))


YOUNG = DATA.assign(young=(DATA["oil"] + DATA["cpi"])[-20:])


@pytest.mark.parametrize("targets", ["cpi,young", "all"])
@pytest.mark.parametrize("is_round", [True, False])
def test_a_target_that_was_too_short_costs_the_others_no_news(targets, is_round):
    options = {"targets": targets, "models": "ar", "paths": 20}
    old = OLD if targets == "all" else YOUNG[:-1]
    since = forecast(old, **options) if is_round else old
    with pytest.warns(dg.DataWarning, match="There is no news for young"):
        results = forecast(YOUNG, since=since, **options)
    assert results["forecast"].sel(target="young").notnull().all()
    assert results["news"].sel(target="young").isnull().all()
    options["targets"] = "cpi"
    alone = forecast(since=forecast(OLD, **options), **options)
    assert parts(results)[parts(alone).index[:-1]].to_dict() == pytest.approx(parts(alone)[:-1].to_dict())


class FailsOnOil:
    def forecast(self, problem, rng):
        if problem.target == "oil":
            raise ArithmeticError("it diverged")
        return dg.Predictive(2.0, 1.0)


def test_a_target_that_fails_costs_the_others_no_news():
    with pytest.warns(RuntimeWarning, match="it diverged"):
        results = forecast(since=OLD, targets="cpi,oil", models=[FailsOnOil()], paths=20)
    change = (results["news_after"] - results["news_before"]).sel(target="cpi", news_period="2020-03")
    assert parts(results).sum() == pytest.approx(change.item())
    assert change.item() != 0


def test_only_the_kind_of_a_series_with_paths_is_a_change_of_method():
    def notices(**kinds):
        options = {"targets": "cpi", "horizons": "1-2", "models": "ar", "paths": 20, "workers": 0}
        published = dg.forecast(OLD, kinds=KINDS, codes={"*": 5}, **options)
        results = dg.forecast(DATA, kinds=KINDS | kinds, codes={"*": 5}, since=published, **options)
        return " ".join(results.attrs["notices"])

    assert "method differs" not in notices(oil="index")
    assert "the kind of cpi differs" in notices(cpi="price")


def test_the_workbook_has_the_news_and_the_assumptions_effects_of_every_period(tmp_path):
    options = {"targets": "cpi", "horizons": "1-18", "assume": MARKET, "models": "ar", "paths": 20}
    results = forecast(since=forecast(OLD, **options), out=tmp_path / "round.xlsx", **options)
    results.attrs["labels"] = {"cpi": "Consumer prices"}
    book = openpyxl.load_workbook(tmp_path / "round.xlsx")

    def column(sheet, at):
        return [row[at] for row in book[sheet].values if isinstance(row[0], datetime)]

    assert column("News", 1) == pytest.approx(by_figure(results["baseline_change"]).tolist())
    assert column("Assumptions", 3) == pytest.approx(dg.outlook(results)["q50"].tolist())
    assert all(chart.title for sheet in book for chart in sheet._charts)
    sections = {one.title: one for one in forecast_document(results).sections}
    (axes,) = sections["Contributions"].blocks[0].draw().axes
    assert axes.get_title("left") == "Consumer prices by ar, its contributions"


def test_series_whose_news_rounds_to_zero_share_a_row(earlier):
    results = forecast(since=earlier, assume=MARKET, models="ar").sel(target=["cpi"])
    results["news"].loc[{"source": "rate"}] *= 1e-6
    (news,) = (one for one in forecast_document(results, is_brief=True).sections if one.title == "News")
    (table,) = (block for block in news.blocks if isinstance(block, Table))
    assert [row[0] for row in table.rows[:3]] == ["Earlier forecast", "cpi", "1 other series"]


def test_ctrl_c_during_the_news_has_the_exit_code_of_its_signal(tmp_path, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("daskgamp.forecasting.forecast.news.News.dataset", interrupted)
    for name, table in (("old", OLD), ("new", DATA)):
        table.to_csv(f"{name}.csv", index_label="date")
    words = "forecast new.csv --since old.csv --models ar --horizons 1 --paths 20 --out new.zarr"
    assert CliRunner().invoke(daskgamp, words.split()).exit_code == 130
    assert not (tmp_path / "new.zarr").exists()
