"""Paths that join the densities of a quarterly target's coming quarters."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.forecasting.known.quarter import Quarter
from daskgamp.forecasting.paths.joint import JointProblem, Paths
from daskgamp.forecasting.paths.predictive import Predictive


class Density(NamedTuple):
    """A quarter's forecast, and the errors of the same forecast from earlier origins, the latest last."""

    predictive: Predictive
    errors: Floats


def quarterly_paths(
    problem: JointProblem, density_of: Callable[[Quarter], Density], rng: np.random.Generator
) -> Paths:
    """Each quarter takes evenly spaced quantiles of its density, so that the paths have its exact mean.

    Their order follows the correlation that successive quarters' errors have had. Targets are independent.
    """
    periods, count, levels, marginals = problem.periods, problem.paths, {}, {}
    for target, stream in zip(problem.targets, rng.spawn(len(problem.targets)), strict=True):
        known = target.levels_in(problem.known.panel).dropna()
        rows = [np.full(count, known.get(period, np.nan)) for period in periods if period <= known.index[-1]]
        level, shocks, before = np.full(count, known.iloc[-1]), np.zeros(count), None
        for period in periods[len(rows) :]:
            horizon = target.horizon_of(problem.origin, period)
            density = density_of(Quarter.of(problem.known, target, horizon, problem.window))
            link = 0.0 if before is None else _rank_correlation(before.errors, density.errors)
            shocks = link * shocks + np.sqrt(1 - link**2) * stream.standard_normal(count)
            quantiles = density.predictive.quantiles((np.arange(count) + 0.5) / count)
            level = target.level_after(level, quantiles[shocks.argsort().argsort()], 1)
            rows.append(level)
            marginals[target.name, horizon], before = density.predictive, density
        levels[target.name] = np.array(rows)
    return Paths(periods, levels, all(one.converged for one in marginals.values()), marginals)


def _rank_correlation(first: Floats, second: Floats) -> float:
    count = min(len(first), len(second))
    pairs = np.array([first[-count:], second[-count:]])
    ranks = pairs[:, np.isfinite(pairs).all(axis=0)].argsort(axis=1).argsort(axis=1)
    return float(np.corrcoef(ranks[0], ranks[1])[0, 1].clip(-0.99, 0.99)) if ranks.shape[1] > 2 else 0.0
