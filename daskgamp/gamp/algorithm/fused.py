"""The `forecasting` preset's loop in one kernel, for a regression that fits in the processor's cache.

At that size the calls of a Python loop cost more than their arithmetic. The steps are the kernels that
`one_pass` uses, in its order.
"""

import math

import numpy as np

from daskgamp._arrays import Bools, Floats
from daskgamp._jit import kernel
from daskgamp.gamp.algorithm import addons, columns, operators, rows
from daskgamp.gamp.algorithm.damping import Pace, steer
from daskgamp.gamp.algorithm.methods import Method
from daskgamp.gamp.algorithm.noise import ForecastingVolatility, ResidualSums, forecasting_law
from daskgamp.gamp.algorithm.one_pass import Fixed, State
from daskgamp.gamp.algorithm.priors import SBL
from daskgamp.gamp.algorithm.rows import NoiseLaw
from daskgamp.gamp.blocks import Block

_LARGEST = 2**17  # values of X


def suits(method: Method, block: Block) -> bool:
    return (
        isinstance(method.noise, ForecastingVolatility)
        and isinstance(method.prior, SBL)
        and addons.has_addons(block)
        and block.X.size <= _LARGEST
    )


def iterate(
    block: Block, fixed: Fixed, state: State, limit: int, restart_at: float
) -> tuple[int, float, ResidualSums]:
    """Update the state in place. Returns the iterations made, and the last change and residual sums.

    With adaptive damping it returns early: when the damping must see the means, or when the squared
    residuals pass `restart_at`.
    """
    method, damping, adaptive = fixed.method, state.damping, fixed.method.damping is None
    if "transposed" not in block.state:
        block.state["transposed"] = np.ascontiguousarray(block.X.T)
    made, change, law, sums, damping.pace = _iterate(
        (block.state["transposed"], block.y, fixed.unit, fixed.protected),
        (state.moments, state.sound_moments, state.step, state.hyper),
        (*addons.addons_of(block),),
        (*method.prior.learning(False),),
        (state.age, state.law.level, damping.pace),
        adaptive,
        (float(method.tolerance), fixed.response_squares, restart_at if adaptive else math.inf),
        int(min(limit, damping.passes_to_snapshot) if adaptive else limit),
    )
    state.law, state.age = NoiseLaw(*law), state.age + made
    if adaptive and change < math.inf:
        damping.record(made, state.moments[columns.MEAN])
    return made, change, ResidualSums(*sums)


@kernel
def _iterate(
    data: tuple[Floats, Floats, Floats, Bools],
    constant_parts: tuple[Floats, Floats, Floats, Floats],
    addon_arrays: tuple[Floats, Floats, Floats, Floats, Floats, Floats],
    learning: tuple[float, float, float, float],
    start: tuple[int, float, Pace],
    adaptive: bool,
    thresholds: tuple[float, float, float],
    limit: int,
) -> tuple[int, float, tuple[float, float, float, float], tuple[float, float, float], Pace]:
    transposed, y, unit, protected = data
    moments, sound_moments, step, prior_variance = constant_parts
    age, level, pace = start
    tolerance, sound_at, restart_at = thresholds
    state, offset = addon_arrays[-1], forecasting_law(level, 0.0, len(y), 0.0)[3]
    for made in range(1, limit + 1):
        damping, mean_damping = pace[0], pace[0] * pace[2]
        variance_damping = mean_damping if adaptive else 1.0
        rule = learning if age + made > 1 else (0.0, 0.0, 0.0, 0.0)
        if age + made > 1:
            columns.learn_variances(prior_variance, moments, *rule)
        operators.narrow_rows(transposed, y, columns.in_raw_units(moments, unit), state)
        squares, freedom, logs = rows.residual_sums(state, offset)
        level, weight, power, offset = forecasting_law(level, logs, len(y), variance_damping)
        rows.assign_noise(state, level, weight, power, offset)
        evidence = columns.gather(operators.narrow_columns(transposed, state, damping), moments, unit)
        addon_step = addons.sweep_arrays(*addon_arrays, *rule, mean_damping)[0]
        if adaptive and squares <= sound_at:
            for j in range(len(unit)):  # a slice assignment takes seconds to compile
                sound_moments[0, j], sound_moments[1, j] = moments[0, j], moments[1, j]
        posterior = columns.gaussian_posterior(evidence, prior_variance)
        mean_step, turn, _, _ = columns.relax(
            moments, posterior, evidence, protected, step, mean_damping, variance_damping
        )
        if adaptive and mean_step < math.inf:
            pace = steer(pace, math.sqrt(mean_step), turn)
        change = math.sqrt(addon_step + mean_step)
        if not (tolerance < change < math.inf and squares <= restart_at):
            break
    return made, change, (level, weight, power, offset), (squares, freedom, logs), pace
