import numpy as np
import pytest
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from daskgamp.mcmc.blocks.smoother import StateLaw, draw_level, draw_states, log_likelihood, smooth

PERIODS = 25


def example(size, persistent=False, rare_moves=False):
    rng = np.random.default_rng(size)
    law = StateLaw(
        start_mean=rng.standard_normal(size),
        start_root=rng.standard_normal((size, size)),
        step_root=0.3 * rng.standard_normal((size, size)),
        persistence=rng.uniform(0.3, 1, size) if persistent else np.ones(size),
        moves=(rng.random(PERIODS) < 0.3).astype(float) if rare_moves else np.ones(PERIODS),
    )
    return (
        rng.standard_normal((PERIODS, size)),
        rng.standard_normal(PERIODS),
        rng.uniform(0.2, 2, PERIODS),
        law,
    )


def reference(X, y, noise_variance, law):
    size = X.shape[1]
    model = KalmanSmoother(k_endog=1, k_states=size)
    model.bind(y[:, None].copy())
    model["design"], model["obs_cov"] = X.T[None], noise_variance[None, None]
    model["transition"], model["selection"] = np.diag(law.persistence), np.eye(size)
    model["state_cov"] = (law.step_root @ law.step_root.T)[:, :, None] * np.roll(law.moves, -1)
    model.initialize_known(law.start_mean, law.start_root @ law.start_root.T)
    return model.smooth()


@pytest.mark.parametrize(
    "data", [example(1), example(3), example(4, True), example(3, False, True), example(30)]
)
def test_smoother_and_likelihood_agree_with_statsmodels(data):
    expected = reference(*data)
    np.testing.assert_allclose(smooth(*data), expected.smoothed_state.T, atol=1e-9)
    assert log_likelihood(*data) == pytest.approx(expected.llf_obs.sum(), abs=1e-9)


@pytest.mark.parametrize("unit", [1e-40, 1e-4, 1e4, 1e40])
def test_the_likelihood_changes_with_the_units_by_their_jacobian(unit):
    X, y, noise_variance, law = example(3)
    rescaled = log_likelihood(unit * X, unit * y, unit**2 * noise_variance, law)
    assert rescaled + PERIODS * np.log(unit) == pytest.approx(
        log_likelihood(X, y, noise_variance, law), abs=1e-9
    )


@pytest.mark.parametrize("data", [example(2, True), example(3, False, True)])
def test_draws_have_the_smoothed_moments(data):
    rng, expected = np.random.default_rng(0), reference(*data)
    gaps = np.array([draw_states(*data, rng) for _ in range(6000)]) - expected.smoothed_state.T
    sds = np.sqrt(expected.smoothed_state_cov.diagonal())
    gaps /= sds
    np.testing.assert_allclose(gaps.mean(axis=0), 0, atol=0.06)
    correlations = expected.smoothed_state_cov.T / (sds[:, :, None] * sds[:, None, :])
    np.testing.assert_allclose(np.einsum("dti,dtj->tij", gaps, gaps) / len(gaps), correlations, atol=0.08)


def test_a_level_draw_has_exactly_the_smoothed_moments():
    _, y, noise_variance, law = example(1, True, True)
    expected = reference(np.ones((PERIODS, 1)), y, noise_variance, law)
    steps = law.moves[1:] * law.step_root.item() ** 2
    prior = law.start_mean.item(), law.start_root.item() ** 2, steps, law.persistence.item()
    mean = draw_level(y, noise_variance, *prior, np.zeros(PERIODS))
    # A draw is linear in its normals, so unit vectors reveal its covariance.
    responses = np.array([draw_level(y, noise_variance, *prior, unit) - mean for unit in np.eye(PERIODS)])
    covariance = responses.T @ responses
    np.testing.assert_allclose(mean, expected.smoothed_state[0], atol=1e-10)
    np.testing.assert_allclose(covariance.diagonal(), expected.smoothed_state_cov[0, 0], atol=1e-10)
    np.testing.assert_allclose(covariance.diagonal(1), expected.smoothed_state_autocov[0, 0, :-1], atol=1e-10)
