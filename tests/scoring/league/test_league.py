"""Several backtests and outside forecasts in one league."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import integrate, stats

import daskgamp as dg
from daskgamp.cli.main import daskgamp
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.models.linear import AR
from daskgamp.forecasting.paths.units import UNITS
from daskgamp.scoring.league.calendar import Calendar
from tests.forecasting.panels import cut, edited, synthetic_panel
from tests.report.pages import read_report

PANEL = synthetic_panel(series=2)
PRICE = PANEL.levels["PRICE"]
ORIGINS = pd.period_range("2009-01", "2010-12", freq="M")
DENSITY = ["log_score", "crps", "coverage_68", "coverage_90"]


def run(models, panel=PANEL, **options):
    usual = {"targets": ["PRICE"], "horizons": [1, 12], "first_origin": "2009-01", "last_origin": "2010-12"}
    return dg.backtest(panel, models=models, workers=0, **usual | options)


@pytest.fixture(scope="module")
def whole():
    return run(["ar", "trailing-mean"])


@pytest.fixture(scope="module")
def ar(whole):
    return whole.sel(model=["ar"])


def staff(**columns):
    usual = {"model": "staff", "target": "PRICE", "origin": ORIGINS.astype(str), "horizon": 12}
    table = pd.DataFrame(usual | {"forecast": np.linspace(1.25, 4.5, len(ORIGINS))} | columns)
    return table.dropna(axis=1, how="all")


def staff_scores(results, table, **options):
    return dg.score(results, forecasts=table, **options).loc["PRICE", 12, "staff"]


def year_on_year():
    return 100 * (PRICE[ORIGINS + 12].to_numpy() / PRICE[ORIGINS].to_numpy() - 1)


def test_a_backtest_split_by_model_origin_or_horizon_scores_as_the_whole(whole, ar):
    splits = [
        [ar, run(["trailing-mean"])],
        [whole, ar],
        [whole.isel(origin=slice(1, None, 2)), whole.isel(origin=slice(0, None, 2))],
        [whole.sel(horizon=[12]), whole.sel(horizon=[1])],
    ]
    for parts in splits:
        pd.testing.assert_frame_equal(dg.score(parts), dg.score(whole))


def test_models_are_scored_on_common_origins_and_an_absent_one_costs_the_rest_nothing(whole, ar):
    late = whole.sel(model=["trailing-mean"], horizon=[1], origin=slice("2010-01", None))
    scores = dg.score([ar, late]).loc["PRICE"]
    assert scores[["origins", "left_out"]].to_numpy().tolist() == [[12, 12], [12, 12], [24, 0], [0, 0]]
    errors = (ar["actual"] - ar["forecast"]).sel(horizon=1, origin=slice("2010-01", None))
    assert scores.loc[(1, "ar"), "msfe"] == pytest.approx(float((errors**2).mean()))
    with pytest.warns(dg.DataWarning, match="no origin in common"):
        dg.score([ar.sel(horizon=[1], origin=slice("2009-12")), late])


def test_two_models_under_one_label_are_told_apart(ar):
    other = run({"ar": AR(4)}, horizons=[1])
    for first, second in ((ar, other), (ar.isel(origin=slice(12)), other.isel(origin=slice(12, None)))):
        assert dg.score([first, second]).index.unique("model").tolist() == ["ar", "ar (backtest 2)"]


@pytest.mark.filterwarnings("ignore::daskgamp.errors.DataWarning")
@pytest.mark.parametrize(
    ("options", "named"),
    [
        (
            {"panel": edited(PANEL, "2009-03", "PRICE", 140.0)},
            "outcomes differ. That of PRICE at h = 1 from 2009-02",
        ),
        ({"protocol": "published"}, "protocol is 'causal' in the first, and 'published'"),
        ({"units": "year-on-year", "paths": 20}, "units are 'horizon' in the first, and 'year-on-year'"),
        ({"measure": "change"}, "PRICE is forecast as 'annualised growth"),
        ({"density": "kernel"}, "'exact' in the first, and 'kernel'"),
    ],
)
def test_backtests_of_different_things_are_refused(ar, options, named):
    other = run(["trailing-mean"], horizons=[1], last_origin="2009-03", **options)
    with pytest.raises(dg.InputError, match=named):
        dg.score([ar, other])


@pytest.mark.parametrize("spread", ["sd", "quantiles"])
def test_a_normal_density_is_scored_as_by_scipy(ar, spread):
    table, actual = staff(), 100 * np.log1p(year_on_year() / 100)
    law = stats.norm(table["forecast"], 1.5)
    given = (
        {"sd": 1.5} if spread == "sd" else {"q05": law.ppf(0.05), "p50": law.ppf(0.5), "84%": law.ppf(0.84)}
    )
    scores = staff_scores(ar, table.assign(**given))
    crps = [dg.Predictive(mean, 1.5).crps(one) for mean, one in zip(table["forecast"], actual, strict=True)]
    assert scores["msfe"] == pytest.approx(((actual - table["forecast"]) ** 2).mean())
    assert scores["log_score"] == pytest.approx(law.logpdf(actual).mean())
    assert scores["crps"] == pytest.approx(np.mean(crps), rel=1e-5)
    assert scores["coverage_90"] == (abs(law.cdf(actual) - 0.5) <= 0.45).mean()


def test_year_on_year_is_converted_to_log_growth_with_its_density(ar):
    table, actual = staff(units="year-on-year", sd=2.0)[:2], year_on_year()[:2]
    scores = staff_scores(ar, table)
    logs = 100 * np.log1p(np.array([actual, table["forecast"]]) / 100)
    assert scores["msfe"] == pytest.approx((np.diff(logs, axis=0) ** 2).mean())
    density = stats.norm.pdf(actual, table["forecast"], 2) * (1 + actual / 100)
    assert scores["log_score"] == pytest.approx(np.log(density).mean())

    def crps(mean, outcome):
        def below(x):
            return stats.norm.cdf(100 * np.expm1(x / 100), mean, 2)

        left = integrate.quad(lambda x: below(x) ** 2, -30, outcome)[0]
        return left + integrate.quad(lambda x: (1 - below(x)) ** 2, outcome, 30)[0]

    assert scores["crps"] == pytest.approx(np.mean(list(map(crps, table["forecast"], logs[0]))), rel=1e-5)


def test_perfect_foresight_has_no_error_in_any_unit_that_converts(ar):
    monthly = 100 * (PRICE[ORIGINS + 1].to_numpy() / PRICE[ORIGINS].to_numpy() - 1)
    scores = dg.score(ar, forecasts=staff(horizon=1, forecast=monthly, units="period-on-period"))
    assert scores.loc[("PRICE", 1, "staff"), "msfe"] < 1e-18
    in_years = run(["ar"], units="year-on-year", horizons=[12], paths=20)
    growth = 100 * np.log1p(year_on_year() / 100)
    assert staff_scores(in_years, staff(forecast=growth, units="horizon"))["msfe"] < 1e-18


def test_an_annualised_rate_is_converted_to_the_quarters_own_growth():
    quarters = PRICE.groupby(PRICE.index.asfreq("Q")).mean().to_frame()
    options = {"horizons": [1], "first_origin": "2009Q1", "last_origin": "2010Q4", "codes": {"PRICE": 5}}
    results, origins = run(["ar"], quarters, **options), pd.period_range("2009Q1", "2010Q4", freq="Q")
    annualised = 100 * ((quarters["PRICE"].shift(-1) / quarters["PRICE"]) ** 4 - 1)
    table = pd.DataFrame({"origin": origins, "horizon": 1, "forecast": annualised[origins].to_numpy()})
    scores = dg.score(results, forecasts=table.assign(units="quarter-average"))
    assert scores.loc[("PRICE", 1, "outside"), "msfe"] < 1e-18


def test_a_quarters_figure_meets_every_horizon_in_that_quarter():
    results = run(["ar"], units="quarter-average", horizons=[1, 2, 3], origin_step=3, paths=20)
    averages = PRICE.groupby(PRICE.index.asfreq("Q")).mean()
    truth, origins = 100 * ((averages / averages.shift()) ** 4 - 1), ORIGINS[::3]
    table = pd.DataFrame({"origin": origins, "period": origins.asfreq("Q"), "units": "quarter-average"})
    scores = dg.score(results, forecasts=table.assign(forecast=truth[table["period"]].to_numpy()))
    outside = scores.xs("outside", level="model")
    assert outside["origins"].tolist() == [8, 8, 0]
    assert outside["msfe"].max() < 1e-18


def test_a_file_written_by_forecast_is_accepted_as_it_is(ar, tmp_path):
    dg.forecast(cut(PANEL, "2009-06"), targets=["PRICE"], models={"mine": "ar"}, out=tmp_path / "june.csv")
    with pytest.warns(dg.DataWarning, match="10 of 12 rows that are for none of the backtest's horizons"):
        scores = dg.score(ar, forecasts=tmp_path / "june.csv")
    assert scores["relative_msfe"].tolist() == pytest.approx([1] * 4)
    assert scores["crps"].xs("mine", level="model").tolist() == pytest.approx(
        scores["crps"].xs("ar", level="model").tolist(), rel=0.01
    )


def test_no_row_is_dropped_without_a_word(ar):
    odd = [{"origin": "1990-01"}, {"target": "GDP"}, {"horizon": 5}, {"forecast": np.nan}, {}]
    table = pd.concat([staff(), *(staff()[:1].assign(**change) for change in odd)], ignore_index=True)
    with pytest.warns(dg.DataWarning) as caught:
        assert staff_scores(ar, table)["origins"] == 24
    assert [str(one.message).rpartition(": ")[2] for one in caught] == [f"row {25 + n}." for n in range(5)]


@pytest.mark.parametrize(
    ("columns", "named"),
    [
        ({"units": "year-on-year", "horizon": 1}, "`backtest --units year-on-year` would score it"),
        ({"units": "level"}, "`backtest --units level`"),
        ({"units": "year-on-year change, points"}, "--codes 'PRICE=2'"),
        ({"units": "furlongs"}, "Unknown units"),
        ({"origin": "2009-01"}, "row 2: it gives another forecast of the same figure as row 1"),
        ({"origin": "2009Q1"}, "Name the last month"),
        ({"origin": "02/03/2009"}, "two ways"),
        ({"origin": "soon"}, "not a date"),
        ({"origin": None}, "no column is named 'origin'"),
        ({"period": "2010-02"}, "is 2010-01, not 2010-02"),
        ({"period": "2010Q1"}, "is a quarter"),
        ({"horizon": 1.5}, "whole number"),
        ({"horizon": 7}, "no row can be scored"),
        ({"sd": -1}, "negative"),
        ({"sd": np.inf}, "finite|not a number"),
        ({"q05": 3, "q95": 1}, "must rise"),
        ({"q1": 1, "q3": 3}, "each side of the median"),
        ({"forecast": -100, "units": "year-on-year"}, "make no sense"),
    ],
)
def test_bad_forecasts_are_refused_with_the_reason(ar, columns, named):
    with pytest.raises(dg.InputError, match=named):
        dg.score(ar, forecasts=staff(**columns))


def test_a_spreadsheets_dialect_reads_the_same(ar, tmp_path):
    table = staff(origin=ORIGINS.to_timestamp().strftime("%d/%m/%Y"), target="price").rename(
        columns=str.upper
    )
    text = table[::-1].to_csv(sep=";", decimal=",", index=False)
    (tmp_path / "staff.csv").write_text(f"Staff forecasts\n\n{text}", encoding="utf-16")
    pd.testing.assert_series_equal(staff_scores(ar, tmp_path / "staff.csv"), staff_scores(ar, staff()))


def test_the_commands_join_stores_and_say_that_point_forecasts_have_no_density(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for model in ("ar", "trailing-mean"):
        run([model], out=f"{model}.zarr")
    staff()[::3].to_csv("staff.csv", index=False)
    (tmp_path / "job.toml").write_text('command = "score"\nstore = "ar.zarr"')
    league = ["ar.zarr", "trailing-mean.zarr", "--forecasts", "staff.csv"]

    def command(*words):
        return CliRunner().invoke(daskgamp, words, catch_exceptions=False).output

    assert command("run", "job.toml") == command("score", "ar.zarr")
    command("report", *league, "--csv", "league.csv")
    for text in (command("score", *league), read_report(tmp_path / "ar.html").text):
        assert "Point forecasts have no log score, CRPS or bands: staff." in text
        assert "nan" not in text.replace("Provenance", "")
    table = pd.read_csv("league.csv", index_col=["horizon", "model"])
    assert table["origins"].tolist() == [24, 24, 8, 8, 8]
    assert table[DENSITY].isna().all(axis=1).tolist() == [False] * 4 + [True]
    with pytest.raises(dg.InputError, match="holds the forecasts"):
        command("report", *league, "--csv", "staff.csv", "--overwrite")


def test_scores_by_month_are_those_of_each_months_origins(whole):
    by_month = dg.score(whole, by_month=True)
    second = dg.score(whole.isel(origin=slice(1, None, 3)))
    pd.testing.assert_frame_equal(by_month.xs(2, level="month"), second)


@pytest.mark.parametrize(
    ("per_year", "units", "horizon", "step", "overlap"),
    [
        (12, "horizon", 12, 1, 12),
        (12, "horizon", 12, 5, 3),
        (12, "annual-average", 1, 1, 12),
        (4, "horizon", 0, 1, 3),
        (4, "horizon", 0, 3, 1),
        (4, "horizon", 1, 1, 5),
    ],
)
def test_the_overlap_counts_the_forecasts_that_await_one_outcome(per_year, units, horizon, step, overlap):
    calendar = Calendar(Target("x", "growth", "level", per_year), UNITS[units], ORIGINS[::step])
    assert calendar.overlap(horizon) == overlap
