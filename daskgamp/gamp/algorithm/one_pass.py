"""One pass of the paper's Algorithm 1, over named state.

For y = Xβ + noise, the coefficients have means m, variances v and prior variances d. The rows have a fit z,
its variance c, a noise variance σ², and the messages s and w. `one_pass` has the steps in order, and the
kernels that it names only do their arithmetic. Steps 1 to 3 run on each block of rows, wherever that lives.
A time-varying regression also has add-ons. Each touches one row, so steps 3 to 5 for it stay in its block.
"""

import math
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Bools, Floats
from daskgamp.gamp.algorithm import addons, columns, operators
from daskgamp.gamp.algorithm.addons import Learning
from daskgamp.gamp.algorithm.columns import MEAN, VARIANCE
from daskgamp.gamp.algorithm.damping import Damping, steer
from daskgamp.gamp.algorithm.hybrid import Joint
from daskgamp.gamp.algorithm.methods import Method
from daskgamp.gamp.algorithm.noise import NoiseRule, ResidualSums
from daskgamp.gamp.algorithm.rows import NoiseLaw, assign_noise, residual_sums, rows_of
from daskgamp.gamp.blocks import Block, Blocks, Shared, flattened, nested


class Fixed(NamedTuple):
    """What no pass changes."""

    blocks: Blocks
    method: Method
    unit: Floats  # multiplies X's columns, so that scaling never copies X
    protected: Bools  # coefficients with a flat prior
    response_squares: float  # Σy², which is what coefficients of zero leave unexplained
    overlap: int


@dataclass(slots=True)
class State:
    """What a pass hands to the next, beside the blocks' own s, w and add-ons."""

    moments: Floats  # m and v of the constant parts
    sound_moments: Floats  # the last that fitted y better than zeros do
    step: Floats  # of m, in the last pass
    hyper: Floats  # d, or whatever else the prior learns
    pooled: Floats  # d for a new period's add-ons
    law: NoiseLaw  # gives σ²
    damping: Damping
    restarts: int
    joint: Joint
    age: int = 0  # iterations since the last start

    def flatten(self) -> Shared:
        return flattened(asdict(self))

    @classmethod
    def unflatten(cls, shared: Shared) -> "State":
        own = nested(shared)
        own.update(
            law=NoiseLaw(*map(float, own["law"])),
            damping=Damping(**own["damping"]),
            joint=Joint(**own["joint"]),
        )
        return cls(**own)


class Report(NamedTuple):
    """What the stopping rule and the noise rule need of a pass. Steps are squared, and before damping."""

    mean_step: float
    sd_step: float
    mean_size: float
    residuals: ResidualSums
    evidence: Floats


def one_pass(fixed: Fixed, state: State, noise: NoiseRule, learning: Learning, hold_noise: bool) -> Report:
    """Advance `state` in place: a large fit cannot afford copies. `learning` updates the add-ons' d."""
    blocks, method, unit, protected, response_squares, overlap = fixed
    rows, damping, adaptive = blocks.shape[0], state.damping.value, method.damping is None
    mean_damping = damping * state.damping.mean_share
    dampings, offset = (learning, damping, mean_damping), noise.offset(state.law)

    # 1. Rows:    z = X m,  c = X² v.
    # 2. Rows:    σ² from the noise rule,  w = 1 / (c + σ²),  s ← w (y − z + c s).
    # 3. Columns: L = X²ᵀ w,  g = Xᵀ s.
    moments, joint = columns.in_raw_units(state.moments, unit), state.joint
    mixture = method.prior.mixture(state.hyper) if len(joint.columns) else None
    if mixture:
        moments[VARIANCE, joint.columns] = 0.0
    if noise.inside_pass:
        residuals = ResidualSums(*blocks.sum(_fit_rows, moments, offset))
        state.law = noise.update(state.law, residuals, rows, mean_damping if adaptive else 1.0)
        column_sums, (addon_step, addon_size) = blocks.sum(_answer_rows, state.law.times(overlap), *dampings)
    else:
        law = None if hold_noise else state.law.times(overlap)
        column_sums, (addon_step, addon_size), sums = blocks.sum(_both, moments, law, offset, *dampings)
        residuals = ResidualSums(*sums)
    if adaptive and residuals.squares <= response_squares:
        state.sound_moments = state.moments.copy()

    # 4. The rows' evidence on a coefficient is normal, with precision L and mean m + g / L.
    evidence = columns.gather(column_sums, state.moments, unit)

    #    Correlated columns that matter are solved together, and each one's evidence then allows for the rest.
    if mixture:
        used = joint.solve(evidence, state.moments[MEAN], protected, mixture, damping)
        residuals = residuals._replace(freedom=max(residuals.freedom - used, 1.0))

    # 5. The prior turns that into a posterior. For N(0, d):  v = 1 / (1/d + L),  m = v (L m + g).
    heard = joint.held(evidence, protected) if joint.holding(state.age, len(unit)) else evidence
    posterior = method.prior.posterior(state.hyper, heard, protected, rows, damping)
    if mixture:
        joint.place(posterior, evidence, state.moments[MEAN])

    # 6. m and v move toward the posterior, as far as the damping allows.
    mean_step, turn, sd_step, mean_size = columns.relax(
        state.moments,
        posterior,
        evidence,
        protected,
        state.step,
        mean_damping,
        mean_damping if adaptive else 1.0,
    )
    if adaptive and mean_step < math.inf:
        state.damping.pace = steer(state.damping.pace, math.sqrt(mean_step), turn)
        state.damping.record(1, state.moments[MEAN])
    per_row = 1.0 if method.published else 1 / rows
    residuals = residuals.allowing_for(overlap, rows)
    return Report(mean_step + addon_step * per_row, sd_step, mean_size + addon_size, residuals, evidence)


def _fit_rows(block: Block, moments: Floats, offset: float) -> tuple[float, float, float]:
    """Step 1, for a noise rule that needs every row's residual before any row can answer."""
    operators.sum_rows(block.X, block.y, moments, rows_of(block))
    return residual_sums(rows_of(block), offset)


def _answer_rows(
    block: Block, law: NoiseLaw, learning: Learning, damping: float, mean_damping: float
) -> tuple[Floats, tuple[float, float]]:
    """Steps 2 and 3."""
    assign_noise(rows_of(block), *law)
    column_sums = operators.sum_columns(block.X, rows_of(block), damping)
    return column_sums, addons.sweep(block, learning, mean_damping)


def _both(
    block: Block,
    moments: Floats,
    law: NoiseLaw | None,
    offset: float,
    learning: Learning,
    damping: float,
    mean_damping: float,
) -> tuple[np.ndarray, tuple[float, float], tuple[float, float, float]]:
    """Steps 1 to 3 in one reading of X, with σ² from the last pass's residuals."""
    if law is not None and block.known_variance is None:
        assign_noise(rows_of(block), *law)
    column_sums = operators.sum_both(block.X, block.y, moments, rows_of(block), damping)
    return column_sums, addons.sweep(block, learning, mean_damping), residual_sums(rows_of(block), offset)
