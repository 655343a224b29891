"""The one solver, against the Gaussian formulas and against weighted draws."""

import numpy as np
import pytest

import daskgamp as dg
from daskgamp.series.conditioning import conditioned
from daskgamp.series.measurements import Average, Condition, Measurements, Shift
from daskgamp.series.ranges import POSITIVE, UNBOUNDED, Range

WALK = 0.01 * np.minimum.outer(np.arange(1.0, 5), np.arange(1.0, 5))
SHARE = Range(0.0, 10.0)


def drawn(conditions, scale, count=20_000):
    """Four steps of a random walk from 0, without and with the conditions."""
    rng, h = np.random.default_rng(0), Measurements(conditions, [scale])
    prior = rng.multivariate_normal(np.zeros(4), WALK, count)[:, h.periods]
    errors = h.sd * rng.standard_normal((1, count, len(h.sd)))
    covariance = WALK[np.ix_(h.periods, h.periods)]
    return prior, conditioned(h, prior[None], errors, np.zeros((1, 1, len(covariance))), covariance[None]).x[
        0
    ]


@pytest.mark.parametrize("sd", [0.0, 0.05, 0.3])
@pytest.mark.parametrize("of", ["link", "levels"])
def test_a_measurement_of_a_mean_gives_the_gaussian_posterior(sd, of):
    _, x = drawn([Condition(0, 0.2, Average(range(4), 0.25), sd=sd, of=of)], UNBOUNDED)
    with_mean = WALK.mean(axis=1)
    gain = with_mean / (WALK.mean() + sd**2)
    np.testing.assert_allclose(x.mean(axis=0), 0.2 * gain, atol=0.003)
    np.testing.assert_allclose(np.cov(x.T), WALK - np.outer(gain, with_mean), atol=0.001)


def test_a_curved_condition_holds_in_every_draw_and_they_are_like_those_that_meet_it_by_chance():
    by = {0: 0.0, 1: 0.5, 2: -0.2, 3: 0.4}
    now, before = Average([2, 3], 0.5), Average([0, 1], 0.5)
    prior, x = drawn([Condition(0, -0.05, now, before, of="logs", shifts=[Shift(POSITIVE, by)])], POSITIVE)

    def growth(cells):
        levels = np.exp(cells + list(by.values()))
        return np.log(levels[:, 2:].sum(axis=1) / levels[:, :2].sum(axis=1))

    np.testing.assert_allclose(growth(x), -0.05, atol=1e-9)
    near = prior[np.argsort(np.abs(growth(prior) + 0.05))[:2000]]
    np.testing.assert_allclose(x.mean(axis=0), near.mean(axis=0), atol=0.01)
    np.testing.assert_allclose(x.std(axis=0), near.std(axis=0), rtol=0.06)


@pytest.mark.parametrize(
    ("scale", "condition"),
    [
        (POSITIVE, Condition(0, 0.1, Average([3]), Average([1]), of="logs")),
        (POSITIVE, Condition(0, 0.1, Average([3]), Average(known=1.2), of="logs")),
        (UNBOUNDED, Condition(0, 0.1, Average([2, 3], 0.5), Average([1], 0.5, 0.3), of="levels")),
        (SHARE, Condition(0, 5.5, Average([2]), of="levels")),
    ],
)
def test_a_linear_form_says_the_same(scale, condition):
    condition = condition._replace(shifts=[Shift(scale, {1: 0.3, 2: -0.1, 3: 0.2})])
    assert condition.linear(scale).of == "link"
    np.testing.assert_allclose(
        drawn([condition.linear(scale)], scale, 50)[1], drawn([condition], scale, 50)[1], atol=1e-6
    )


def test_a_mean_beyond_a_bound_is_refused():
    with pytest.raises(dg.InputError, match="no path meets eleven"):
        drawn([Condition(0, 11.0, Average([0, 1], 0.5), of="levels", label="eleven")], SHARE, 50)


@pytest.mark.parametrize("of", ["link", "levels"])
def test_many_means_at_once_get_the_dense_kalman_update(of):
    """There are enough cells for sparse products. Each of two groups has its own covariance."""
    rng, size = np.random.default_rng(1), 270
    values, sds = rng.normal(size=size // 3), np.tile([0.0, 0.5], size // 6)
    conditions = [
        Condition(0, value, Average(range(3 * at, 3 * at + 3), 1 / 3), sd=sd, of=of)
        for at, (value, sd) in enumerate(zip(values, sds, strict=True))
    ]
    roots, draws = rng.normal(size=(2, size, size)), rng.normal(size=(2, 4, size))
    covariance, errors = roots @ roots.mT, sds * rng.normal(size=(2, 4, len(sds)))
    x = conditioned(
        Measurements(conditions, [UNBOUNDED]), draws, errors, np.zeros((2, 1, size)), covariance
    ).x
    J = np.kron(np.eye(len(sds)), np.full(3, 1 / 3))
    gain = covariance @ J.T @ np.linalg.inv(J @ covariance @ J.T + np.diag(sds**2))
    np.testing.assert_allclose(x, draws + (values + errors - draws @ J.T) @ gain.mT, atol=1e-6)
