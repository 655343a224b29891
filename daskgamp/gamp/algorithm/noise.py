"""Noise rules: from sums over the residuals to the next pass's σ²."""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from daskgamp._arrays import Floats
from daskgamp._jit import kernel
from daskgamp.gamp.algorithm.rows import NoiseLaw
from daskgamp.gamp.overlap import independent_freedom

# The log of a χ²(1) variable: its mean under the paper's seven-component mixture, and its spread.
LOG_CHI2_MEAN = -1.2703991528
_LOG_CHI2_SD = math.pi / math.sqrt(2)
_OWN_WEIGHT = math.exp(-LOG_CHI2_MEAN) / 7
_FORECASTING_OFFSET = 1e-10
# In units of y's mean square. It keeps an exact fit finite.
_LEAST_VARIANCE = 1e-20


class ResidualSums(NamedTuple):
    squares: float  # Σe²
    freedom: float  # the residual degrees of freedom
    logs: float  # Σlog(e² + offset)

    def allowing_for(self, overlap: int, rows: int) -> "ResidualSums":
        """With T − hd degrees of freedom: each coefficient fits h rows' worth of noise."""
        return self._replace(freedom=overlap * independent_freedom(self.freedom, rows, overlap))


@dataclass(frozen=True)
class NoiseRule:
    """A known variance. The other rules override what they estimate."""

    name: ClassVar[str] = "known"
    inside_pass: ClassVar[bool] = False  # set between z and w, which takes a second round over the blocks

    def warm_up(self) -> "NoiseRule":
        """The rule for the first iterations of an unpublished method."""
        return self

    def offset(self, law: NoiseLaw) -> float:
        """What is added to e² before its log is taken; zero if no logs are needed."""
        return 0.0

    def update(self, law: NoiseLaw, sums: ResidualSums, count: int, damping: float) -> NoiseLaw:
        return law

    def log_sd(self, variance: Floats, law: NoiseLaw, count: float, freedom: float) -> Floats:
        """The standard deviation of log σ²."""
        return np.zeros_like(variance)


@dataclass(frozen=True)
class Constant(NoiseRule):
    """Σe² over the residual degrees of freedom: the fixed point of EM, reached sooner."""

    name: ClassVar[str] = "constant"

    def update(self, law: NoiseLaw, sums: ResidualSums, count: int, damping: float) -> NoiseLaw:
        return NoiseLaw(_approach(law.level, sums.squares / sums.freedom, damping))

    def log_sd(self, variance: Floats, law: NoiseLaw, count: float, freedom: float) -> Floats:
        return np.full_like(variance, math.sqrt(2 / max(freedom, 1.0)))


@dataclass(frozen=True)
class PublishedConstant(Constant):
    def update(self, law: NoiseLaw, sums: ResidualSums, count: int, damping: float) -> NoiseLaw:
        return NoiseLaw((2e-10 + sums.squares) / (2e-10 + count))


@dataclass(frozen=True)
class Stochastic(NoiseRule):
    """The paper's volatility: a common level from the mean of log e², plus a term in each period's e².

    The offset is 2% of the level, so that one residual near zero cannot move it, and the level allows
    for the degrees of freedom that the fit uses.
    """

    name: ClassVar[str] = "stochastic"
    _SHARE: ClassVar[float] = 0.02
    _LOG_MEAN: ClassVar[float] = -0.934754  # of χ²(1) + 0.02

    def warm_up(self) -> NoiseRule:
        return Constant()  # or the first residuals, which still hold the signal, pass for volatility

    def offset(self, law: NoiseLaw) -> float:
        return self._SHARE * law.level

    def update(self, law: NoiseLaw, sums: ResidualSums, count: int, damping: float) -> NoiseLaw:
        level = math.exp(sums.logs / count - self._LOG_MEAN) * count / sums.freedom
        return NoiseLaw(_approach(law.level, level, damping), _OWN_WEIGHT)

    def log_sd(self, variance: Floats, law: NoiseLaw, count: float, freedom: float) -> Floats:
        common = law.level / variance
        return _LOG_CHI2_SD * np.sqrt(common**2 / count + (1 - common) ** 2)


@dataclass(frozen=True)
class ForecastingVolatility(Stochastic):
    """exp(ℓ̄) + exp(ℓ_t)/7."""

    inside_pass: ClassVar[bool] = True

    def offset(self, law: NoiseLaw) -> float:
        return _FORECASTING_OFFSET

    def update(self, law: NoiseLaw, sums: ResidualSums, count: int, damping: float) -> NoiseLaw:
        return NoiseLaw(*forecasting_law(law.level, sums.logs, count, damping))


@kernel
def forecasting_law(
    level: float, logs: float, count: int, damping: float
) -> tuple[float, float, float, float]:
    target = math.exp(logs / count - LOG_CHI2_MEAN)
    return (1 - damping) * level + damping * target, _OWN_WEIGHT, 1.0, _FORECASTING_OFFSET


@dataclass(frozen=True)
class SimulationVolatility(Stochastic):
    """exp((ℓ̄ + ℓ_t)/7)."""

    def offset(self, law: NoiseLaw) -> float:
        return 1e-6

    def update(self, law: NoiseLaw, sums: ResidualSums, count: int, damping: float) -> NoiseLaw:
        return NoiseLaw(0.0, math.exp((sums.logs / count - 2 * LOG_CHI2_MEAN) / 7), 1 / 7, 1e-6)

    def log_sd(self, variance: Floats, law: NoiseLaw, count: float, freedom: float) -> Floats:
        return np.full_like(variance, _LOG_CHI2_SD / 7 * math.sqrt(1 + 3 / count))


RULES = {rule.name: rule() for rule in (NoiseRule, Constant, Stochastic)}


def _approach(level: float, target: float, damping: float) -> float:
    """A damped step in the logarithm, of at most a factor of four: early residuals mislead."""
    return max(level * min(max(target / level, 0.25), 4.0) ** damping, _LEAST_VARIANCE)
