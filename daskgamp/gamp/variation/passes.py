"""One pass: the Kalman smoother, then one step for every level and variance."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from daskgamp._arrays import Floats
from daskgamp.gamp.blocks import Block, Blocks
from daskgamp.gamp.joint import propagation
from daskgamp.gamp.problem import FitTask
from daskgamp.gamp.variation import kalman, levels, rows, volatility
from daskgamp.gamp.variation.model import Model
from daskgamp.gamp.variation.prices import Rules

SMALLEST_NOISE = 1e-16  # as a share of y's mean square
_LARGEST_NOISE = 100.0


@dataclass(slots=True)
class Steps:
    """The last pass's steps, from which the next takes its length."""

    variances: Floats  # of the log variances and the log odds of jumps
    pace: Floats  # multiplies each of those
    levels: Floats  # in standard errors, before damping
    damping: float  # of the levels' priors, the levels outside the joint set, and the rows' jumps


def run_pass(
    problem: FitTask, model: Model, rules: Rules, steps: Steps, noise_rule: str
) -> tuple[Model, float]:
    """Also returns the largest undamped change: of a level in standard errors, or of a variance in logs."""
    blocks, flat, before, damping = problem.blocks, rules.flat(model), model.levels["mean"], steps.damping
    filtered, edges = filter_blocks(blocks, model)
    model, root = levels.solve_joint(model, filtered.gram, flat, damping)
    rotation = kalman.rotation((model.levels["mean"] - before)[model.joint], root)
    totals, column_sums = blocks.sum(_finish_block, model, rotation, damping, rules.overlap, each=edges)
    sums = rows.RowSums(*totals)
    if len(model.joint) < len(model.levels):
        model = levels.solve_outside(model, column_sums, damping)
    noise_ratio, volatility_change = _step_noise(problem, model, sums, root, noise_rule)
    model = levels.learn_prior(model, flat, rules.prior_counts, sums.information, damping)
    largest = _LARGEST_NOISE * rules.overlap / model.noise
    step = _variance_step(model, sums, min(max(noise_ratio, SMALLEST_NOISE / model.noise), largest))
    model = _move_variances(model, step * _pace(step, steps, problem.damping))
    moved = (model.levels["mean"] - before) / (damping * np.sqrt(model.levels["variance"] + 1e-100))
    _adapt_damping(moved, steps, problem.damping)
    row_change = np.sqrt((sums.spread_change + volatility_change) / blocks.shape[0])
    return model, float(np.max([np.abs(moved).max(), np.abs(step).max(), row_change]))


def filter_blocks(blocks: Blocks, model: Model) -> tuple[kalman.Filtered, list[kalman.Edges]]:
    """The first half of a pass."""
    return kalman.combine(blocks.map(_summarise_block, model), model)


def _summarise_block(block: Block, model: Model) -> kalman.Filtered:
    rows.send_rows(block, model)
    return kalman.summarise(block, model)


def _finish_block(
    block: Block, edges: kalman.Edges, model: Model, rotation: Floats, damping: float, overlap: int
) -> tuple[tuple, Floats]:
    kalman.smooth(block, edges, model, rotation)
    outside = rows.column_sums(block) if len(model.joint) < len(model.levels) else np.zeros(0)
    return rows.weigh_rows(block, model, damping, overlap), outside


def _adapt_damping(step: Floats, steps: Steps, fixed: float | None) -> None:
    """Tighten when a step undoes much of the last one, and otherwise loosen."""
    turned = step @ steps.levels < -0.4 * (steps.levels @ steps.levels)
    steps.damping = fixed or min(max(steps.damping * (0.5 if turned else 1.15), 0.02), 1.0)
    steps.levels = step


def _step_noise(
    problem: FitTask, model: Model, sums: rows.RowSums, root: Floats, rule: str
) -> tuple[float, float]:
    """Update the volatility. Returns a factor for the overall noise, and the sum of squared log changes."""
    if rule == "known":
        return 1.0, 0.0
    if rule == "stochastic":
        return volatility.stochastic(problem.blocks)
    # Choosing among levels fits a little of the noise, beyond what their Gaussian sites do.
    joint = model.levels[model.joint]
    overfit = propagation.missing_variance(joint, np.einsum("ij,ij->i", root, root)) @ joint["data_precision"]
    ratio = float(_fixed_point_ratio(sums.noise_squares + overfit, sums.noise_precision))
    return ratio, volatility.persistent(problem.blocks, problem.overlap) if rule == "persistent" else 0.0


def _fixed_point_ratio(squares: Floats | float, freedom: Floats | float) -> Floats | float:
    """MacKay's factor for a variance that accounts for `freedom` degrees of freedom.

    Counting up to one fewer leans toward the posterior mean, which is above the mode, and keeps a
    variance from creeping toward zero for ever.
    """
    return (squares + 1e-100) / (freedom - freedom / (freedom + 1.5) + 1e-100)


def _variance_step(model: Model, sums: rows.RowSums, noise_ratio: float) -> Floats:
    """Steps for the logs of the noise, drift and jump variances, then EM's for the log odds of jumps."""
    rates, counts = rows.rates(model), sums.counts + 0.01
    counts[0] += 1 + rows.CALM_SHARE * sums.counts.sum()
    drift_ratio = _fixed_point_ratio(*sums.drifts)
    ratios: list[ArrayLike] = [
        [noise_ratio],
        np.where(model.drifts["fixed"], 1.0, drift_ratio),
        (sums.jump_squares + 1e-100) / (sums.jump_precision + 1e-100),
        counts[1:] / rates[1:] * (rates[0] / counts[0]),
    ]
    step = np.log(np.concatenate(ratios))
    step[0], step[1:] = max(step[0], -10), step[1:].clip(-4, 2)
    return step


def _pace(step: Floats, steps: Steps, damping: float | None) -> Floats | float:
    """Lengthen a step that keeps its direction, and shorten one that turns."""
    if len(steps.variances) != len(step):
        steps.pace = np.ones(len(step))
    else:
        # If a share r of the last step remains, that step was short by a factor 1 / (1 − r).
        remaining = step * steps.variances / (steps.variances**2 + 1e-12)
        steps.pace = (steps.pace / (1 - remaining.clip(-1, 0.33))).clip(0.2, 10)
    steps.variances = step
    return damping or np.minimum(steps.pace, np.maximum(1 / (np.abs(step) + 1e-9), 1))


def _move_variances(model: Model, step: Floats) -> Model:
    drifts, jumps, factors = model.drifts.copy(), model.jumps.copy(), np.exp(step)
    first_jump, first_rate = 1 + len(drifts), 1 + len(drifts) + len(jumps)
    drifts["variance"] *= factors[1:first_jump]
    if len(jumps):
        jumps["variance"] *= factors[first_jump:first_rate]
        odds = rows.rates(model) * np.append(1.0, factors[first_rate:])
        jumps["rate"] = odds[1:] / odds.sum()
    return model._replace(noise=model.noise * factors[0], drifts=drifts, jumps=jumps)
