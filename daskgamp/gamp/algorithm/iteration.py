"""The loop around `one_pass`: start, learn the prior and the noise, restart, and stop."""

import math
from functools import partial

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.errors import FitError
from daskgamp.gamp.algorithm import addons, columns, fused, operators
from daskgamp.gamp.algorithm.addons import Learning
from daskgamp.gamp.algorithm.columns import MEAN, VARIANCE
from daskgamp.gamp.algorithm.damping import Damping
from daskgamp.gamp.algorithm.hybrid import Joint
from daskgamp.gamp.algorithm.methods import Method
from daskgamp.gamp.algorithm.noise import NoiseRule, ResidualSums
from daskgamp.gamp.algorithm.one_pass import Fixed, Report, State, one_pass
from daskgamp.gamp.algorithm.priors import FIXED, Start
from daskgamp.gamp.algorithm.rows import NOISE, NoiseLaw, assign_noise, clear_rows, residual_sums, rows_of
from daskgamp.gamp.blocks import Block
from daskgamp.gamp.frame import Frame
from daskgamp.gamp.problem import FitTask, Solution

_WARM_UP = 20
_FIRST_DAMPING = 0.7
# Residual sums of squares, as multiples of Σy².
_RESTART_AT, _DIVERGED_AT, _PUBLISHED_DIVERGED_AT = 10.0, 100.0, 1e6


def solve(task: FitTask, method: Method, frame: Frame) -> Solution:
    blocks, adaptive, least_age = task.blocks, method.damping is None, _least_age(method)
    fixed, state = _start(task, method, frame, 0, float(method.damping or _FIRST_DAMPING), Joint())
    iteration, shared = blocks.resume() or (0, None)
    state = state if shared is None else State.unflatten(shared)
    residuals, block = ResidualSums(0.0, blocks.shape[0], 0.0), blocks.whole
    while iteration < method.max_iterations:
        ceiling = _RESTART_AT * fixed.response_squares * 4**state.restarts
        holding = state.joint.holding(state.age, len(fixed.unit))
        correlated = len(state.joint.columns) > 0
        if block and task.overlap == 1 and fused.suits(method, block):
            made, change, residuals = fused.iterate(
                block, fixed, state, method.max_iterations - iteration, ceiling
            )
            iteration += made
        else:
            change, residuals = _iterate(fixed, state, task.varying, warming_up=state.age + 1 < least_age)
            iteration += 1
        if len(state.joint.columns) and not correlated and iteration < method.max_iterations:
            # What was learnt without joint columns would mislead.
            fixed, state = _start(task, method, frame, 0, float(method.damping or 1.0), state.joint)
        elif adaptive and not (residuals.squares <= ceiling and change < math.inf):
            damping = min(state.damping.value, _FIRST_DAMPING**state.restarts) / 2
            fixed, state = _start(task, method, frame, state.restarts + 1, damping, state.joint)
        elif not change < math.inf:
            raise _diverged(method, iteration)
        elif change <= method.tolerance and state.age >= least_age and not holding:
            return _solution(task, fixed, state, residuals, iteration, converged=True)
        if iteration < method.max_iterations:
            blocks.end_pass(iteration, change, state.damping.value, state.flatten)
    return _solution(task, fixed, state, residuals, method.max_iterations, converged=False)


def _least_age(method: Method) -> int:
    warms_up = method.prior.learning(True) is not method.prior.learning(False)
    warms_up |= method.noise.warm_up() is not method.noise
    return _WARM_UP + 1 if warms_up and not method.published else 0


def _start(
    task: FitTask, method: Method, frame: Frame, restarts: int, damping: float, joint: Joint
) -> tuple[Fixed, State]:
    blocks, width = task.blocks, len(frame.basis.unit)
    level, variance = (1.0, 1.0) if method.published else (0.5, 0.5 / width)
    nonzero, level = 0.25 * blocks.shape[0], level / task.overlap  # More noise would hide a short signal.
    if len(joint.columns):  # A wide slab for each of them favours no choice among them.
        nonzero, variance = len(joint.columns), variance * len(joint.columns) / 2
    squares = blocks.sum(clear_rows, level, task.overlap)
    fixed = Fixed(blocks, method, frame.basis.unit, task.protected, squares, task.overlap)
    convert = partial(frame.basis.convert_prior, scale=frame.scale, flat=task.protected)
    start = Start(nonzero, width, variance, convert)
    hyper, variances = method.prior.start(start)
    pooled = np.zeros(width)
    if task.varying:
        convert = partial(frame.addon_basis.convert_prior, scale=frame.scale, flat=np.zeros(width, bool))
        pooled = method.prior.start_addons(start._replace(convert=convert))
        blocks.map(addons.start, frame.addon_basis.unit * ~task.constant, pooled)
    moments, step = np.array([np.zeros(width), variances * (not len(joint.columns))]), np.zeros(width)
    return fixed, State(
        moments, moments.copy(), step, hyper, pooled, NoiseLaw(level), Damping(damping), restarts, joint
    )


def _iterate(fixed: Fixed, state: State, varying: bool, warming_up: bool) -> tuple[float, ResidualSums]:
    """Learn the prior, pass, and learn the noise. Gives the change that the stopping rule sees."""
    method, level = fixed.method, state.law.level
    learning = _learn_prior(fixed, state, varying, warming_up) if state.age else FIXED
    noise = method.noise.warm_up() if warming_up else method.noise
    if method.passes == 1:
        moved, sd_step, size, residuals, evidence = one_pass(fixed, state, noise, learning, hold_noise=False)
    else:
        moved, sd_step, size, residuals, evidence = _several_passes(fixed, state, noise, learning, varying)
    if not method.noise.inside_pass and residuals.squares < math.inf and residuals.freedom > 0:
        state.law = noise.update(state.law, residuals, fixed.blocks.shape[0], state.damping.value)
    state.age += 1
    if not method.published:
        moved += sd_step + (math.sqrt(state.law.level) - math.sqrt(level)) ** 2
    change = math.sqrt(moved / size if method.relative and size else moved)
    if _review_joint(fixed, state, evidence, change):
        change = max(change, 1.0)  # so that the fit goes on
    return change, residuals


def _review_joint(fixed: Fixed, state: State, evidence: Floats, change: float) -> bool:
    """Whether the joint columns have changed."""
    method, joint = fixed.method, state.joint
    if not (change < math.inf and joint.is_due(state.age, change <= method.tolerance, state.restarts)):
        return False
    if method.published or not method.prior.mixture(state.hyper):
        return False
    inclusion = method.prior.details(state.hyper)["inclusion_probability"]
    return joint.review(fixed.blocks, fixed.unit, evidence, inclusion)


def _learn_prior(fixed: Fixed, state: State, varying: bool, warming_up: bool) -> Learning:
    """Update the constant parts' prior, and return the rule by which the blocks update the add-ons'."""
    prior = fixed.method.prior
    learning = prior.learning(False)
    if learning is not FIXED:
        columns.learn_variances(state.hyper, state.moments, *prior.learning(warming_up))
    elif varying:
        state.pooled = prior.pool_addons(fixed.blocks, state.pooled)
    return learning


def _several_passes(
    fixed: Fixed, state: State, noise: NoiseRule, learning: Learning, varying: bool
) -> Report:
    """With the noise held, and the step measured over all the passes."""
    before = state.moments[MEAN].copy()
    if varying:
        fixed.blocks.map(addons.remember)
    for index in range(fixed.method.passes):
        report = one_pass(fixed, state, noise, FIXED if index else learning, hold_noise=index > 0)
    step = state.moments[MEAN] - before
    return report._replace(mean_step=step @ step + (fixed.blocks.sum(addons.moved_since) if varying else 0.0))


def _is_sound(fixed: Fixed, state: State, iteration: int) -> bool:
    """At the limit, the last step is still unchecked. At a fixed damping, a bad one is an error."""
    method = fixed.method
    squares = fixed.blocks.sum(_squared_residuals, columns.in_raw_units(state.moments, fixed.unit))
    if method.damping is None:
        return bool(squares <= fixed.response_squares)
    if not squares <= fixed.response_squares * (_PUBLISHED_DIVERGED_AT if method.published else _DIVERGED_AT):
        raise _diverged(method, iteration)
    return True


def _diverged(method: Method, iteration: int) -> FitError:
    return FitError(
        f"The fit had diverged by iteration {iteration}, at a fixed damping of {method.damping:g}. "
        'Use damping="adaptive", or orthogonalize=True if the regressors are strongly correlated.'
    )


def _solution(
    task: FitTask, fixed: Fixed, state: State, residuals: ResidualSums, iteration: int, converged: bool
) -> Solution:
    blocks, method = task.blocks, fixed.method
    details, covariance = method.prior.details(state.hyper), None
    if state.joint.precision and (mixture := method.prior.mixture(state.hyper)):
        covariance = state.joint.finish(
            state.moments, details["inclusion_probability"], task.protected, mixture
        )
    if not (converged or _is_sound(fixed, state, iteration)):
        state.moments, covariance = state.sound_moments, None
    noise = np.array([state.law.level])
    if method.noise.name != "constant":
        noise = np.concatenate(blocks.map(_noise_variances, state.law))
    solution = Solution(state.moments[MEAN], state.moments[VARIANCE], noise, iteration, converged)
    solution.log_noise_variance_sd = method.noise.log_sd(
        noise, state.law, blocks.shape[0] / task.overlap, residuals.freedom / task.overlap
    )
    solution.details, solution.covariance = details, covariance
    if method.noise.name == "stochastic" and not method.published:
        solution.next_noise_variance = residuals.squares / residuals.freedom  # the rule has no persistence
    if task.varying:
        learning = method.prior.learning(False)
        solution.addon_mean = blocks.collect(addons.means)
        solution.addon_variance = blocks.collect(addons.variances, learning)
        if learning is FIXED:
            solution.next_addon_variance = state.pooled * ~task.constant
    return solution


def _noise_variances(block: Block, law: NoiseLaw) -> Floats:
    if block.known_variance is not None:
        return block.known_variance
    rows = rows_of(block).copy()
    assign_noise(rows, *law)
    return rows[NOISE]


def _squared_residuals(block: Block, moments: Floats) -> float:
    rows = rows_of(block).copy()
    operators.sum_rows(block.X, block.y, moments, rows)
    return ResidualSums(*residual_sums(rows, 0.0)).squares
