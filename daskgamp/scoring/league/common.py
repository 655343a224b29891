"""The origins on which the models of one target and horizon are compared. Arrays are by model and origin."""

import numpy as np

from daskgamp._arrays import Bools, Floats
from daskgamp.cluster.sweep.job import Status


def entrants(status: np.ndarray) -> Bools:
    """The models that were asked for this target and horizon."""
    return np.asarray((status != Status.SKIPPED).any(axis=-1))


def common_origins(status: np.ndarray, actual: Floats) -> Bools:
    """Where every entrant has a forecast and there is an outcome to score it."""
    scored = (status == Status.DONE) & ~np.isnan(actual)
    return np.asarray((scored | ~entrants(status)[..., None]).all(axis=-2) & scored.any(axis=-2))
