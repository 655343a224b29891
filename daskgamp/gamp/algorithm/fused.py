"""The `forecasting` preset's loop in one kernel, for a regression that fits in the processor's cache.

At that size the calls of a Python loop cost more than their arithmetic. The steps are the kernels that
`iteration` uses, in its order.
"""

import math

import numpy as np

from daskgamp._arrays import Bools, Floats
from daskgamp._jit import kernel
from daskgamp.gamp.algorithm import addons, columns, operators, rows
from daskgamp.gamp.algorithm.methods import Method
from daskgamp.gamp.algorithm.noise import ForecastingVolatility, Sums, forecasting_law
from daskgamp.gamp.algorithm.priors import SBL
from daskgamp.gamp.algorithm.rows import NoiseLaw
from daskgamp.gamp.blocks import Block

_LARGEST = 2**17  # values of X


def suits(method: Method, block: Block) -> bool:
    return (
        isinstance(method.noise, ForecastingVolatility)
        and isinstance(method.prior, SBL)
        and method.damping is not None
        and "addons" in block.state
        and block.X.size <= _LARGEST
    )


def iterate(
    block: Block, method: Method, unit: Floats, protected: Bools, moments: Floats, prior_variance: Floats
) -> tuple[int, float, NoiseLaw, Sums]:
    """Update the state in place. Returns the iterations, and the last change, noise law and sums."""
    assert method.damping is not None
    iterations, change, law, sums = _iterate(
        (np.ascontiguousarray(block.X.T), block.y, unit, protected, moments, prior_variance),
        addons.arrays(block),
        (*method.prior.learning(False),),
        float(method.damping),
        float(method.tolerance),
        int(method.max_iterations),
    )
    return iterations, change, NoiseLaw(*law), sums


@kernel
def _iterate(
    constant_parts: tuple[Floats, Floats, Floats, Bools, Floats, Floats],
    addon_arrays: tuple[Floats, Floats, Floats, Floats, Floats, Floats],
    learning: tuple[float, float, float, float],
    damping: float,
    tolerance: float,
    limit: int,
) -> tuple[int, float, tuple[float, float, float, float], Sums]:
    transposed, y, unit, protected, moments, prior_variance = constant_parts
    state, step = addon_arrays[-1], np.zeros(len(unit))
    law = forecasting_law(1.0, 0.0, len(y), 0.0)
    for iteration in range(1, limit + 1):
        rule = learning if iteration > 1 else (0.0, 0.0, 0.0, 0.0)
        if iteration > 1:
            columns.learn_variances(prior_variance, moments, *rule)
        operators.narrow_rows(transposed, y, columns.in_raw_units(moments, unit), state)
        sums = rows.residual_sums(state, law[3])
        law = forecasting_law(law[0], sums[2], len(y), 1.0)
        rows.assign_noise(state, *law)
        evidence = columns.gather(operators.narrow_columns(transposed, state, damping), moments, unit)
        moved = addons.sweep_arrays(*addon_arrays, *rule, damping)[0]
        posterior = columns.gaussian_posterior(evidence, prior_variance)
        change = math.sqrt(
            moved + columns.relax(moments, posterior, evidence, protected, step, damping, 1.0)[0]
        )
        if not tolerance < change < math.inf:
            break
    return iteration, change, law, sums
