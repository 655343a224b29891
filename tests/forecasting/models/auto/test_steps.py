"""The parts of `auto`, each against brute force or a planted truth."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import daskgamp as dg
from daskgamp.forecasting.known.expected import expected_levels
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.models.auto import Combination
from daskgamp.forecasting.models.auto.combination import learnt_weights
from daskgamp.forecasting.models.auto.density import Density
from daskgamp.forecasting.models.auto.first_year import FirstYear
from daskgamp.forecasting.models.auto.indicators import Increments
from daskgamp.forecasting.models.auto.members import Members
from daskgamp.forecasting.models.auto.own_terms import MEAN, TREND, OwnTerms
from daskgamp.forecasting.models.auto.regression import Schedule
from daskgamp.forecasting.models.auto.track import Track
from daskgamp.forecasting.models.problem import Problem
from daskgamp.forecasting.models.rate import rate_of
from daskgamp.forecasting.paths.curve import KNOTS
from tests.forecasting.panels import synthetic_panel

PANEL = synthetic_panel(periods=160)


def pose(horizon, panel=PANEL, name="PRICE", known=None, window=None):
    target = Target.from_code(name, int(panel.codes[name]), 12, None, None)
    return Problem(known or InformationSet(panel, 20), target, horizon, window)


def scheduled(problem):
    rate = rate_of(problem, problem.range)
    return Schedule.of(rate, None), Members.of(problem, rate)


def prices(rates):
    levels = pd.DataFrame({"PRICE": np.exp(np.cumsum(rates) / 1200)})
    levels.index = pd.period_range("2000-01", periods=len(levels), freq="M")
    return dg.Panel(levels, pd.Series({"PRICE": 6}))


def test_the_densitys_quantiles_are_those_of_its_mixture():
    density = Density(*np.array([[1.0, 1.0], [1.6, 30.0], [0.0, 2.0], [1.0, 1.0]]))
    for found, wide, shift in zip(density.quantiles(KNOTS), density.wide, density.shift, strict=True):
        mixture = dg.Predictive([-shift / 2, shift], [1, wide], weights=[2, 1], dof=5)
        np.testing.assert_allclose(stats.norm.ppf(mixture.cdf(found)), KNOTS, atol=0.01)


def test_the_replay_trains_on_no_outcome_that_was_still_to_come():
    schedule, members = scheduled(pose(1))

    def with_shock(period, design):
        values = schedule.rate.values + 50 * (np.arange(len(schedule.rate.values)) == period)
        return Schedule.of(replace(schedule.rate, values=values), None).fits(design)[schedule.latest_fit]

    for member in members.regressions:
        honest = schedule.fits(member.design)[schedule.latest_fit]
        for date in schedule.dates[:-1]:
            made = date - schedule.dates[0] + 1
            np.testing.assert_array_equal(with_shock(date + 1, member.design)[:made], honest[:made])
            # The newest value that it may use, and must.
            assert (with_shock(date, member.design)[made - 1] != honest[made - 1]).any()


def test_an_index_weighs_the_series_by_what_was_known_at_its_date():
    problem = pose(1)
    rate, increments = rate_of(problem, problem.range), Increments.of(problem.info)
    other = replace(rate, values=np.append(rate.values[:100], -rate.values[100:]))
    for index in (increments.leading, increments.correlation_weighted):
        before, after = (index("PRICE", one, one.values).values for one in (rate, other))
        np.testing.assert_array_equal(before[:100], after[:100])
        assert (before[100] != after[100]).all()


def test_a_refit_is_the_fixed_point_of_gamp_on_the_rows_known_then():
    schedule, members = scheduled(pose(1))
    design, date = members.regressions[1].design, schedule.dates[2]
    rows = np.arange(date)
    X, y = design.regressors[rows], schedule.rate.values[rows + 1] - design.anchor[rows]
    variances, unscaled = np.mean(y**2) * design.prior_shares, len(design.least_sizes)
    variances[:unscaled] /= np.mean(X[:, :unscaled] ** 2, axis=0) + design.least_sizes
    noise = schedule.noise[rows] * np.exp((rows[-1] - rows) / design.tau)
    size = y.std()
    fit = dg.GAMP(prior=dg.Gaussian(variances / size**2), noise=noise / size**2, tolerance=1e-10).fit(
        X, y / size
    )
    replayed = schedule.fits(design)[2] @ design.regressors[date]
    assert replayed == pytest.approx(size * fit.predict(design.regressors[date]), rel=1e-4)


def test_iterating_is_to_append_each_forecast_to_the_data():
    rate, rng = scheduled(pose(1))[0].rate, np.random.default_rng(0)
    own, slopes, inputs = OwnTerms.of(rate), rng.uniform(-0.2, 0.4, 6), 1e-3 * rng.standard_normal(12)
    for one in inputs:
        values = np.append(rate.values, OwnTerms.of(rate).states[-1] @ slopes + one)
        longer = {"mean": np.append(rate.mean, rate.mean[-1]), "level_gap": np.empty((len(values), 0))}
        rate = replace(rate, values=values, **longer)
    np.testing.assert_allclose(own.iterated(own.states[-1], slopes, inputs), rate.values[-12:], atol=1e-6)


@pytest.mark.parametrize("anchor", [MEAN, TREND])
def test_only_an_explosive_equation_is_shrunk_and_no_further_than_it_must(anchor):
    own = OwnTerms.of(scheduled(pose(1))[0].rate)
    coefficients = np.array([[0.3, 0.1, 0.0, 0.0], [1.5, 0.4, 0.0, 0.0], [-1.6, 0.0, 0.0, 0.0]])
    slopes = own.stabilised(anchor, coefficients)
    np.testing.assert_array_equal(slopes[0], own.unit(anchor) + own.around(anchor) @ coefficients[0])
    impulses = np.broadcast_to(np.eye(600)[0], (2, 600))
    responses = own.iterated(np.zeros((2, 6)), slopes[1:], impulses)
    yearly_growth = responses[:, -1] / responses[:, -13]
    assert ((yearly_growth > 1.05) & (yearly_growth <= 1.1)).all()


@pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")
def test_three_hikes_after_a_long_pause_do_not_run_away():
    levels = pd.DataFrame({"policy_rate": [*[2.0] * 100, 2.25, 2.75, 3.5]})
    levels.index = pd.period_range("2000-01", periods=len(levels), freq="M")
    paths = dg.forecast(levels, horizons="1-12", workers=0)["paths"].sel(horizon=12)
    low, median, high = np.quantile(paths, [0.05, 0.5, 0.95])
    assert 0 < low < 3.5 < median < high < 10


@pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")
def test_a_rate_that_is_pushed_down_stops_at_zero_and_so_do_its_drivers():
    rng = np.random.default_rng(0)
    push = signal.lfilter([1], [1, -0.8], rng.normal(-0.05, 1, 300))
    level = np.append(0, 0.05 * push[:-1] + 0.01 * rng.standard_normal(299)).cumsum()
    level, push[-1] = level - level[-1] + 0.2, -6
    months = pd.period_range("1990-01", periods=len(level), freq="M")
    levels = pd.DataFrame({"policy_rate": level, "balance": push}, months)
    found = dg.forecast(levels, targets="policy_rate", workers=0)
    cell = found.sel(model="auto", target="policy_rate", horizon=6)
    assert float(cell["quantiles"].sel(quantile=0.5)) == pytest.approx(-0.2, abs=0.01)
    assert -0.2 < float(cell["drivers"].sel(regressor="balance")) < 0


def test_the_first_year_follows_a_leading_series_as_far_as_that_persists():
    rng = np.random.default_rng(0)
    x = signal.lfilter([1], [1, -0.8], np.append(rng.standard_normal(599), 0))
    x[-1] = 2 * x.std()
    y = np.append(0, x[:-1] + 0.5 * rng.standard_normal(599)).cumsum()
    levels = pd.DataFrame({"y": y, "x": x}, pd.period_range("1970-01", periods=600, freq="M"))
    problem = pose(1, dg.Panel(levels, pd.Series({"y": 2, "x": 1})), "y")
    changes = FirstYear.of(problem, rate_of(problem, problem.range)).changes
    np.testing.assert_allclose(changes[1:], x[-1] * (0.8 ** np.arange(12)).cumsum(), rtol=0.25)


@pytest.mark.parametrize("late", [0, 2])
def test_the_first_year_stays_put_when_a_month_comes_in_as_expected(late):
    def levels_ahead(panel):
        problem = pose(1, panel)
        rate = rate_of(problem, problem.range)
        seasons = [rate.season(horizon) for horizon in range(13)]
        return rate.levels[-1] + seasons + FirstYear.of(problem, rate).changes

    def ragged(levels):
        levels = levels.copy()
        levels.iloc[len(levels) - late :, 1:4] = np.nan
        return replace(whole, levels=levels)

    whole, moves = synthetic_panel(periods=300), []
    for end in range(240, 300, 10):
        old, new = ragged(whole.levels[:end]), ragged(whole.levels[: end + 1])
        before, expected = levels_ahead(old), expected_levels(InformationSet(old, 20), new.levels.index[-1])
        expected.loc[expected.index[-1], "PRICE"] = np.exp(before[1])
        moves.append([levels_ahead(one)[11] - before[12] for one in (ragged(expected), new)])
    as_expected, with_news = np.abs(moves).sum(axis=0)
    assert as_expected < 0.12 * with_news


def test_the_target_has_no_weight_in_any_indicator():
    members = scheduled(pose(1))[1]
    at = members.increments.names.index("PRICE")
    for indicator in (one for member in members.regressions for one in member.indicators):
        shares = indicator.shares(np.ones((12, indicator.values.shape[1])))
        assert shares[at] == 0
        assert shares.sum() == pytest.approx(indicator.values[-12:].sum())


def test_the_series_shares_add_up_to_what_the_indicators_contribute():
    problem = pose(1)
    schedule, members = scheduled(problem)
    first_year, equations = FirstYear.of(problem, schedule.rate), members.equations(schedule)
    slopes = first_year.weights @ equations.slopes[:, -1]
    alone = members.own.iterated(members.own.states[-1], slopes, np.zeros(12)).cumsum()
    for horizon in (1, 5, 12):
        total = sum(first_year.shares(np.eye(13)[horizon]).values())
        assert total == pytest.approx(first_year.changes[horizon] - alone[horizon - 1])


def test_weight_goes_to_a_member_that_is_right_and_stays_put_among_equals():
    schedule, start = scheduled(pose(1))[0], np.full(4, 0.25)
    truth = np.append(schedule.rate.values, 0)[schedule.dates[0] + 1 :]
    forecasts = truth + truth.std() * np.random.default_rng(0).standard_normal((4, len(truth)))
    assert np.abs(learnt_weights(schedule, forecasts, start) - start).max() < 0.15
    forecasts[2] = truth
    assert learnt_weights(schedule, forecasts, start)[2] > 0.7


def test_a_replay_that_knows_the_future_has_no_error_where_it_has_finished():
    schedule = scheduled(pose(1))[0]
    later = np.append(schedule.rate.values, np.zeros(12))[schedule.replayed[:, None] + np.arange(1, 13)]
    track = Track.of(schedule, later)
    assert (~track.finished).sum(axis=1).tolist() == list(range(1, 13))
    np.testing.assert_array_equal(track.forecasts == track.outcomes, track.finished)


@pytest.mark.parametrize("side", [1, -1])
def test_the_density_widens_and_leans_within_months_of_a_surge_and_narrows_after_it(side):
    rates = 2 + np.random.default_rng(1).standard_normal(330)
    rates[200:212] += side * np.linspace(1.5, 6, 12)

    def width_and_lean(periods):
        low, middle, high = (
            Combination().forecast(pose(12, prices(rates[:periods])), None).quantiles([0.05, 0.5, 0.95])
        )
        return high - low, side * (high + low - 2 * middle) / (high - low)

    (calm, level), (surging, shift), (later, _) = (width_and_lean(periods) for periods in (200, 208, 330))
    assert surging > 2 * calm
    assert shift > min(level, 0) + 0.05  # in calm times it leans upward, as inflation has
    assert later < 0.7 * surging


@pytest.mark.parametrize("window", [None, 60])
def test_a_horizons_bits_do_not_depend_on_what_the_origin_was_asked_before(window):
    known = InformationSet(PANEL, 20)
    for name, horizon in (("X0", 6), ("PRICE", 24), ("PRICE", 1)):
        Combination().forecast(pose(horizon, name=name, known=known, window=window), None)
    after, first = (Combination().forecast(pose(6, known=k, window=window), None) for k in (known, None))
    np.testing.assert_array_equal(after.values, first.values)


def test_means_and_spreads_are_smooth_in_the_horizon():
    known = InformationSet(synthetic_panel(periods=300), 20)
    found = [Combination().forecast(pose(h, known.panel, known=known), None) for h in range(4, 31)]
    means = np.array([one.mean - one.season for one in found])
    widths = np.array([np.ptp(one.quantiles([0.05, 0.95])) for one in found])
    assert np.abs(np.diff(means, 2) / widths[1:-1]).max() < 0.05
    assert np.abs(np.diff(np.log(widths), 2)).max() < 0.1


def test_the_weights_are_stored_by_member():
    options = {"targets": ["PRICE"], "horizons": [3], "first_origin": "2012-06", "workers": 0}
    weights = dg.backtest(PANEL, models=["ar", "auto"], **options)["weights"]
    assert weights["member"].values.tolist() == list(Combination.capabilities.members)
    assert weights.sel(model="ar").isnull().all()
    np.testing.assert_allclose(weights.sel(model="auto").sum("member"), 1)


def test_tvp_drift_follows_a_coefficient_that_has_changed_sign():
    rng = np.random.default_rng(0)
    x = np.append(rng.standard_normal(199), 2.0)
    y = np.append(0, np.where(np.arange(199) < 130, 1, -1) * x[:-1]) + 0.3 * rng.standard_normal(200)
    levels = pd.DataFrame({"y": y, "x": x}, pd.period_range("2000-01", periods=200, freq="M"))
    panel = dg.Panel(levels, pd.Series({"y": 1, "x": 1}))
    results = dg.forecast(
        panel, targets=["y"], horizons=[1], models="tvp-drift,factor-ar", workers=0
    ).squeeze()
    drifting, constant = results["forecast"].values
    assert drifting == pytest.approx(-2, abs=0.4)
    assert constant > 0
    assert 0.7 < np.ptp(results["quantiles"].sel(model="tvp-drift", quantile=[0.05, 0.95]).values) < 2


def test_tvp_drift_keeps_to_the_level_form():
    options = {"targets": ["PRICE"], "horizons": [1], "models": "tvp-drift,ar", "workers": 0}
    gap, level = (dg.forecast(PANEL, form=form, **options)["forecast"].squeeze() for form in ("gap", "level"))
    assert (gap == level).values.tolist() == [True, False]
