import pickle

import numpy as np
import pytest
from scipy import integrate, stats

from daskgamp import FitError, Predictive
from daskgamp.forecasting.paths.curve import QuantileCurve
from daskgamp.forecasting.paths.sample import Sample
from daskgamp.series.ranges import Range

LEVELS = np.array([0.025, 0.16, 0.5, 0.9, 0.99])


def evenly(count):
    return (np.arange(count) + 0.5) / count


def test_a_mapped_normal_is_the_lognormal():
    curve, law = QuantileCurve.of(Predictive(1, 0.3)).mapped(np.exp), stats.lognorm(0.3, scale=np.e)
    x = law.ppf(LEVELS)
    np.testing.assert_allclose(curve.quantiles(LEVELS), x, rtol=1e-3)
    np.testing.assert_allclose(curve.cdf(x), LEVELS, atol=1e-3)
    np.testing.assert_allclose(curve.log_density(x), law.logpdf(x), atol=0.02)
    assert curve.mean == pytest.approx(law.mean(), rel=1e-3)
    assert curve.crps(3.5) == pytest.approx(Sample(law.ppf(evenly(20000))).crps(3.5), rel=1e-3)


def test_the_average_of_normal_quantiles_is_normal():
    average = QuantileCurve.average([Predictive(0, 1), Predictive(4, 3, converged=False)], [3, 1])
    np.testing.assert_allclose(average.quantiles(LEVELS), stats.norm.ppf(LEVELS, 1, 1.5))
    assert not average.converged


def test_the_density_is_that_of_the_cdf_in_the_body_and_the_tails():
    curve = QuantileCurve.from_quantiles([0.1, 0.5, 0.75], [-3, 0, 0.5])
    for x in (-40, -5, -1, 0.2, 1.6, 30):
        area = integrate.quad(lambda y: np.exp(curve.log_density(y)), x, x + 0.25)[0]
        assert area == pytest.approx(curve.cdf(x + 0.25) - curve.cdf(x), rel=1e-4)
        assert curve.at(curve.score_of(x)) == pytest.approx(x)


def test_the_mean_of_an_exponential_does_not_grow_with_the_paths():
    curve = QuantileCurve.of(Predictive([0, 0.3], [0.8, 1.5], dof=5))
    few, many = (np.exp(curve.quantiles(evenly(count))).mean() for count in (2000, 20000))
    assert few == pytest.approx(many, rel=0.02)


def test_an_outcome_far_out_is_scored_about_as_by_the_student_t():
    exact = Predictive(0, 1, dof=5)
    far = exact.log_density([-60, 8])
    np.testing.assert_allclose(QuantileCurve.of(exact).log_density([-60, 8]), far, atol=0.5)
    # Draws show their tails only as far as the 95% band, so theirs come out thinner.
    np.testing.assert_allclose(Sample(exact.quantiles(evenly(2000))).log_density([-60, 8]), far, rtol=0.3)


def test_a_rate_piled_up_at_its_floor_has_finite_scores_and_widens_within_it():
    curve = QuantileCurve.of(Predictive(-1, 0.5, dof=5)).mapped(Range(0.0, bend=0.02).from_link)
    assert (abs(curve.log_density([-0.5, 0.0, 5.0])) < 60).all()
    wider = curve.widened(0.3)
    assert wider.quantiles(0.0) >= 0
    assert wider.quantiles(0.99) > curve.quantiles(0.99)


@pytest.mark.parametrize("make", [lambda p: p, QuantileCurve.of, lambda p: Sample(p.quantiles(evenly(4000)))])
def test_an_independent_error_adds_its_variance_and_keeps_the_description(make):
    told = {"converged": False, "drivers": {"oil": 1.0}, "season": 0.5, "member_weights": {"calm": 1.0}}
    wider = pickle.loads(pickle.dumps(make(Predictive(2, 3)).described(**told).widened(4)))
    np.testing.assert_allclose(wider.quantiles([0.16, 0.95]), stats.norm.ppf([0.16, 0.95], 2, 5), rtol=0.01)
    assert {name: getattr(wider, name) for name in told} == told


def test_draws_without_spread_have_no_density():
    with pytest.raises(FitError, match="some spread"):
        Sample(np.ones(10)).log_density(1)
