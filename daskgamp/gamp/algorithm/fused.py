"""The `forecasting` preset's loop in one kernel, for a regression that fits in the processor's cache.

At that size the calls of a Python loop cost more than their arithmetic. The steps are the kernels that
`one_pass` uses, in its order.
"""

import math

import numpy as np

from daskgamp._arrays import Bools, Floats
from daskgamp._jit import kernel
from daskgamp.gamp.algorithm import addons, columns, operators, rows
from daskgamp.gamp.algorithm.damping import Damping, Pace, steer
from daskgamp.gamp.algorithm.methods import PRESETS, Method
from daskgamp.gamp.algorithm.noise import ForecastingVolatility, ResidualSums, forecasting_law
from daskgamp.gamp.algorithm.one_pass import Fixed, State
from daskgamp.gamp.algorithm.priors import SBL
from daskgamp.gamp.algorithm.rows import NoiseLaw
from daskgamp.gamp.blocks import Block

_LARGEST = 2**17  # values of X
# By then the prior has dropped most columns: their prior variances are within this factor of the floor.
_FIRST_ITERATIONS, _NEAR_FLOOR = 6, 10
# A row's add-ons that add less variance than this to a standardised fit never come back.
_DROPPED_ADDONS = 1e-6
# About how far the dropped parts move when they catch up, so it is no use to settle further without them.
_NEARLY_SETTLED = 1e-8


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


def as_published(X: Floats, y: Floats) -> tuple[Floats, float, bool]:
    """The preset on arrays that need no checks: around one small fit, `fit` adds a third.

    Gives the sum of the constant parts and all add-ons, the last row's noise variance, and the verdict.
    Dropped columns and add-ons hardly move, so they stand still while the others settle. The last iterations,
    which give the verdict, are of everything again. A fit that does not settle in good time is left to `fit`.
    """
    method, width = PRESETS["forecasting"], X.shape[1]
    # Read-only, as `fit` passes it, so that the same compiled kernels serve.
    X = np.ascontiguousarray(X).view()
    X.flags.writeable = False
    block, ones, learning = Block(0, X, y), np.ones(width), method.prior.learning(False)
    rows.clear_rows(block, 1.0)
    addons.start(block, ones, ones)
    transposed, own = np.ascontiguousarray(X.T), addons.addons_of(block)
    age, level, pace = 0, 1.0, Damping(1.0).pace

    def settles(
        transposed: Floats,
        y: Floats,
        moments: Floats,
        priors: Floats,
        limit: int,
        swept: Floats = X,
        tolerance: float = method.tolerance,
    ) -> bool:
        nonlocal age, level
        count = len(priors)
        made, change, (level, *_), _, _ = _iterate(
            (transposed, y, ones[:count], np.zeros(count, bool)),
            (moments, moments, np.zeros(count), priors),
            (swept, *own[1:]),
            (*learning,),
            (age, level, pace),
            False,
            (tolerance, math.inf, math.inf),
            limit,
        )
        age += made
        return change <= tolerance

    moments, priors = np.array([np.zeros(width), ones]), ones.copy()
    if not (converged := settles(transposed, y, moments, priors, _FIRST_ITERATIONS)):
        dropped = priors < _NEAR_FLOOR * max(learning.base, learning.least)
        (kept,) = (~dropped).nonzero()
        few = moments.take(kept, axis=1), priors[kept]
        rest = y - (moments[columns.MEAN] * dropped) @ transposed
        swept = X if own.rows[rows.ADDON_SPREAD].max() > _DROPPED_ADDONS else X[:0]
        if settles(transposed[kept], rest, *few, method.max_iterations // 2, swept, _NEARLY_SETTLED):
            moments[:, kept], priors[kept] = few
            converged = settles(transposed, y, moments, priors, method.max_iterations // 4)
    total = moments[columns.MEAN] + addons.totals(block)
    return total, own.rows[rows.NOISE, -1], converged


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
