"""The last periods before an origin, where a target is not yet published."""

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.forecasting.known.origin import Origin
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.paths.copula import Persistence


def edge_levels(known: Origin, target: Target, count: int, rng: np.random.Generator) -> Floats:
    """Draws of the level, with a row for each period from the first unknown one to the origin."""
    levels = known.levels(target)
    last = np.flatnonzero(np.isfinite(levels))[-1]
    expected = known.series(target)[last + 1 :]
    persistence = Persistence.of(target, levels)
    errors = persistence.shock_sd * persistence.errors(len(expected), count, rng)
    moves = expected.cumsum() if target.takes_differences else expected
    return target.level_after(levels[last], moves[:, None] + errors, 1)
