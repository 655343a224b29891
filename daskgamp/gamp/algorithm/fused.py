"""The `forecasting` preset's loop in one kernel, for a regression that fits in the processor's cache.

At that size the calls of a Python loop cost more than their arithmetic. The steps are the kernels that
`one_pass` uses, in its order.
"""

import math

import numpy as np

from daskgamp._arrays import Bools, Floats
from daskgamp._jit import kernel
from daskgamp.gamp.algorithm import addons, columns, operators, rows
from daskgamp.gamp.algorithm.methods import PRESETS, Method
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
        and method.damping is not None
        and addons.has_addons(block)
        and block.X.size <= _LARGEST
    )


def iterate(block: Block, fixed: Fixed, state: State) -> tuple[int, float, ResidualSums]:
    """Update the state in place. Returns the iterations, and the last change and residual sums."""
    method = fixed.method
    assert method.damping is not None
    iterations, change, law, sums = _iterate(
        (np.ascontiguousarray(block.X.T), block.y, fixed.unit, fixed.protected, state.moments, state.hyper),
        (*addons.addons_of(block),),
        (*method.prior.learning(False),),
        float(method.damping),
        float(method.tolerance),
        int(method.max_iterations),
    )
    state.law = NoiseLaw(*law)
    return iterations, change, ResidualSums(*sums)


def as_published(X: Floats, y: Floats) -> tuple[Floats, float, bool]:
    """The preset on arrays that need no checks: around one small fit, `fit` costs as much as the loop.

    Gives the sum of the constant parts and all add-ons, the last row's noise variance, and the verdict.
    """
    method, (count, width) = PRESETS["forecasting"], X.shape
    # Read-only, as `fit` passes it, so that the same compiled kernels serve.
    X = np.ascontiguousarray(X).view()
    X.flags.writeable = False
    block, ones = Block(0, X, y), np.ones(width)
    rows.clear_rows(block, 1.0)
    addons.start(block, ones, ones)
    moments = np.array([np.zeros(width), ones])
    constant_parts = (np.ascontiguousarray(X.T), y, ones, np.zeros(width, bool), moments, ones.copy())
    learning = (*method.prior.learning(False),)
    _, change, _, _ = _iterate(
        constant_parts, (*addons.addons_of(block),), learning, 1.0, method.tolerance, method.max_iterations
    )
    total = moments[columns.MEAN] + np.ones(count) @ addons.means(block)
    return total, rows.rows_of(block)[rows.NOISE, -1], change <= method.tolerance


@kernel
def _iterate(
    constant_parts: tuple[Floats, Floats, Floats, Bools, Floats, Floats],
    addon_arrays: tuple[Floats, Floats, Floats, Floats, Floats, Floats],
    learning: tuple[float, float, float, float],
    damping: float,
    tolerance: float,
    limit: int,
) -> tuple[int, float, tuple[float, float, float, float], tuple[float, float, float]]:
    transposed, y, unit, protected, moments, prior_variance = constant_parts
    state, step = addon_arrays[-1], np.zeros(len(unit))
    level, weight, power, offset = forecasting_law(1.0, 0.0, len(y), 0.0)
    for iteration in range(1, limit + 1):
        rule = learning if iteration > 1 else (0.0, 0.0, 0.0, 0.0)
        if iteration > 1:
            columns.learn_variances(prior_variance, moments, *rule)
        operators.narrow_rows(transposed, y, columns.in_raw_units(moments, unit), state)
        squares, freedom, logs = rows.residual_sums(state, offset)
        level, weight, power, offset = forecasting_law(level, logs, len(y), 1.0)
        rows.assign_noise(state, level, weight, power, offset)
        evidence = columns.gather(operators.narrow_columns(transposed, state, damping), moments, unit)
        moved = addons.sweep_arrays(*addon_arrays, *rule, damping)[0]
        posterior = columns.gaussian_posterior(evidence, prior_variance)
        change = math.sqrt(
            moved + columns.relax(moments, posterior, evidence, protected, step, damping, 1.0)[0]
        )
        if not tolerance < change < math.inf:
            break
    return iteration, change, (level, weight, power, offset), (squares, freedom, logs)
