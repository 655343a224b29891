"""A quarterly target in a monthly panel."""

import numpy as np
import pandas as pd
import pytest

import daskgamp as dg
from daskgamp.data.vintages import Vintages
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.known.lags import PublicationLags
from daskgamp.forecasting.models.auto.aggregates import Aggregates
from daskgamp.report.backtest.nowcasts import nowcasts_by_quarter
from daskgamp.report.backtest.page import backtest_document
from daskgamp.series.ridge import Ridge
from tests.forecasting.mixed import economy, growth, withheld
from tests.forecasting.panels import cut, edited

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")
PANEL = economy()


def nowcast(panel, **options):
    return dg.forecast(panel, **{"targets": ["GDP"], "paths": 100, "progress": False} | options)


def backtest(data, **options):
    usual = {"targets": ["GDP"], "horizons": [0], "paths": 20, "workers": 0, "progress": False}
    return dg.backtest(data, **usual | options)


def at(data, origin, **options):
    results = backtest(data, first_origin=origin, last_origin=origin, **options)
    return results["quantiles"].values


@pytest.fixture(scope="module")
def record():
    return backtest(PANEL, horizons=[-1, 0], first_origin="2016-01", last_origin="2019-09")


def test_outcomes_are_one_quarters_growth_and_a_published_quarter_is_not_forecast(record):
    cells = record.sel(model="auto", target="GDP")
    origins = pd.DatetimeIndex(record["origin"]).to_period("M")
    np.testing.assert_allclose(cells["actual"].sel(horizon=0), growth(PANEL)[origins.asfreq("Q")])
    # The file ends two months after its last quarter, so only a quarter's first month lacks the one before.
    last = cells["actual"].sel(horizon=-1).to_series().dropna().to_period("M")
    assert last.index.tolist() == origins[::3].tolist()
    np.testing.assert_allclose(last, growth(PANEL)[last.index.asfreq("Q") - 1])


def test_errors_and_bands_shrink_as_months_arrive(record):
    cells = record.sel(target="GDP", horizon=0)
    errors = ((cells["forecast"] - cells["actual"]) ** 2).to_pandas().T
    rmse = errors.groupby(np.arange(len(errors)) % 3).mean() ** 0.5
    assert rmse["auto"][2] < rmse["auto"][1] < rmse["auto"][0] < rmse["ar"][0]
    ends = cells["quantiles"].sel(model="auto", quantile=[0.05, 0.95])
    widths = ends.diff("quantile").values.reshape(-1, 3).mean(axis=0)
    assert widths[0] > widths[1] > widths[2]
    assert 0.8 <= dg.score(record).loc[("GDP", 0, "auto"), "coverage_90"] <= 0.98


def test_the_report_draws_each_quarter_month_by_month(record):
    table = nowcasts_by_quarter(record, "GDP").query("model == 'auto' and quarter == '2016Q2'")
    assert table.sort_values("month")["origin"].dt.month.tolist() == [4, 5, 6, 7]
    assert table["actual"].tolist() == pytest.approx([growth(PANEL)["2016Q2"]] * 4)
    assert "Month by month" in [section.title for section in backtest_document(record, None).sections]


def test_the_benchmark_is_least_squares_on_the_last_two_quarters():
    from statsmodels.regression.linear_model import OLS

    y = growth(PANEL).dropna()
    X = np.column_stack([np.ones(len(y) - 1), y[1:], y[:-1]])
    expected = OLS(y.to_numpy()[2:], X[:-1]).fit().get_prediction(X[-1]).conf_int(obs=True, alpha=0.1)
    cell = nowcast(PANEL, models=["ar"], horizons=[0])
    np.testing.assert_allclose(cell["quantiles"].sel(quantile=[0.05, 0.95]).values.ravel(), expected[0])


def test_a_hole_in_the_target_is_bridged():
    holed = edited(PANEL, "2019-06", "GDP", np.nan)
    filled = edited(PANEL, "2019-06", "GDP", np.sqrt(PANEL.series("GDP")[["2019Q1", "2019Q3"]].prod()))
    found, expected = (nowcast(one, models=["ar", "auto"], horizons=[0]) for one in (holed, filled))
    np.testing.assert_allclose(found["forecast"], expected["forecast"], atol=0.2)


def test_a_forecast_starts_at_the_first_unpublished_quarter_and_its_paths_have_its_mean():
    panel = withheld(PANEL, GDP=3)
    results = nowcast(panel)
    assert results["horizon"].values.tolist() == [-1, 0, 1, 2]
    table = dg.outlook(results, "horizon").loc["auto", "GDP"]
    assert table.index.tolist() == pd.period_range("2019Q3", "2020Q2", freq="Q").tolist()
    # The quarters after the origin's are skewed, so a hundred paths give their means only nearly.
    assert (np.abs(table["mean"] - results["forecast"].values.ravel()) < [1e-9, 1e-9, 0.005, 0.005]).all()
    start = np.full((1, 100), panel.series("GDP")["2019Q2"])
    steps = 400 * np.diff(np.log(np.vstack([start, results["paths"].values[0, 0]])), axis=0)
    np.testing.assert_allclose(steps.mean(axis=1), table["mean"])
    np.testing.assert_allclose(dg.outlook(results)["mean"], 100 * np.expm1(steps / 100).mean(axis=1))
    assert np.all(np.diff((table["q95"] - table["q05"])[:3]) > 0)
    drivers = results["drivers"].sel(horizon=-1).squeeze().to_series().abs()
    assert drivers[["X6", "X7"]].max() < 0.1 * drivers.max()


@pytest.mark.parametrize("ragged_edge", [False, True])
def test_only_what_is_published_moves_a_nowcast(ragged_edge):
    panel = withheld(PANEL, X0=1)

    def changes(origin, rows, name):
        other = edited(panel, rows, name, panel.levels.loc[rows, name] * 1.01)
        return (
            at(other, origin, ragged_edge=ragged_edge) != at(panel, origin, ragged_edge=ragged_edge)
        ).any()

    assert not changes("2016-06", slice("2016-07", None), list(panel.levels))
    assert not changes("2016-07", slice("2016-06", None), "GDP")
    assert changes("2016-08", "2016-06", "GDP")
    assert changes("2016-06", "2016-06", "X1")
    assert changes("2016-06", "2016-06", "X0") != ragged_edge


def test_a_quarterly_predictor_waits_for_its_publication_too():
    other = edited(PANEL, "2016-06", "GDP", 500.0)
    options = {"targets": ["X0"], "horizons": [1], "models": ["factor-ar"]}
    np.testing.assert_array_equal(at(other, "2016-07", **options), at(PANEL, "2016-07", **options))
    assert (at(other, "2016-08", **options) != at(PANEL, "2016-08", **options)).any()


def test_lags_are_the_ages_at_the_files_end_unless_it_cannot_show_them():
    def lags(panel, ragged_edge):
        return dict(zip(panel.levels, PublicationLags.of(panel, ragged_edge).rows.tolist(), strict=True))

    panel, none = withheld(PANEL, X0=2, X1=30), dict.fromkeys(PANEL.levels, 0)
    assert lags(panel, False) == none | {"GDP": 2}
    assert lags(panel, True) == none | {"GDP": 2, "X0": 2, "X1": 3}
    assert lags(cut(PANEL, "2019-09"), False) == none | {"GDP": 3}


def test_the_last_origin_of_a_ragged_backtest_is_the_forecast():
    panel = withheld(PANEL, X0=1, X1=2)
    expected = nowcast(panel, models=["ar", "auto"], horizons=[0])["quantiles"].values
    np.testing.assert_allclose(at(panel, "2019-11", ragged_edge=True).squeeze(), expected.squeeze())


def test_releases_give_first_outcomes_and_a_later_one_changes_no_nowcast():
    def releases(revision):
        panels = {}
        for month in pd.period_range("2016-05", "2016-08", freq="M"):
            levels = PANEL.levels.loc[:month].copy()
            levels.loc[month:, "GDP"] = np.nan
            levels.loc["2016-06":, "GDP"] *= revision if month.month == 8 else 1
            levels *= revision if month.month > 5 else 1
            panels[month + 1] = dg.Panel(levels, PANEL.codes)
        return Vintages(panels)

    same, revised = (backtest(releases(factor), last_origin="2016-05") for factor in (1, 1.1))
    np.testing.assert_array_equal(same["quantiles"], revised["quantiles"])
    np.testing.assert_allclose(revised["actual"], growth(PANEL)["2016Q2"])


def test_a_collapse_and_its_rebound_get_through_but_do_not_rule_later_fits():
    panel = economy(shocks={"2015-04": -40, "2015-07": 30})
    for origin in ("2015-05", "2015-08"):
        quantiles, actual = at(panel, origin, models=["auto"]).ravel(), growth(panel)[pd.Period(origin, "Q")]
        assert quantiles[5] == pytest.approx(actual, rel=0.25)
        assert quantiles[1] < actual < quantiles[-2]
    after, calm = (nowcast(one, horizons=[0])["quantiles"].values.ravel() for one in (panel, PANEL))
    assert np.abs(after - calm).max() < 0.15 * np.ptp(calm)


def test_a_redefinition_of_one_series_does_not_get_through():
    jumped = edited(PANEL, slice("2019-10", None), "X0", PANEL.levels["X0"]["2019-10":] * 3)
    moved, calm = (nowcast(one, horizons=[0])["forecast"].item() for one in (jumped, PANEL))
    assert abs(moved - calm) < growth(PANEL).std()


def test_the_season_of_a_target_and_of_its_indicators_is_learnt():
    season = np.exp(0.03 * np.sin(PANEL.levels.index.month.to_numpy() * np.pi / 6))[:, None]
    panel = dg.Panel(PANEL.levels * season, PANEL.codes)
    raw, adjusted = (nowcast(one, horizons=[0])["forecast"].item() for one in (panel, PANEL))
    assert raw - adjusted == pytest.approx(400 * 0.03, abs=2.5)


@pytest.mark.parametrize("code", [1, 2, 4])
def test_other_measures_agree_with_growth(code):
    results = nowcast(PANEL, codes={"GDP": code}, horizons=[0])
    level = dg.outlook(results, "level")["mean"].item()
    implied = 400 * np.log(level / PANEL.series("GDP").iloc[-1])
    assert implied == pytest.approx(nowcast(PANEL, horizons=[0])["forecast"].item(), abs=0.8)


def test_aggregates_are_the_growth_of_quarterly_averages():
    known = InformationSet(cut(PANEL, "2019-09"), 1)
    aggregates = Aggregates.of(known, pd.Period("2019Q3"))
    averages = np.log(known.panel.levels["X0"]).rolling(3).mean()[::-3][::-1].diff()[-40:]
    assert np.corrcoef(aggregates.whole(0, 40)[:, 0], averages)[0, 1] > 0.99
    np.testing.assert_allclose(aggregates.seen(0, 40), aggregates.whole(0, 40))


def test_the_ridge_and_its_left_out_errors_match_brute_force():
    rng = np.random.default_rng(0)
    X, other, weights = rng.standard_normal((30, 40)), rng.standard_normal((30, 40)), rng.uniform(0.1, 1, 30)
    y = X[:, 0] + rng.standard_normal(30)
    ridge = Ridge.of(X, y, weights, rng.dirichlet(np.ones(40)))

    def solved(rows):
        A = np.column_stack([np.ones(30), X])[rows]
        precision = (A.T * weights[rows]) @ A + np.diag([0, *1 / ridge.variances])
        return np.linalg.solve(precision, (A.T * weights[rows]) @ y[rows])

    np.testing.assert_allclose(ridge.coefficients, solved(slice(None))[1:])
    errors = [y[row] - np.append(1, other[row]) @ solved(np.arange(30) != row) for row in range(30)]
    np.testing.assert_allclose(ridge.left_out_errors(other), errors)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"models": ["tvp-gamp"]}, "tvp-gamp cannot forecast a quarterly target"),
        ({"targets": ["X0"], "horizons": [0]}, "for which X0 is published|every origin already knows X0"),
        ({"horizons": [-2]}, "2019Q2, for which GDP is published|every origin already knows GDP"),
        ({"horizons": [70]}, "training quarters|reaches past the data"),
    ],
)
@pytest.mark.parametrize("run", [nowcast, backtest])
def test_what_cannot_be_nowcast_is_refused(run, options, message):
    with pytest.raises(dg.InputError, match=message):
        run(PANEL, **options)


def test_a_backtest_refuses_targets_whose_horizons_count_different_periods():
    with pytest.raises(dg.InputError, match=r"mix quarterly series \(GDP\) with monthly ones \(X0\)"):
        backtest(PANEL, targets=["GDP", "X0"])


def test_a_store_resumes_only_with_the_same_edge(tmp_path):
    options = {"first_origin": "2019-01", "models": ["ar"], "out": tmp_path / "run.zarr"}
    assert backtest(PANEL, **options).attrs["settings"]["ragged_edge"] is None
    with pytest.raises(dg.StoreError, match="ragged"):
        backtest(PANEL, ragged_edge=True, **options)
