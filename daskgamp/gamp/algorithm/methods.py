"""A method is a prior, a noise rule and a way to iterate. The presets are the paper's three."""

from dataclasses import dataclass

from daskgamp.gamp.algorithm.noise import (
    ForecastingVolatility,
    NoiseRule,
    PublishedConstant,
    SimulationVolatility,
)
from daskgamp.gamp.algorithm.priors import SBL, Prior


@dataclass(frozen=True, slots=True)
class Method:
    prior: Prior
    noise: NoiseRule
    damping: float | None = None  # None adapts
    tolerance: float = 1e-7
    max_iterations: int = 2000
    passes: int = 1  # for each update of the prior and the noise
    relative: bool = False  # measure the step against the means
    published: bool = False  # no scaling, the paper's starting point, and a stop on the means alone


PRESETS = {
    "forecasting": Method(SBL(), ForecastingVolatility(), 1.0, 1e-10, 1000, published=True),
    "simulation": Method(
        SBL(update="em", max_precision=1e20),
        SimulationVolatility(),
        damping=0.9,
        tolerance=1e-5,
        max_iterations=1000,
        passes=5,
        relative=True,
        published=True,
    ),
    "constant": Method(SBL(update="em"), PublishedConstant(), 1.0, 1e-10, 1000, published=True),
}
