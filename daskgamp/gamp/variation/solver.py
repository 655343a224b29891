"""The loop: pass messages, step the variances toward their fixed point, and review which terms exist."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from daskgamp._arrays import Floats, Ints
from daskgamp.gamp.blocks import Blocks, Shared
from daskgamp.gamp.problem import Problem, Solution
from daskgamp.gamp.variation import chains, levels, rows, search, volatility
from daskgamp.gamp.variation.model import DRIFT, JUMP, LEVEL, Model, steady_drift
from daskgamp.gamp.variation.posterior import summarise
from daskgamp.gamp.variation.search import Rules

_MAX_PASSES = 1000
_TOLERANCE = 1e-3
_ROUGHLY = 0.1  # a change this small is settled enough for a review
_PATIENCE = 6  # passes before a review in any case
_SWAPPING_PASSES = 25
_SMALLEST_NOISE = 1e-16


@dataclass(slots=True)
class Progress:
    """What the loop remembers besides the model."""

    admissions: Ints  # kinds × columns
    last_step: Floats  # of the log variances and log odds
    pace: Floats  # multiplies each such step
    last_shift: Floats  # of the levels outside the joint set
    damping: float = 0.5  # of those levels
    unreviewed: int = 0  # passes since the last review
    settled: bool = False  # whether that review changed nothing
    searched: bool = False  # whether any review has changed nothing


def solve(problem: Problem, variation: str) -> Solution:
    """Fit with `variation` "jumps", "drift", "auto" (both) or "none"."""
    blocks = problem.blocks
    tolerance = _TOLERANCE if problem.tolerance is None else problem.tolerance
    model, rules, progress = _start(problem, variation)
    done = 0
    if resumed := blocks.resume():
        done, (model, progress) = resumed[0], _restore(resumed[1])
    converged, iteration = False, done
    for iteration in range(done + 1, (problem.max_iterations or _MAX_PASSES) + 1):
        model, smoothed, change = _one_pass(problem, model, rules, progress)
        progress.unreviewed += 1
        if _review_is_due(progress, change, tolerance):
            model = _review(blocks, model, smoothed, rules, progress)
            converged = bool(progress.settled and change <= tolerance)
            if problem.noise == "stochastic" and not progress.searched:
                converged = False
            progress.searched |= progress.settled
        if converged:
            break
        if iteration <= _SWAPPING_PASSES:
            model = _choose_joint(model, rules)
        blocks.end_pass(iteration, change, progress.damping, lambda: _checkpoint(model, progress))  # noqa: B023
    return summarise(problem, model, rules.flat(model), iteration, converged)


def _start(problem: Problem, variation: str) -> tuple[Model, Rules, Progress]:
    periods, columns = problem.blocks.shape
    squares, fourth_powers, products = problem.blocks.sum(rows.start_rows) / periods
    present = squares > 0
    varies = present & ~problem.constant
    given = np.full(columns, np.nan) if problem.drift_variance is None else problem.drift_variance
    rules = Rules(
        protected=problem.protected & present,
        may_drift=varies & np.isnan(given) & (variation in ("drift", "auto")),
        may_jump=varies & (variation in ("jumps", "auto")),
        noise_is_known=problem.noise == "known",
        unevenness=np.maximum(fourth_powers - squares**2, 0),
    )
    start = np.zeros(columns, dtype=LEVEL)
    start["prior_precision"], start["t_ratio"] = 1.0, products * np.sqrt(periods)
    start["data_precision"] = periods * present
    fixed = [
        steady_drift(column, given[column], fixed=True) for column in np.flatnonzero(varies & (given > 0))
    ]
    model = Model(
        levels=start,
        weights=levels.PRIOR_COUNTS / levels.PRIOR_COUNTS.sum(),
        joint=np.zeros(0, dtype=np.int64),
        drifts=np.concatenate([np.zeros(0, dtype=DRIFT), *fixed]),
        jumps=np.zeros(0, dtype=JUMP),
        noise=1.0,
        information=float(periods),
    )
    progress = Progress(np.zeros((3, columns), dtype=np.int64), np.zeros(0), np.zeros(0), np.zeros(columns))
    return _choose_joint(model, rules), rules, progress


def _choose_joint(model: Model, rules: Rules) -> Model:
    """The unshrunk levels, and the shrunk ones with the most evidence."""
    if len(model.joint) == len(model.levels):
        return model
    flat = rules.flat(model)
    # Members get a head start, so that the set comes to rest.
    evidence = (np.abs(model.levels["t_ratio"]) * np.where(model.outside, 1.0, 1.5) + ~model.outside).round(6)
    shrunk = np.flatnonzero(~flat & (model.levels["data_precision"] > 0))
    strongest = shrunk[np.argsort(-evidence[shrunk], kind="stable")[: levels.JOINT_COLUMNS]]
    return model._replace(joint=np.union1d(np.flatnonzero(flat), strongest))


def _one_pass(
    problem: Problem, model: Model, rules: Rules, progress: Progress
) -> tuple[Model, chains.Smoothed, float]:
    """Also returns the largest change: of a level in standard errors, or of a variance in logarithms."""
    blocks, flat, before = problem.blocks, rules.flat(model), model.levels["mean"]
    blocks.map(rows.send_rows, model)
    model, root = levels.solve_joint(model, chains.forward(blocks, model).gram, flat)
    shift = (model.levels["mean"] - before)[model.joint]
    smoothed = chains.backward(blocks, model, chains.rotation(shift, root))
    sums = rows.RowSums(*blocks.sum(rows.weigh_rows, model))
    changes = [np.max(np.abs(shift) / np.sqrt(model.levels["variance"][model.joint]), initial=0.0)]
    changes.append(np.sqrt(sums.spread_change / blocks.shape[0]))
    if len(model.joint) < len(model.levels):
        model, change = _step_outside(problem, model, progress)
        changes.append(change)
    # Choosing among levels fits a little of the noise, beyond what their Gaussian stand-ins do.
    overfit = levels.inclusion_doubt(model, root) @ model.levels["data_precision"][model.joint]
    # Counting one row fewer keeps the noise from vanishing where the coefficients could fit every row.
    noise_ratio = (sums.noise_squares + overfit + 1e-100) / max(
        sums.noise_precision - 1, sums.noise_precision / 2
    )
    # The paper's rule would absorb every jump and break, so it waits until the search has found them.
    if problem.noise == "persistent" or (problem.noise == "stochastic" and progress.searched):
        rule = (
            volatility.persistent(blocks) if problem.noise == "persistent" else volatility.stochastic(blocks)
        )
        changes.append(np.sqrt(rule.squared_change / blocks.shape[0]))
        noise_ratio = rule.noise_ratio or noise_ratio
    step = _variance_step(model, smoothed, sums, 1.0 if rules.noise_is_known else noise_ratio)
    model = model._replace(weights=levels.learn_weights(model, flat))
    model = _move_variances(model, step * _pace(step, progress, problem.damping))
    return model._replace(information=sums.information), smoothed, float(max(*changes, np.abs(step).max()))


def _step_outside(problem: Problem, model: Model, progress: Progress) -> tuple[Model, float]:
    """One damped GAMP step. The damping tightens whenever a step turns back on the last."""
    updated = levels.solve_outside(model, *problem.blocks.sum(rows.column_sums))
    shift = (updated["mean"] - model.levels["mean"]) * np.sqrt(updated["data_precision"])
    turned = shift @ progress.last_shift < 0
    progress.damping = problem.damping or min(progress.damping * (0.6 if turned else 1.15), 1.0)
    progress.last_shift = shift
    for moment in ("mean", "variance"):
        updated[moment] = model.levels[moment] + progress.damping * (updated[moment] - model.levels[moment])
    return model._replace(levels=updated), np.abs(shift).max()


def _variance_step(model: Model, smoothed: chains.Smoothed, sums: rows.RowSums, noise_ratio: float) -> Floats:
    """MacKay's step for the log of the noise, drift and jump variances, then EM's for the log odds of jumps."""
    tiny = 1e-100
    counts = sums.counts + 0.01
    # Imagined calm rows separate frequent small jumps from noise, which look alike.
    counts[0] += 1 + 0.02 * sums.counts.sum()
    odds = rows.rates(model)
    ratios = [
        [max(noise_ratio, _SMALLEST_NOISE / model.noise)],
        np.where(model.drifts["fixed"], 1.0, (smoothed.squared_score + tiny) / (smoothed.precision + tiny)),
        (sums.jump_squares + tiny) / (sums.jump_precision + tiny),
        (counts[1:] / counts[0]) / (odds[1:] / odds[0]),
    ]
    step = np.log(np.concatenate(ratios))
    step[1:] = step[1:].clip(-2, 2)
    return step


def _pace(step: Floats, progress: Progress, damping: float | None) -> Floats | float:
    """Lengthen a step that keeps its direction, and shorten one that turns."""
    if damping is not None:
        return damping
    if len(progress.last_step) != len(step):
        progress.pace = np.ones(len(step))
    else:
        # A step that has become a share r of the last was short by a factor 1 / (1 - r).
        share = step * progress.last_step / (progress.last_step**2 + 1e-16)
        progress.pace = (progress.pace / (1 - share.clip(-1, 0.33))).clip(0.2, 10)
    progress.last_step = step
    return np.minimum(progress.pace, np.maximum(1 / (np.abs(step) + 1e-9), 1))


def _move_variances(model: Model, step: Floats) -> Model:
    drifts, jumps, factors = model.drifts.copy(), model.jumps.copy(), np.exp(step)
    first_jump, first_rate = 1 + len(drifts), 1 + len(drifts) + len(jumps)
    drifts["variance"] *= factors[1:first_jump]
    jumps["variance"] *= factors[first_jump:first_rate]
    odds = rows.rates(model) * np.append(1.0, factors[first_rate:])
    jumps["rate"] = odds[1:] / odds.sum()
    return model._replace(noise=model.noise * factors[0], drifts=drifts, jumps=jumps)


def _review_is_due(progress: Progress, change: float, tolerance: float) -> bool:
    if progress.settled:
        return change <= tolerance or progress.unreviewed >= 3 * _PATIENCE
    return change <= max(_ROUGHLY, tolerance) or progress.unreviewed >= _PATIENCE


def _review(
    blocks: Blocks, model: Model, smoothed: chains.Smoothed, rules: Rules, progress: Progress
) -> Model:
    # A term that has entered and left twice stays out, so the search cannot cycle.
    departures = progress.admissions - search.census(model)
    move = search.best_move(blocks, model, smoothed, rules, departures >= 2)
    progress.unreviewed, progress.settled = 0, move is None
    if move is None:
        return model
    progress.admissions = progress.admissions + np.maximum(
        search.census(move.model) - search.census(model), 0
    )
    progress.last_step = np.zeros(0)
    return move.model._replace(joint=np.union1d(model.joint, move.model.chains))


def _checkpoint(model: Model, progress: Progress) -> Shared:
    return model._asdict() | {field.name: getattr(progress, field.name) for field in fields(progress)}


def _restore(shared: Shared) -> tuple[Model, Progress]:
    values: dict[str, Any] = {name: np.asarray(value)[()] for name, value in shared.items()}
    return Model(*map(values.pop, Model._fields)), Progress(**values)
