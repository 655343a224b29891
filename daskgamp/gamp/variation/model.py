"""Everything a fit learns that is not tied to a row."""

from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Bools, Floats, Ints
from daskgamp.gamp.joint.mixture import Records

DRIFT = np.dtype([("column", "i8"), ("variance", "f8"), ("date", "f8"), ("width", "f8"), ("fixed", "?")])
"""One term of a walk's innovation variance: variance × exp(−|t − date| / width).

Steady drift has infinite width. A break is a narrow term, as wide as the uncertainty about its date.
"""

JUMP = np.dtype([("column", "i8"), ("rate", "f8"), ("variance", "f8")])
"""A regressor's one-period jumps: how often they come, and their variance when they do."""


class Model(NamedTuple):
    """Never changed in place, because a cluster replays old steps with their old arguments."""

    levels: Records
    weights: Floats  # of the mixture prior
    joint: Ints  # the columns solved together, in order; the rest get GAMP's scalar messages
    drifts: Records
    jumps: Records
    noise: (
        float  # the overall level of the noise variance, times the overlap; the overlap alone if it is known
    )
    information: float  # the sum of the rows' precisions

    @property
    def drifting(self) -> Ints:
        """The columns that have a random walk."""
        return np.array(sorted(set(self.drifts["column"].tolist())), dtype=np.int64)

    @property
    def outside(self) -> Bools:
        """Marks the columns that are not solved jointly."""
        marks = np.ones(len(self.levels), dtype=bool)
        marks[self.joint] = False
        return marks


def steady_drift(column: int, variance: float, fixed: bool = False) -> Records:
    return np.array([(column, variance, 0.0, np.inf, fixed)], dtype=DRIFT)


def is_break(drifts: Records) -> Bools:
    return np.isfinite(drifts["width"])


def drift_variances(drifts: Records, start: int, rows: int) -> Floats:
    """Terms × rows."""
    variances = np.empty((len(drifts), rows))
    for term, (_, variance, date, width, _) in enumerate(drifts.tolist()):
        if width < np.inf:
            # Numbers that underflow are slow to compute with.
            variance *= np.exp(-np.minimum(np.abs(np.arange(start - date, start - date + rows)) / width, 100))
        variances[term] = variance
    return variances


def variance_per_period(drifts: Records, periods: int) -> Floats:
    """Each term's innovation variance, averaged over the sample."""
    dates_covered = 1 / np.maximum(np.tanh(0.5 / drifts["width"]), 1 / periods)
    return drifts["variance"] * dates_covered / periods
