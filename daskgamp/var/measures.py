"""What a condition asks of a path, as a function of the cells that it touches."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Literal, NamedTuple

import numpy as np

from daskgamp._arrays import Bools, Floats
from daskgamp.errors import InputError
from daskgamp.series.ranges import Range

_MOST_STEPS = 50
# These start from the free path, to find the nearest. Near a bound that may cycle, so later ones go on.
_FRESH_STEPS = 2
# Both are relative to the size of a condition's value, or to 1 if that is more.
_TOLERANCE = 1e-11
AGREEMENT = 1e-7


class Average(NamedTuple):
    """A mean of values: those in `periods`, each with this `weight`, plus the part that is `known`."""

    periods: Sequence[int]
    weight: float = 1.0
    known: float = 0.0


class Condition(NamedTuple):
    """`now − before = value`. With an `sd`, the value is a measurement with that error.

    The two are means of values on the series' free scale, means of its levels, or the logs of those.
    """

    series: int
    value: float
    now: Average
    before: Average | None = None
    sd: float = 0.0
    of: Literal["free", "levels", "logs"] = "free"
    label: str = ""


class Measures:
    """A cell is a series' value in one period, on its free scale."""

    def __init__(self, conditions: Sequence[Condition], ranges: Sequence[Range]) -> None:
        self.conditions, self._ranges = conditions, ranges
        self.targets = np.array([condition.value for condition in conditions])
        self.sd = np.array([condition.sd for condition in conditions])
        self._logged = np.array([condition.of == "logs" for condition in conditions])
        self._curved = np.array([condition.of != "free" for condition in conditions])
        self.is_linear = not self._curved.any()
        terms = [
            (side, row, condition.series, average)
            for row, condition in enumerate(conditions)
            for side, average in enumerate((condition.now, condition.before))
            if average is not None
        ]
        cells = sorted({(period, series) for *_, series, average in terms for period in average.periods})
        self.periods, self.series = np.array(cells).T
        columns = {cell: at for at, cell in enumerate(cells)}
        self._weights = np.zeros((2, len(conditions), len(cells)))
        self._known = np.tile(self._logged * 1.0, (2, 1))  # what adds nothing, where there is no `before`
        for side, row, series, average in terms:
            self._weights[side, row, [columns[period, series] for period in average.periods]] = average.weight
            self._known[side, row] = average.known

    def gaps(self, cells: Floats) -> tuple[Floats, Floats]:
        """For worlds × paths × cells: how far each measure is below its target, and its derivatives.

        Linear measures have one matrix of derivatives for all paths.
        """
        linear, curved = self._weights[0] - self._weights[1], self._curved
        gaps = self.targets - cells @ linear.T - self._known[0] + self._known[1]
        if self.is_linear:
            return gaps, linear
        levels, slopes = np.empty((2, *cells.shape))
        for series in np.unique(self.series):
            possible, own = self._ranges[series], self.series == series
            levels[..., own], slopes[..., own] = (
                possible.bounded(cells[..., own]),
                possible.slope(cells[..., own]),
            )
        derivatives = np.tile(linear, (*cells.shape[:-1], 1, 1))
        gaps[..., curved], derivatives[..., curved, :], logged = self.targets[curved], 0, self._logged[curved]
        for sign, weights, known in zip((1, -1), self._weights, self._known, strict=True):
            means = levels @ weights[curved].T + known[curved]
            gaps[..., curved] -= sign * np.log(means, out=means.copy(), where=logged)
            by_mean = sign / np.where(logged, means, 1)
            derivatives[..., curved, :] += by_mean[..., None] * weights[curved] * slopes[..., None, :]
        return gaps, derivatives

    def independent(self, cells: Floats) -> "Measures":
        """The soft conditions, and the hard ones that those before them do not settle, near these cells."""
        basis, kept = np.empty((0, len(cells))), []
        for condition, derivative in zip(self.conditions, self.gaps(cells)[1], strict=True):
            if condition.sd == 0:
                rest = derivative - basis @ derivative @ basis
                if np.linalg.norm(rest) <= 1e-6 * np.linalg.norm(derivative):
                    continue
                basis = np.vstack([basis, rest / np.linalg.norm(rest)])
            kept.append(condition)
        return Measures(kept, self._ranges)

    def pull(self, free: Floats, covariance: Floats, errors: Floats, near: Floats) -> Floats:
        """Cells of `free + pull @ covariance` meet the conditions, and are the nearest to `free` that do.

        `covariance` is worlds × cells × cells. Curved measures are made linear at `near`, and then again and
        again where that leads.
        """
        noise, unmet = np.diag(self.sd**2), np.ones(len(self.sd), bool)
        with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
            gaps, derivatives = self.gaps(near)
            spread, wanted = (
                derivatives @ covariance @ derivatives.T + noise,
                gaps - (free - near) @ derivatives.T,
            )
            weights = np.linalg.solve(spread, (wanted + errors).mT).mT
            pull = weights @ derivatives
            for step in range(_MOST_STEPS):
                gaps, derivatives = self.gaps(cells := free + pull @ covariance)
                missed = gaps + errors - weights * self.sd**2
                unmet = self.unmet(missed, AGREEMENT)  # rounding keeps a long path from the last digits
                if self.is_linear or not self.unmet(missed, _TOLERANCE).any():
                    break
                if step < _FRESH_STEPS:
                    missed = gaps + errors + (derivatives * (cells - free)[..., None, :]).sum(axis=-1)
                    weights, pull = np.zeros_like(weights), np.zeros_like(pull)
                spread = derivatives @ covariance[:, None] @ derivatives.mT + noise
                more = np.linalg.solve(spread, missed[..., None])
                weights, pull = weights + more[..., 0], pull + (more.mT @ derivatives)[..., 0, :]
        self.refuse(unmet)
        return np.asarray(pull)

    def unmet(self, gaps: Floats, tolerance: float) -> Bools:
        met = np.abs(gaps) <= tolerance * np.maximum(np.abs(self.targets), 1)
        return ~met.reshape(-1, len(self.targets)).all(axis=0)

    def refuse(self, unmet: Bools) -> None:
        if unmet.any():
            label = self.conditions[np.flatnonzero(unmet)[-1]].label
            raise InputError(
                f"The assumptions are contradictory: no path meets {label} together with the others and the "
                "published data. Leave a value out, or give it a standard deviation."
            )
