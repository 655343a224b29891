"""Geweke's (2004) test, in independent replicates so that slow mixing cannot hide or fake an error.

Start at a prior draw, then alternate fresh data and a sweep. A correct sampler ends at a prior draw again.
"""

import inspect
import textwrap

import numpy as np
import pytest
from scipy.stats import rankdata

from daskgamp import mcmc
from daskgamp.mcmc.blocks import gamma_process, volatility
from daskgamp.mcmc.models import gk_ar, kp_ar, static, trend, tvd, tvp_ar, tvp_bma, tvs
from tests.mcmc import priors

THRESHOLD = 4.0  # standard errors; each case makes up to 200 comparisons
ROUNDS = 8

# name: sampler, prior, (rows, columns), replicates
CASES = {
    "tvp-ar": (mcmc.TVPAR(step_scale=0.3), priors.tvp_ar, (5, 2), 1500),
    "tvp-bma": (mcmc.TVPBMA(step_scale=0.3), priors.tvp_bma, (5, 3), 2000),
    "local-level": (mcmc.LocalLevel(), priors.local_level, (5, 1), 2000),
    "ucsv": (mcmc.UCSV(), priors.ucsv, (5, 1), 2000),
    "bma": (mcmc.BMA(spike=0.2, slab=1.5, noise_prior=(3, 2), protected=[0]), priors.bma, (6, 3), 2000),
    "lasso-wide": (mcmc.Lasso(noise_prior=(3, 2)), priors.lasso, (3, 5), 2000),
    "lasso": (mcmc.Lasso(noise_prior=(3, 2), protected=[0]), priors.lasso, (6, 3), 2000),
    "kp-ar": (mcmc.KPAR(regimes=4), priors.kp_ar, (6, 2), 1000),
    "gk-ar": (mcmc.GKAR(), priors.gk_ar, (6, 2), 1000),
    "tvd": (mcmc.TVD(protected=[0]), priors.tvd, (5, 3), 1000),
    "tvs": (mcmc.TVS(protected=[0]), priors.tvs, (4, 2), 1500),
}

# name: class, method, correct text, wrong text. Most are slips of the kind found in published code.
PLANTED = {
    "tvp-ar": (tvp_ar.DriftChain, "update_coefficients", "self.prior_degrees", "self.prior_degrees + 1"),
    "tvp-bma": (tvp_bma.SelectedDriftChain, "_update_step_covariance", " - (len(order) - size)", ""),
    "local-level": (trend.LocalLevelChain, "sweep", "self.prior, steps", "self.prior, np.append(steps, 0)"),
    "ucsv": (volatility.RandomWalkVolatility, "update", "1.0, 4.0", "1.0, 2.0"),
    "bma": (static.SelectionChain, "sweep", "self.variances,", "np.sqrt(self.variances),"),
    "lasso-wide": (static.Regression, "_draw_wide", " - rng.standard_normal(len(y))", ""),
    "lasso": (static.LassoChain, "sweep", "1 / rng.wald(means", "1 / rng.wald(2 * means"),
    "kp-ar": (kp_ar.RegimeChain, "_update_stay", "1 + (m < len(lengths) - 1)", "2"),
    "gk-ar": (gk_ar.BreakingWalk, "update", "= self.breaks\n", "= np.roll(self.breaks, 1)\n"),
    "tvd": (tvd.DimensionChain, "_update_choices", "(len(transitions) - 1)", "1"),
    "tvs": (gamma_process.GammaProcess, "update_counts", "rng.random(", "0.5 + 0.5 * rng.random("),
}


def statistics(chain):
    """The unknowns, the steps of the paths, and the fit to the data."""
    paths = chain.paths()
    coefficients = np.broadcast_to(paths["coefficients"], chain.X.shape)
    variance = np.broadcast_to(paths["noise_variance"], chain.y.shape)
    errors = (chain.y - (chain.X * coefficients).sum(axis=1)) / np.sqrt(variance)
    values = [*paths.values(), *chain.parameters().values(), errors, errors @ errors]
    values += [np.diff(coefficients, axis=0), np.diff(np.log(variance))]
    if isinstance(chain, tvs.SparsityChain):
        values += [chain.noise.counts, chain.scales[0].counts]
    return np.concatenate([np.ravel(value) for value in values])


def draw_data(chain, rng):
    paths = chain.paths()
    chain.y = rng.normal((chain.X * paths["coefficients"]).sum(axis=1), np.sqrt(paths["noise_variance"]))


def largest_discrepancy(name, seed=0, scale=1.0):
    """The largest t statistic for a change in the centre or the spread of any statistic's ranks."""
    sampler, set_from_prior, shape, replicates = CASES[name]
    rng = np.random.default_rng(seed)
    X = np.column_stack([np.ones(shape[0]), rng.standard_normal(shape)[:, 1:]])
    chain = sampler._start(X, rng.standard_normal(shape[0]), [f"x{j}" for j in range(shape[1])])
    chain.X, before, after = X, [], []
    for _ in range(int(replicates * scale)):
        set_from_prior(chain, rng)
        draw_data(chain, rng)
        before.append(statistics(chain))
        for _ in range(ROUNDS):
            draw_data(chain, rng)
            chain.sweep(rng)
        after.append(statistics(chain))
    moved = np.not_equal(before, after).any(axis=0)
    assert moved[np.ptp(before, axis=0) > 0].all(), "an unknown is never updated"
    ranks = rankdata(before + after, axis=0) / (2 * len(after)) - 0.5
    changes = np.subtract(*np.split(np.hstack([ranks, np.abs(ranks)]), 2))
    changes = changes[:, changes.any(axis=0)]
    return np.abs(changes.mean(axis=0) / changes.std(axis=0)).max() * np.sqrt(len(changes))


@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow
def test_a_sweep_keeps_the_joint_distribution(name):
    assert largest_discrepancy(name) < THRESHOLD


@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow
def test_a_planted_error_is_caught(name, monkeypatch):
    owner, method, correct, wrong = PLANTED[name]
    source = textwrap.dedent(inspect.getsource(getattr(owner, method)))
    assert source.count(correct) == 1
    scope = dict(vars(inspect.getmodule(owner)))
    exec(source.replace(correct, wrong), scope)
    monkeypatch.setattr(owner, method, scope[method])
    assert largest_discrepancy(name) > THRESHOLD
