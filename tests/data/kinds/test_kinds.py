import numpy as np
import pandas as pd
import pytest

import daskgamp as dg
from daskgamp.data.about import About
from daskgamp.data.transforms import LOG_CODES
from tests.data.test_downloads import INPUTS

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")
MONTHS = pd.period_range("2000-01", periods=240, freq="M")


def wandering(seed, size=1.0):
    return size * np.random.default_rng(seed).standard_normal(len(MONTHS)).cumsum()


def monthly_inflation(seed, mean):
    rng = np.random.default_rng(seed)
    return mean * (np.exp(wandering(seed + 1000, 0.05)) + 0.6 * rng.standard_normal(len(MONTHS)))


def prices(seed, mean=0.3):
    return pd.Series(100 * np.exp(monthly_inflation(seed, mean).cumsum() / 100), MONTHS)


VALUES = {
    "index": prices(0),
    "lively": 60 * np.exp(wandering(2, 0.08) - np.linspace(0, wandering(2, 0.08)[-1], len(MONTHS))),
    "percent": (6 + 2 * np.sin(np.arange(len(MONTHS)) / 15)).round(1),
    "annual": 100 * prices(3).pct_change(12),
    "monthly": monthly_inflation(4, 0.3),
}
VALUES |= {f"{name} + 100": VALUES[name] + 100 for name in ("annual", "monthly")}
VALUES |= {"logs": np.log(prices(0)), "100 logs": 100 * np.log(prices(0))}
VALUES["held"] = (VALUES["percent"] * 2).round() / 4


def frame(**columns):
    return pd.DataFrame(columns, MONTHS)


@pytest.mark.parametrize(
    ("name", "values", "kind"),
    [
        ("GDP, seasonally adjusted annual rate", "index", "index"),
        ("Corporate profits", "index", "index"),
        ("Inflation", "index", "index"),
        ("Inflation", "annual", "year-on-year"),
        ("Inflación", "monthly", "period-on-period"),
        ("CPI", "annual", "year-on-year"),
        ("CPI annual rate, %", "annual", "year-on-year"),
        ("CPI less food and gasoline", "index", "index"),
        ("CPIAUCSL", "annual", "year-on-year"),
        ("CPIAUCSL_PC1", "percent", "year-on-year"),
        ("Veränderung zum Vorjahresmonat", "percent", "year-on-year"),
        ("消費者物価 前年同月比", "percent", "year-on-year"),
        ("Taux de chômage", "percent", "share"),
        ("Unemployment, thousands", "index", "index"),
        ("Tipo de interés", "percent", "rate"),
        ("Taux de change", "percent", "price"),
        ("Term spread", "percent", "balance"),
        ("oil", "lively", "price"),
        ("Freedonia", "annual", "year-on-year"),
        ("Freedonia", "percent", "share"),
        ("Freedonia", "lively", "price"),
        ("Euribor 12 months, %", "percent", "rate"),
        ("WIBOR3M", "percent", "rate"),
        ("CPI, 12 months, %", "annual", "year-on-year"),
        ("CPI m/m", "monthly", "period-on-period"),
        ("Freedonia", "held", "rate"),
        ("Цены (тот же месяц год назад = 100)", "annual + 100", "balance"),
        ("Indice (base = 100)", "index", "index"),
        ("CPI", "monthly + 100", "balance"),
        ("100*ln(P)", "100 logs", "log-index"),
        ("cpi", "logs", "log-index"),
        ("Log change of prices", "monthly", "period-on-period"),
        ("Log exports", "lively", "price"),
    ],
)
def test_words_decide_unless_the_values_rule_them_out(name, values, kind):
    assert dg.inspect(frame(**{name: VALUES[values]})).at[name, "kind"] == kind


@pytest.mark.parametrize(
    ("file", "kinds", "codes"),
    [
        ("yoy_rate_in_a_surge.csv", ["year-on-year"], [2]),
        ("percent_in_unit_column.csv", ["index", "share"], [5, 2]),
        ("oil_price.csv", ["price"], [5]),
        ("seasonal_monthly_change.csv", ["period-on-period"], [1]),
        ("exchange_rate_by_key.csv", ["price"], [5]),
    ],
)
def test_downloads(file, kinds, codes):
    panel = dg.read_panel(INPUTS / file).with_codes()
    assert [panel.kind_of(name) for name in panel.levels] == kinds
    assert panel.codes.tolist() == codes


def test_the_units_above_a_column_count(tmp_path):
    text = frame(a=70 + wandering(1, 0.2), b=70 + wandering(1, 0.2)).to_csv(header=False)
    (tmp_path / "data.csv").write_text(f"Unit,Percent,Index\ndate,a,b\n{text}")
    assert dg.inspect(tmp_path / "data.csv")["kind"].tolist() == ["share", "index"]


def test_a_surge_in_doubt_is_forecast_as_a_level_with_a_notice():
    data = dg.read_panel(INPUTS / "yoy_rate_in_a_surge.csv").levels
    with pytest.warns(dg.DataWarning, match="Freedonia has no code. It is in doubt.*--kinds 'Freedonia="):
        results = dg.forecast(data, models="ar", paths=200, workers=0)
    assert 9 < dg.outlook(results)["q50"].iloc[0] < 12


@pytest.mark.parametrize("years", [4, 19])
def test_a_table_of_countries_carries_its_hyperinflations(years):
    means = [0.3] * 27 + [3, 6, 12]
    levels = frame(**{f"c{at}": prices(at, mean) for at, mean in enumerate(means)})
    rates = (100 * levels.pct_change(12)).iloc[-12 * years :]
    assert set(dg.inspect(rates)["kind"]) == {"year-on-year"}
    assert set(dg.inspect(levels.iloc[-12 * years :] / levels.iloc[-1] * 100)["kind"]) == {"index"}


def test_a_guess_sees_nothing_after_the_first_origin_and_loses_nothing():
    whole = frame(cpi=prices(0), oil=VALUES["lively"], u=VALUES["percent"])
    whole.loc["2015-01", ["oil", "u"]] = -5.0, 130.0
    panel = dg.Panel(whole, {}).settled(pd.Period("2009-12"))
    assert panel.about == dg.Panel(whole[:"2009-12"], {}).settled().about
    early, late = panel.until("2014-12"), panel.until("2015-06")
    assert (early.codes["oil"], early.range_of("oil").floor, early.range_of("u").ceiling) == (5, 0, 100)
    assert (late.codes["oil"], late.levels.at[pd.Period("2015-01"), "oil"]) == (2, -5)
    for name in whole:
        assert np.isfinite(late.range_of(name).to_link(late.levels[name])).all()


@pytest.mark.parametrize(
    ("about", "values", "bounds"),
    [
        (About("share"), [0, 40, 100], (0, 100)),
        (About("rate"), [-0.5, 0.5, 0.5], (-0.6, np.inf)),
        (About("rate", floor=0), [0.1, 8], (0, np.inf)),
        (About("balance", ceiling=3), [-9, 1], (-np.inf, 3)),
        (About("price", ceiling=9), [1, 8], (0, 9)),
    ],
)
def test_a_range_gives_every_value_back(about, values, bounds):
    scale = about.range_around(np.array(values, float), 12)
    assert (scale.floor, scale.ceiling) == pytest.approx(bounds)
    np.testing.assert_allclose(scale.from_link(scale.to_link(values)), values, atol=0.003 * np.ptp(values))


def test_an_uncoded_price_is_a_level_that_changes_in_percent():
    data = frame(oil=VALUES["lively"])
    year_before = data["oil"].iloc[-12]
    for code, is_level, in_percent in (None, True, True), (5, False, True), (2, True, False):
        results = dg.forecast(data, models="ar", codes=code and {"oil": code}, paths=200, workers=0)
        usual, level, yearly = (
            dg.outlook(results, one)["q50"].iloc[0] for one in (None, "level", "year-on-year")
        )
        assert usual == (level if is_level else yearly)
        assert yearly == pytest.approx(
            (level - year_before) * (100 / year_before if in_percent else 1), rel=1e-3
        )


def test_a_series_in_logs_is_not_logged_again():
    data = frame(cpi=prices(0), **{"100*log(cpi)": VALUES["100 logs"]})
    with pytest.warns(dg.DataWarning, match="already in logs"):
        results = dg.forecast(data, targets=list(data), models="trailing-mean", horizons=[12], workers=0)
    in_percent, in_logs = dg.outlook(results)["q50"].groupby("target", sort=False).last()
    assert in_logs == pytest.approx(100 * np.log1p(in_percent / 100), abs=0.02)


def test_news_from_a_truncated_file_has_no_revisions():
    levels = frame(cpi=prices(0), x=np.append(VALUES["lively"][:-1], -3))
    with pytest.warns(dg.DataWarning):
        results = dg.forecast(levels, since=levels[:-1], targets="cpi", horizons=[1], workers=0)
    assert (results["news"].sel(source="(revisions)") == 0).all()


def test_what_inspect_writes_reads_back_and_can_be_corrected(tmp_path):
    data, file = (
        frame(**{"=cpi": prices(0), "x": VALUES["lively"], "u": VALUES["percent"]}),
        tmp_path / "a.csv",
    )
    table = dg.inspect(data, out=file)
    again = dg.inspect(data, about=file)
    assert again["kind"].equals(table["kind"])
    assert again["reason"].isna().all()
    file.write_text(file.read_text().replace("x,price,,,,,,", "x,year-on-year,,,12,,energy,Fuel"))
    panel = dg.read_panel(data, about=file).with_codes()
    assert (panel.about["x"].delay, panel.codes["x"] in LOG_CODES) == (12, False)
    results = dg.forecast(data, about=file, targets="u", horizons=[1], workers=0)
    assert results.attrs["labels"] == {"x": "Fuel"}
    assert "energy" in results["group"]
    with pytest.raises(dg.InputError, match="may hold your corrections"):
        dg.inspect(data, out=file)


def test_options_override_the_table_and_a_star_fills_the_rest():
    about = {"*": {"delay": 15, "kind": "index"}, "B": {"delay": 0, "code": 5}, "c": {"label": "Third"}}
    data = frame(a=prices(0), b=prices(1), c=prices(2))
    panel = dg.read_panel(data, about=about, kinds="a=price", codes="b=6")
    assert [(one.kind, one.delay) for one in map(panel.about.get, "abc")] == [
        ("price", 15),
        ("index", 0),
        ("index", 15),
    ]
    assert panel.codes["b"] == 6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kinds": "a=prize"}, "kind of a is unknown: 'prize'. Choose from: index"),
        ({"kinds": "a"}, "oil=price"),
        ({"kinds": {"z": "rate"}}, "Unknown series 'z'"),
        ({"kinds": "a=share"}, "in 2000-01, but a share is at most 100"),
        ({"kinds": "b=index"}, "but an index is above 0"),
        ({"about": {"a": {"floor": 150}}}, "but its floor is 150"),
        ({"about": {"a": {"floor": 5, "ceiling": 5}}}, "not below its ceiling"),
        ({"about": {"a": {"delay": 2.5}}}, "delay of a is 2.5"),
        ({"about": {"a": {"delay": 9000}}}, "delay of a is 9000"),
        ({"about": {"a": {"code": 9}}}, "1 to 7"),
        ({"about": {"a": {"flor": 0}}}, "Did you mean 'floor'"),
        ({"about": pd.DataFrame({"name": ["a", "A"], "kind": "index"})}, "already has a row"),
    ],
)
def test_bad_statements(options, message):
    with pytest.raises(dg.InputError, match=message):
        dg.read_panel(frame(a=prices(0) + 5, b=wandering(0)), **options)


def test_a_store_refuses_another_stated_kind(tmp_path):
    options = {"models": "ar", "horizons": [1], "origin_step": 60, "out": tmp_path / "s.zarr", "workers": 0}
    dg.backtest(frame(u=VALUES["percent"]), kinds="u=share", **options)
    with pytest.raises(dg.StoreError):
        dg.backtest(frame(u=VALUES["percent"]), kinds="u=rate", **options)
