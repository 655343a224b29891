"""Signs, zeros and narrative restrictions, against brute force and numerical derivatives."""

import numpy as np
import pytest
from scipy import linalg, stats

from daskgamp.structural.posterior import flat_posterior
from daskgamp.structural.responses import impulse_responses
from daskgamp.structural.restrictions import Contribution, Scheme, Share, ShockSign, Sign
from daskgamp.structural.signs import Restricted
from daskgamp.structural.weights import resampled
from jobs.accuracy.shocks import economy, regression_of

# Unequal units make the weights matter.
REGRESSION = regression_of((economy(periods=30)[0] - 100) * [1, 4, 0.5, 1], 1)
POSTERIOR, PLAIN = flat_posterior(REGRESSION), np.zeros(3, bool)


def sampled(restrictions, count, cumulated=PLAIN, regression=REGRESSION):
    scheme = Scheme(max(one.shock for one in restrictions) + 1, restrictions)
    draws = Restricted(regression, scheme, cumulated).draw(
        flat_posterior(regression), count, np.random.default_rng(0)
    )
    return draws, draws.factors @ draws.rotations


def unrestricted(count):
    """B, and the impact matrix."""
    rng = np.random.default_rng(1)
    factors = POSTERIOR.factors(count, rng)
    rotations, upper = np.linalg.qr(rng.standard_normal((count, 3, 3)))
    signs = np.sign(upper.diagonal(axis1=1, axis2=2))[:, None]
    return POSTERIOR.coefficients(factors, rng), factors @ (rotations * signs)


def distance(ours, theirs):
    """The largest Kolmogorov-Smirnov statistic of any element."""
    return stats.ks_2samp(ours, theirs, method="asymp").statistic.max()


def test_signs_and_shares_of_two_shocks_are_those_of_plain_rejection():
    signs = [Sign(0, 0, [0, 1], 1), Sign(0, 1, [1], 1), Sign(1, 2, [0], -1), Share(1, 2, 0.4)]
    draws, ours = sampled(signs, 10_000)
    coefficients, impact = unrestricted(150_000)
    later = coefficients[:, :, :3] @ impact
    share = impact[:, 2, 1] ** 2 / (impact[:, 2] ** 2).sum(axis=1)
    passes = np.all([impact[:, 0, 0] > 0, *(later[:, :2, 0].T > 0), impact[:, 2, 1] < 0, share > 0.4], axis=0)
    assert distance(ours, impact[passes, :, :2]) < 0.03
    # Each shock's direction is chosen, and not left to chance.
    assert draws.passed / (draws.passed + draws.rejected.sum()) == pytest.approx(4 * passes.mean(), rel=0.05)


def test_a_zero_gives_the_unrestricted_draws_that_lie_close_to_it():
    draws, ours = sampled([Sign(0, 0, [1], 0), Sign(0, 2, [0], 1)], 20_000)
    assert np.abs((draws.coefficients[:, :, :3] @ ours)[:, 0]).max() < 1e-12
    coefficients, impact = unrestricted(300_000)
    now = np.linalg.inv(impact)
    structural = np.stack([now, now @ coefficients[:, :, :3]], axis=1)

    def response(matrices):
        inverse = np.linalg.inv(matrices[:, 0])
        return (inverse @ matrices[:, 1] @ inverse)[:, 0, 0]

    near = (np.abs(value := response(structural)) < 0.3) & (impact[:, 2, 0] > 0)
    steps = 1e-6 * np.eye(18).reshape(-1, 2, 3, 3)
    slope = np.linalg.norm([response(structural[near] + step) - value[near] for step in steps], axis=0) / 1e-6
    close = impact[near][np.abs(value[near]) < 0.015 * slope, :, :1]
    assert distance(ours[resampled(draws.weights)], close) < 0.025 < distance(ours, close) / 2


def test_the_weights_of_zeros_are_the_papers_ratio_of_volume_elements():
    zeros = {0: [(0, 0), (3, 1)], 1: [(1, 2)], 2: []}
    regression, cumulated = regression_of(economy(periods=30)[0] - 100, 2), np.array([False, True, False])
    restrictions = [Sign(shock, series, [h], 0) for shock in zeros for h, series in zeros[shock]]
    draws, impacts = sampled([*restrictions, Sign(2, 0, [0], 1)], 5, cumulated, regression)
    filler = np.random.default_rng(0).standard_normal((3, 3))

    def mapped(vector):
        """From A0 and A+ to the restricted responses, and to B, Σ and each column's point on its sphere."""
        impact = np.linalg.inv(vector[:9].reshape(3, 3))
        coefficients, factor = impact @ vector[9:].reshape(3, 7), np.linalg.cholesky(impact @ impact.T)
        responses = impulse_responses(coefficients[None], 2, factor[None], 4, cumulated)[0]
        q, restricted, points = np.linalg.solve(factor, impact), [], []
        for shock, cells in zeros.items():
            rows = [*q.T[:shock], *(responses[cell] for cell in cells)]
            basis, upper = np.linalg.qr(np.array([*rows, *filler[len(rows) :]]).T)
            points += list((q[:, shock] @ basis * np.sign(upper.diagonal()))[len(rows) :])
            restricted += [responses[cell] @ q[:, shock] for cell in cells]
        return np.concatenate([restricted, coefficients.ravel(), (impact @ impact.T).ravel(), points])

    ratios = []
    for coefficients, impact, weight in zip(draws.coefficients, impacts, draws.weights, strict=True):
        now = np.linalg.inv(impact)
        vector = np.append(now, now @ coefficients)
        assert np.abs(mapped(vector)[:3]).max() < 1e-12
        jacobian = (
            np.array([mapped(vector + step) - mapped(vector - step) for step in 1e-6 * np.eye(30)]).T / 2e-6
        )
        volume = linalg.svdvals(jacobian[3:] @ linalg.null_space(jacobian[:3])).prod()
        ratios.append(abs(np.linalg.det(now)) ** -(2 * 3 + 7 + 1) / volume / weight)
    np.testing.assert_allclose(ratios, ratios[0], rtol=1e-5)


@pytest.mark.parametrize("importance", ["overwhelming", "most-important", "least-important", "negligible"])
def test_narrative_draws_are_those_of_plain_rejection_over_their_chance(importance):
    event = [Sign(0, 0, [0], 1), ShockSign(0, range(6, 7), -1), Contribution(0, range(5, 7), 1, importance)]
    draws, ours = sampled(event, 3000)
    coefficients, impact = unrestricted(100_000)
    shocks = np.linalg.solve(impact, REGRESSION.y[5:7].T - coefficients @ REGRESSION.x[5:7].T)
    effects = np.stack([(coefficients[:, :, :3] @ impact)[:, 1], impact[:, 1]], axis=2)

    def holds(effects, shocks):
        own, *others = np.abs(np.moveaxis((effects * shocks).sum(axis=-1), -1, 0))
        ranks = {
            "overwhelming": own > sum(others),
            "negligible": own < sum(others),
            "most-important": own > np.maximum(*others),
            "least-important": own < np.minimum(*others),
        }
        return ranks[importance] & (shocks[..., 0, 1] < 0)

    passing = np.flatnonzero(holds(effects, shocks) & (impact[:, 0, 0] > 0))[:3000]
    chances = holds(effects[passing, None], np.random.default_rng(2).standard_normal((1000, 3, 2))).mean(
        axis=1
    )
    theirs = impact[passing[resampled(1 / (chances + 1e-3))], :, :1]
    assert distance(ours[resampled(draws.weights)], theirs) < 0.07
    assert np.median(draws.weights) == pytest.approx(np.median(0.5 / chances), rel=0.15)
