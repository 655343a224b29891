"""From a converged model to coefficient paths, their variances, and the outlook for the next period."""

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.gamp.algorithm.noise import RULES
from daskgamp.gamp.algorithm.rows import NoiseLaw
from daskgamp.gamp.blocks import Block
from daskgamp.gamp.joint.averaging import covariances
from daskgamp.gamp.problem import FitTask, Solution
from daskgamp.gamp.variation import find_drift, kalman, levels, rows, volatility
from daskgamp.gamp.variation.model import Model, is_break, variance_per_period
from daskgamp.gamp.variation.passes import filter_blocks
from daskgamp.gamp.variation.prices import Rules

_ADDON_MEAN, _ADDON_VARIANCE, _PATH_VARIANCE = range(3)


def summarise(problem: FitTask, model: Model, rules: Rules, iterations: int, converged: bool) -> Solution:
    blocks, before = problem.blocks, model.levels["mean"]
    filtered, edges = filter_blocks(blocks, model)
    model, root = levels.solve_joint(model, filtered.gram, rules.flat(model), damping=0.0)
    model, root = levels.average_joint(model, root, rules.flat(model))
    rotation = kalman.rotation((model.levels["mean"] - before)[model.joint], root)
    solution = Solution(
        mean=model.levels["mean"].copy(),
        variance=model.levels["variance"].copy(),
        covariance=(model.joint, covariances(root)),
        noise_variance=np.array([model.noise / problem.overlap]),
        iterations=iterations,
        converged=converged,
        details=_details(model),
        breaks=sorted(
            (int(term["column"]), int(term["date"])) for term in model.drifts[is_break(model.drifts)]
        ),
    )
    _add_noise(solution, problem, model)
    solution.fitted_by_walks = blocks.sum(_fitted_by_walks, model) / blocks.shape[0]
    blocks.map(_trace, model, rotation, each=edges)
    # A walk that the search overlooked would stray from its average by a multiple of this.
    stray = find_drift.overlooked(blocks, model, rules) * blocks.shape[0]
    _add_outlook(solution, model, filtered, rotation, stray, blocks.shape[0])
    if not problem.constant.all():
        solution.addon_mean, solution.addon_variance, solution.path_variance = (
            blocks.collect(_paths, model, solution.variance, stray, blocks.shape[0], moment)
            for moment in range(3)
        )
    return solution


def _add_noise(solution: Solution, problem: FitTask, model: Model) -> None:
    blocks, name, level = problem.blocks, problem.noise, model.noise / problem.overlap
    if name != "constant":
        solution.noise_variance = level * np.concatenate(blocks.map(_row_values, "volatility"))
    if name == "persistent":
        solution.log_noise_variance_sd = np.sqrt(
            np.concatenate(blocks.map(_row_values, "log_volatility_variance"))
        )
        return
    squares, freedom = blocks.sum(volatility.residual_sums)
    solution.log_noise_variance_sd = RULES[name].log_sd(
        solution.noise_variance, NoiseLaw(level), blocks.shape[0] / problem.overlap, freedom
    )
    if name == "stochastic":
        solution.next_noise_variance = level * squares / freedom  # the rule has no persistence


def _details(model: Model) -> dict[str, np.ndarray]:
    count = len(model.levels)
    inclusion, jump_rate = model.levels["inclusion"].copy(), np.zeros(count)
    inclusion[model.jumps["column"]], jump_rate[model.jumps["column"]] = 1.0, model.jumps["rate"]
    regime = np.where(inclusion > 0.5, "constant", "absent")
    regime[model.jumps["column"]] = "jumping"
    regime[model.drifting] = "drifting"
    breaks = np.bincount(model.drifts["column"][is_break(model.drifts)], minlength=count)
    return {"regime": regime, "inclusion_probability": inclusion, "jump_rate": jump_rate, "breaks": breaks}


def _add_outlook(
    solution: Solution, model: Model, filtered: kalman.Filtered, rotation: Floats, stray: Floats, periods: int
) -> None:
    """The coefficients at T + 1. The last row's jump is gone by then, and a new jump or break may come."""
    walks = np.searchsorted(model.joint, model.drifting)
    last = filtered.state @ rotation
    solution.next_mean = solution.mean.copy()
    solution.next_mean[model.drifting] += last[:, 0]
    loadings = rotation[1:, 1:].copy()
    loadings[walks] -= last[:, 1:]
    covariance = loadings @ loadings.T
    covariance[np.ix_(walks, walks)] += filtered.covariance
    solution.drift_variance = np.zeros(len(solution.mean))
    np.add.at(solution.drift_variance, model.drifts["column"], variance_per_period(model.drifts, periods))
    variance = solution.variance.copy()
    variance[model.joint] = covariance.diagonal()
    variance[model.jumps["column"]] += model.jumps["rate"] * model.jumps["variance"]
    solution.next_variance = variance + solution.drift_variance + stray / 3
    np.fill_diagonal(covariance, 0.0)
    solution.next_covariance = model.joint, covariance


def _fitted_by_walks(block: Block, model: Model) -> float:
    """The degrees of freedom of the random walks, without those of the constant parts."""
    return float(kalman.drift_sums(block, model)[1].sum()) if len(model.drifts) else 0.0


def _row_values(block: Block, name: str) -> Floats:
    return block.state[name].copy()


def _trace(block: Block, edges: kalman.Edges, model: Model, rotation: Floats) -> None:
    """Keep what `_paths` needs, so that a streamed block's X is not read again."""
    block.state["walks"] = kalman.trace(block, edges, model, rotation)
    if len(model.jumps):
        block.state["jumps"] = np.array(_jump_moments(block, model))


def _paths(
    block: Block, model: Model, level_variance: Floats, stray: Floats, periods: int, moment: int
) -> Floats:
    if moment == _ADDON_MEAN:
        paths = np.zeros((len(block.y), len(stray)))
    else:
        elapsed = (block.start + np.arange(len(block.y))) / periods
        paths = np.outer(1 / 3 - elapsed * (1 - elapsed), stray)
    if moment == _PATH_VARIANCE:
        paths += level_variance
    paths[:, model.drifting] = block.state["walks"][moment]
    if len(model.jumps):
        mean, variance = block.state["jumps"]
        paths[:, model.jumps["column"]] += (mean if moment == _ADDON_MEAN else variance).T
    return paths


def _jump_moments(block: Block, model: Model) -> tuple[Floats, Floats]:
    mixture, size = rows.mixture(block, model), model.jumps["variance"][:, None]
    probability, variance = mixture.probability[1:], mixture.variance[1:]
    if_present = size * block.X.take(model.jumps["column"], axis=1).T * mixture.residual / variance
    spread = size * mixture.variance[0] / variance + (1 - probability) * if_present**2
    return probability * if_present, probability * spread
