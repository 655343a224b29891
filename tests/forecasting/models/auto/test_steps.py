"""The parts of `auto`, each against brute force or a planted truth."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import daskgamp as dg
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.models.auto import Combination
from daskgamp.forecasting.models.auto.combination import Track
from daskgamp.forecasting.models.auto.density import Density
from daskgamp.forecasting.models.auto.indicators import Increments
from daskgamp.forecasting.models.auto.members import Members
from daskgamp.forecasting.models.auto.regression import Schedule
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
        return Schedule.of(replace(schedule.rate, values=values), None).replay(design).forecasts

    for member in members.regressions:
        honest = schedule.replay(member.design).forecasts
        for date in schedule.dates[:-1]:
            made = date - schedule.dates[0] + 1
            np.testing.assert_array_equal(with_shock(date + 1, member.design)[:, :made], honest[:, :made])
            # The newest value that it may use, and must.
            assert (with_shock(date, member.design)[:, made - 1] != honest[:, made - 1]).all()


def test_an_index_weighs_the_series_by_what_was_known_at_its_date():
    problem = pose(1)
    rate, increments = rate_of(problem, problem.range), Increments.of(problem.info)
    other = replace(rate, values=np.append(rate.values[:100], -rate.values[100:]))
    for index in (increments.leading, increments.correlation_weighted):
        before, after = index("PRICE", rate).values, index("PRICE", other).values
        np.testing.assert_array_equal(before[:100], after[:100])
        assert (before[100] != after[100]).all()


def test_a_refit_is_the_fixed_point_of_gamp_on_the_rows_known_then():
    schedule, members = scheduled(pose(1))
    design, date, six = members.regressions[1].design, schedule.dates[2], list(schedule.horizons).index(6)
    rows = np.arange(date - 6 + 1)
    ahead = np.array([schedule.rate.values[row + 1 : row + 7].mean() for row in rows])
    X, y = design.regressors[rows], ahead - design.anchor[rows]
    variances, unscaled = np.mean(y**2) * design.prior_shares, len(design.least_sizes)
    variances[:unscaled] /= np.mean(X[:, :unscaled] ** 2, axis=0) + design.least_sizes
    noise = 6 * schedule.noise[six, rows + 6] * np.exp((rows[-1] - rows) / design.tau)
    size = y.std()
    fit = dg.GAMP(prior=dg.Gaussian(variances / size**2), noise=noise / size**2, tolerance=1e-10).fit(
        X, y / size
    )
    replayed = schedule.replay(design).forecasts[six, date - schedule.dates[0]] - design.anchor[date]
    assert replayed == pytest.approx(size * fit.predict(design.regressors[date]), rel=1e-4)


def test_the_target_has_no_weight_in_its_own_components():
    components = scheduled(pose(1))[1].components
    others = [name != "PRICE" for name in components.names]
    assert not all(others)
    rebuilt = components.standardized[:, others] @ components.weights[others]
    np.testing.assert_allclose(components.scores, rebuilt, atol=1e-12)
    np.testing.assert_allclose(components.scores.std(axis=0, ddof=1), 1)


def test_the_series_shares_add_up_to_what_the_indicators_contribute():
    schedule, members = scheduled(pose(1))
    designs, own = [member.design for member in members.regressions], schedule.rate.own_terms.shape[1]
    fits = [schedule.replay(design).coefficients[2] for design in designs]
    expected = sum(design.regressors[-1, own:] @ fit[own:] for design, fit in zip(designs, fits, strict=True))
    assert members.shares(fits).total() == pytest.approx(expected)


def test_weight_goes_to_a_member_that_is_right_and_stays_put_among_equals():
    schedule, start = scheduled(pose(1))[0], np.full(4, 0.25)
    truth = np.append(schedule.rate.values, 0)[schedule.dates[0] + 1 :]
    noise = np.random.default_rng(0).standard_normal((len(schedule.horizons), 4, len(truth)))
    forecasts = truth + truth.std() * noise
    assert np.abs(Track.of(schedule, forecasts).weights(start)[0] - start).max() < 0.15
    forecasts[:, 2] = truth
    assert Track.of(schedule, forecasts).weights(start)[0, 2] > 0.7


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
