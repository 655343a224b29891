"""The long run as a user meets it: anchors, links by role, short and yearly series, and real episodes."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import daskgamp as dg

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")
QUICK = {"workers": 0, "progress": False, "paths": 400}
NOISE = np.random.default_rng(7).standard_normal((4, 240))


def economy(surge=0.0, slump=0.0):
    """Twenty years at 3% inflation and 2% growth. The last year has that much more and less of them."""
    last_year = np.arange(240) >= 228
    inflation = 3 + lfilter([0.5], [1, -0.8], NOISE[0]) + surge * last_year
    growth = 2 + 4 * NOISE[1] - slump * last_year
    columns = {
        "cpi": 100 * np.exp(inflation.cumsum() / 1200),
        "industrial_production": 100 * np.exp(growth.cumsum() / 1200),
        "unemployment": 6 * np.exp(lfilter([0.015], [1, -0.97], NOISE[2])),
        "policy_rate": 4 + lfilter([0.15], [1, -0.97], NOISE[3]),
    }
    return pd.DataFrame(columns, pd.period_range("2000-01", periods=240, freq="M"))


def path(results, target, units=None, column="q50", **options):
    return dg.outlook(results, units, **options).xs(target, level="target")[column].droplevel(0)


def effect(results, target, units):
    return path(results, target, units, "mean") - path(results, target, units, "mean", scenario="baseline")


@pytest.mark.parametrize("model", ["auto", "var"])
def test_forecasts_head_for_their_anchors(model):
    anchors = {"cpi": 1.0, "industrial_production": 4.0, "policy_rate": 1.5, "unemployment": 4.0}
    results = dg.forecast(
        economy(),
        targets=list(anchors),
        anchors=anchors,
        models=[model],
        horizons=[300],
        **QUICK | {"paths": 2000},
    )
    for name, anchor in anchors.items():
        assert path(results, name).iloc[-1] == pytest.approx(anchor, abs=0.3)
    assert results["trend"].values == pytest.approx(list(anchors.values()))


def test_an_anchor_may_be_a_series_and_a_backtest_sees_only_its_past():
    data = economy().assign(aim=np.r_[np.full(200, 5.0), np.full(40, 1.0)] + 0.01 * NOISE[0])
    options = {
        "targets": ["cpi"],
        "models": ["auto"],
        "horizons": [36],
        "first_origin": "2015-01",
        "last_origin": "2015-01",
    }
    named, number = (
        dg.backtest(data, anchors={"cpi": one}, **options, **QUICK)["forecast"].item()
        for one in ("aim", data["aim"]["2015-01"])
    )
    assert named == pytest.approx(number)
    assert named > dg.backtest(data, **options, **QUICK)["forecast"].item() + 0.7


def test_a_model_without_the_long_run_says_that_it_ignores_an_anchor():
    with pytest.warns(dg.DataWarning, match="those of cpi do not reach ar"):
        results = dg.forecast(economy(), targets=["cpi"], anchors="cpi=2", models=["ar"], **QUICK)
    assert "trend" not in results


def test_the_rate_answers_inflation_and_unemployment_follows_activity_unless_they_have_no_role():
    def ahead(name, about=None, **shocks):
        return path(
            dg.forecast(economy(**shocks), targets=[name], about=about, horizons=[24], **QUICK), name
        ).iloc[-1]

    alone = {name: {"role": "none"} for name in economy()}
    assert ahead("policy_rate", surge=4) > ahead("policy_rate") + 0.3
    assert ahead("policy_rate", alone, surge=4) < ahead("policy_rate", alone) + 0.1
    assert ahead("unemployment", slump=6) > ahead("unemployment") + 0.1


def test_adding_a_target_changes_no_other():
    one, every = (
        dg.forecast(economy(4), targets=names, horizons="1-36", **QUICK) for names in (["policy_rate"], "all")
    )
    assert (one["paths"] == every["paths"].sel(target=["policy_rate"])).all()


def test_the_report_shows_the_trend_and_the_gap(tmp_path):
    results = dg.forecast(economy(surge=3, slump=5), targets=["cpi", "industrial_production"], **QUICK)
    latest = 100 * economy(surge=3, slump=5).pct_change(12).iloc[-1, :2]
    assert results["long_run_latest"].values == pytest.approx(latest.values, abs=0.3)
    assert results["trend"].values == pytest.approx([3, 2], abs=1.0)
    assert results["gap"].values[0] > 1.5
    assert -5 < results["gap"].values[1] < -1
    dg.write_report(results, tmp_path / "round.html")
    assert "underlying inflation" in (tmp_path / "round.html").read_text()


@pytest.mark.parametrize(("frequency", "count", "year"), [("Y", 8, 1), ("Q", 12, 4), ("M", 24, 12)])
def test_the_shortest_series_get_bands_that_cover(frequency, count, year):
    rng, periods = (
        np.random.default_rng(count),
        pd.period_range("2001", periods=count + 3 * year, freq=frequency),
    )
    kept = np.exp(-1 / (1.5 * year))
    inflation = rng.normal(3, 1, 40) + lfilter(
        [1.5 * np.sqrt(1 - kept**2)], [1, -kept], rng.standard_normal((len(periods), 40)), axis=0
    )
    prices = pd.DataFrame(100 * np.exp(inflation.cumsum(axis=0) / (100 * year)), periods).add_prefix("cpi_")
    results = dg.forecast(
        prices.iloc[:count], targets="all", kinds={"*": "index"}, codes={"*": 6}, horizons=[3 * year], **QUICK
    )
    table = dg.outlook(results, "level").groupby("target", sort=False).last()
    assert ((table["q05"] < prices.iloc[-1].values) & (prices.iloc[-1].values < table["q95"])).mean() >= 0.8
    assert np.log(table["q95"] / table["q05"]).median() < 0.25


def test_a_series_that_is_shorter_still_is_refused():
    with pytest.raises(dg.InputError, match="training rows"):
        dg.forecast(economy()["cpi"].iloc[:20].to_frame(), horizons=[24], **QUICK)


@pytest.mark.parametrize("model", ["auto", "var"])
def test_a_rounded_path_is_met_exactly_and_moves_others_as_the_smooth_one_does(model):
    data = economy()
    data["industrial_production"] *= np.exp(0.02 * data["policy_rate"])
    quarters, start = pd.period_range("2020Q1", periods=9, freq="Q"), round(data["policy_rate"].iloc[-1], 1)
    rounded = start + np.array([0, 0.1, 0.1, 0.2, 0.2, 0.3, 0.3, 0.4, 0.4])
    scenarios = {
        name: pd.DataFrame({"policy_rate": one}, quarters)
        for name, one in {"rounded": rounded, "smooth": start + 0.05 * np.arange(9) + 0.025}.items()
    }
    results = dg.forecast(
        data,
        targets=["policy_rate", "industrial_production"],
        models=[model],
        horizons="1-27",
        scenario=scenarios,
        **QUICK,
    )
    months = results["scenario_paths"].sel(scenario="rounded", target="policy_rate").values.reshape(9, 3, -1)
    assert months.mean(axis=1) == pytest.approx(np.repeat(rounded[:, None], 400, axis=1), abs=1e-6)
    growth = [
        path(results, "industrial_production", "quarter-average", "mean", scenario=name) for name in scenarios
    ]
    assert np.abs(growth[0] - growth[1])[2:-1].max() < 0.1  # passed on in full, the rounding would give 0.4


def levels(folder, file, end=None):
    return dg.read_panel(folder / file).levels.loc[:end]


def test_inflation_that_is_back_at_its_target_stays_near_it(fred_data):
    countries = ["AUT", "BEL", "DEU", "SWE"]
    results = dg.forecast(
        levels(fred_data, "countries/world-cpi.csv"), targets=countries, horizons="1-60", workers=0
    )
    later = np.array([path(results, name, "annual-average", "mean").iloc[2:] for name in countries])
    assert 1.8 < later.min() < later.max() < 2.7


def test_canadas_rate_rises_toward_neutral_after_2021(fred_data):
    results = dg.forecast(
        levels(fred_data, "countries/canada.csv", "2021-12"),
        targets=["BANK_RATE_L"],
        horizons="1-36",
        **QUICK,
    )
    rate = path(results, "BANK_RATE_L", column="mean")
    assert (rate.diff().iloc[1:] > 0).all()
    assert 2 < results["trend"].item() < 3.5
    assert rate.iloc[35] - 0.5 > (results["trend"].item() - 0.5) / 3


@pytest.mark.parametrize(("model", "fall", "least"), [("auto", -0.3, 0.01), ("var", -0.5, 0.002)])
def test_a_lasting_step_in_oil_moves_the_price_level_and_not_inflation(fred_data, model, fall, least):
    """The VAR's baseline has oil rise to the step within three years, which leaves little of its effect."""
    file = fred_data / "real-time/fred-md/2016-08.csv.xz"
    oil = 1.5 * dg.read_panel(file).levels["OILPRICEx"].dropna().iloc[-1]
    step = pd.DataFrame({"OILPRICEx": oil}, pd.period_range("2016-10", "2019-07", freq="M"))
    results = dg.forecast(
        file, targets=["CPIAUCSL"], horizons="1-36", models=[model], scenario=step, workers=0
    )
    assert fall < effect(results, "CPIAUCSL", "year-on-year").iloc[-1] < 0.3
    assert (
        least < (effect(results, "CPIAUCSL", "level") / path(results, "CPIAUCSL", "level")).iloc[-1] < 0.025
    )


def test_gdp_rebounds_with_its_monthly_indicator(fred_data):
    results = dg.forecast(
        levels(fred_data, "countries/brazil.csv", "2020-04"),
        targets=["pib", "ibc_br"],
        horizons="1-24",
        **QUICK,
    )
    gdp, indicator = (path(results, name, "quarter-average").iloc[1:] for name in ("pib", "ibc_br"))
    assert gdp.idxmax() == indicator.idxmax() == pd.Period("2020Q3")
    assert (gdp.diff().iloc[1:] < 0.3).all()


@pytest.mark.parametrize(
    ("anchors", "scale", "words"),
    [
        ({"cpi": "industrial_production"}, 1, "not a level"),
        ({"policy_rate": -3}, 1, "its range"),
        ({"policy_rate": 3}, 0.01, "fraction"),
    ],
)
@pytest.mark.filterwarnings("ignore:.* cells failed")
def test_an_anchor_that_cannot_be_meant_is_refused(anchors, scale, words):
    data = economy().assign(policy_rate=scale * economy()["policy_rate"])
    with pytest.raises(dg.DaskgampError, match=words):
        dg.forecast(data, targets=list(anchors), anchors=anchors, **QUICK)


def test_inflation_written_as_a_fraction_is_not_drawn_toward_other_countries_percent():
    rates = economy()["cpi"].pct_change(12).dropna().to_frame("inflation")
    results = dg.forecast(rates, kinds={"inflation": "year-on-year"}, horizons=[60], **QUICK)
    assert path(results, "inflation").iloc[-1] == pytest.approx(0.03, abs=0.01)


def test_the_band_of_a_stationary_series_stops_growing():
    noise = pd.DataFrame({"x": NOISE[0]}, economy().index)
    table = dg.outlook(dg.forecast(noise, codes={"x": 1}, horizons=[24, 60], **QUICK))
    second_year, fifth = (table["q95"] - table["q05"]).iloc[[23, -1]]
    assert 2 * 1.645 < fifth < 1.15 * second_year


def test_oil_that_stays_dearer_than_the_baseline_leaves_inflation_in_the_third_year(fred_data):
    dearer = pd.DataFrame({"OILPRICEx:vs-baseline": 50.0}, pd.period_range("2016-10", "2019-07", freq="M"))
    file, options = fred_data / "real-time/fred-md/2016-08.csv.xz", {"horizons": "1-36", "models": ["auto"]}
    added = effect(
        dg.forecast(file, targets=["CPIAUCSL"], scenario=dearer, **options, **QUICK),
        "CPIAUCSL",
        "year-on-year",
    )
    assert added.iloc[-25] > 1
    assert abs(added.iloc[-1]) < 0.3
