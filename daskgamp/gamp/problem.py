"""What a solver is given and what it returns."""

from dataclasses import dataclass, field
from typing import Any

from daskgamp._arrays import Bools, Floats, Ints
from daskgamp.gamp.blocks import Blocks


@dataclass(frozen=True, slots=True)
class FitTask:
    """A checked regression. `None` leaves a setting to the solver."""

    blocks: Blocks
    protected: Bools
    constant: Bools
    noise: str  # "constant", "stochastic", "persistent", or "known": see Block.known_variance
    overlap: int = 1  # the rows that each outcome spans
    max_iterations: int | None = None
    tolerance: float | None = None
    damping: float | None = None
    drift_variance: Floats | None = None  # NaN where it is to be learnt

    @property
    def varying(self) -> bool:
        return not self.constant.all()


@dataclass(slots=True)
class Solution:
    """Posterior moments in the units of the problem. T × p arrays come from `Blocks.collect`."""

    mean: Floats  # the constant parts
    variance: Floats
    noise_variance: Floats  # length T, or 1 if constant
    iterations: int
    converged: bool
    covariance: tuple[Ints, Floats] | None = None  # some columns, and their matrix less its diagonal
    addon_mean: Any = None  # T × p; None if no coefficient varies
    addon_variance: Any = None
    path_variance: Any = None  # of constant part plus add-on; None if the two are independent
    next_mean: Floats | None = None  # the coefficients at T + 1; None for the constant parts
    next_variance: Floats | None = None
    next_covariance: tuple[Ints, Floats] | None = None  # None for `covariance`
    next_addon_variance: Floats | None = None  # of a new period's add-ons, if not in next_variance
    drift_variance: Floats | None = None  # what each further period adds to next_variance
    next_noise_variance: float | None = None  # None for the last period's
    log_noise_variance_sd: Floats | float = 0.0  # like noise_variance
    breaks: list[tuple[int, int]] | None = None  # the column, and the first row after the break
    fitted_by_walks: float = 0.0  # their degrees of freedom, as a share of the rows
    details: dict[str, Any] = field(default_factory=dict)  # unit-free, one value for each regressor
