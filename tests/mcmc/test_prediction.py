"""Carrying a prior draw h steps past the sample must match a prior draw that is h periods longer."""

import numpy as np
import pytest
from scipy.stats import ks_2samp

from tests.mcmc.test_joint_distribution import CASES

ROWS, STEPS, DRAWS = 6, 8, 3000


def prior_draws(name, periods, rng):
    sampler, set_from_prior, (_, size), _ = CASES[name]
    X = np.column_stack([np.ones(periods), rng.standard_normal((periods, size - 1))])
    chain = sampler._start(X, rng.standard_normal(periods), [f"x{j}" for j in range(size)])
    draws = []
    for _ in range(DRAWS):
        set_from_prior(chain, rng)
        draws.append({key: np.array(value) for key, value in (chain.paths() | chain.parameters()).items()})
    stacked = {key: np.array([draw[key] for draw in draws], dtype=float) for key in draws[0]}
    return {key: stacked.pop(key) for key in chain.paths()}, stacked


@pytest.mark.parametrize("name", ["tvp-ar", "tvp-bma", "local-level", "ucsv", "kp-ar", "gk-ar", "tvd", "tvs"])
def test_states_are_carried_the_whole_horizon(name):
    rng, (sampler, _, (_, size), _) = np.random.default_rng(0), CASES[name]
    x = np.array([1.0, -2.0, 1.5])[:size]

    def surprise(paths, means, variances):
        y = rng.normal(means, np.sqrt(variances))
        return np.abs(y - paths["coefficients"][:, ROWS - 1] @ x) / np.sqrt(
            paths["noise_variance"][:, ROWS - 1]
        )

    longer, _ = prior_draws(name, ROWS + STEPS, rng)
    expected = surprise(longer, longer["coefficients"][:, -1] @ x, longer["noise_variance"][:, -1])
    paths, parameters = prior_draws(name, ROWS, rng)
    draws = {key: path[:, -1] for key, path in paths.items()} | parameters
    assert ks_2samp(surprise(paths, *sampler.carry_forward(draws, x, STEPS, rng)), expected).pvalue > 0.002
    assert ks_2samp(surprise(paths, *sampler.carry_forward(draws, x, 0, rng)), expected).pvalue < 1e-4
