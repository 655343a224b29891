"""The measurement equation of a set of conditions on paths.

A cell is one series' value x in one period, on its link scale. Its level is L = g(x). Each condition says

    T(mean of L over `now`) − T(mean of L over `before`) = value + e,    e ~ N(0, sd²)

where T is the identity or the logarithm. Every published unit has this form. Where it can be restated for x
itself it is linear, and conditioning is exact.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import special

from daskgamp._arrays import Bools, Floats
from daskgamp.errors import InputError
from daskgamp.series.ranges import POSITIVE, UNBOUNDED, Range

# Relative to the size of a condition's value, or to 1 if that is more.
AGREEMENT = 1e-7
STEP = 1e-6  # of a finite difference


class Average(NamedTuple):
    """The cells in `periods`, each with this `weight`, plus the part of the mean that is `known`."""

    periods: Sequence[int] = ()
    weight: float = 1.0
    known: float = 0.0


class Shift(NamedTuple):
    """What is added to a series before it is measured: `by` period, on the link scale of `range`."""

    range: Range
    by: Mapping[Any, float]


class Condition(NamedTuple):
    """The means are `of` the cells on their link scale, of their levels, or are the logs of the latter.

    A hard condition may have a `value` for each path, (paths,).
    """

    series: int
    value: Floats | float
    now: Average
    before: Average | None = None
    sd: float = 0.0
    of: Literal["link", "levels", "logs"] = "link"
    label: str = ""
    shifts: Sequence[Shift] = ()

    @property
    def periods(self) -> list[int]:
        return [*(self.before or Average()).periods, *self.now.periods]

    @property
    def is_by_path(self) -> bool:
        return bool(np.ndim(self.value))

    def linear(self, scale: Range) -> "Condition":
        """Restated on the link scale, if it can be. A standard deviation follows by the delta method."""
        now, in_logs = self.now, self.of == "logs"
        before = self.before or Average(known=float(in_logs))
        level = before.known * np.exp(self.value) if in_logs else before.known + self.value
        if now.weight == 1 and not before.periods:
            sd = self.sd and float(self.sd * (level if in_logs else 1) / scale.slope(scale.to_link(level)))
            for shift in reversed(self.shifts):
                level = shift.range.shifted(level, -shift.by[now.periods[0]])
            return Condition(self.series, scale.to_link(level)[()], now, sd=sd, label=self.label)
        scales = {scale, *(shift.range for shift in self.shifts)}
        is_ratio = in_logs and now.weight == 1 and min(self.periods) >= 0
        if scales == {POSITIVE if in_logs else UNBOUNDED} and (is_ratio or not in_logs):
            now_by, before_by = (
                side.weight * sum(shift.by[period] for shift in self.shifts for period in side.periods)
                for side in (now, before)
            )
            return self._replace(value=self.value - now_by + before_by, of="link", shifts=())
        if in_logs or before.periods:
            return self
        # No path touches a soft bound, so a mean on it stands for one just inside.
        return self._replace(value=scale.from_link(scale.to_link(level)) - before.known)


class Measurements:
    """The function h from n cells to m conditions. `periods` and `series`, both (n,), locate the cells.

    A cell in a negative period fills a hole in the past, and is a level already. A condition `is_by_path` has
    its median among the `values`, and the rest among the `offsets`.
    """

    def __init__(self, conditions: Sequence[Condition], ranges: Sequence[Range]) -> None:
        self.conditions, self.ranges = conditions, ranges
        self.is_by_path = np.array([one.is_by_path for one in conditions])
        self.values = np.array([np.median(one.value) if one.is_by_path else one.value for one in conditions])
        self.sd = np.array([one.sd for one in conditions])
        self._logged = np.array([one.of == "logs" for one in conditions])
        self._curved = np.array([one.of != "link" for one in conditions])
        self.is_linear = not self._curved.any()
        cells = sorted({(period, one.series) for one in conditions for period in one.periods})
        self.periods, self.series = np.array(cells).T
        columns = {cell: at for at, cell in enumerate(cells)}
        curved = {one.series for one in conditions if one.of != "link"}
        self._on_link_scale: dict[Range, list[int]] = {}
        for (period, series), at in columns.items():
            if series in curved and period >= 0:
                self._on_link_scale.setdefault(ranges[series], []).append(at)
        self._shifts = {
            columns[period, one.series]: [(shift.range, shift.by[period]) for shift in one.shifts]
            for one in conditions
            for period in one.periods
            if one.shifts
        }
        weights = np.zeros((2, len(conditions), len(cells)))  # for `now` and `before`, as is the next
        self._known = np.zeros((2, len(conditions)))
        for row, one in enumerate(conditions):
            for side, mean in enumerate((one.now, one.before or Average(known=float(one.of == "logs")))):
                weights[side, row, [columns[at, one.series] for at in mean.periods]] = mean.weight
                self._known[side, row] = mean.known
        self._linear, self._curved_weights = weights[0] - weights[1], weights[:, self._curved]
        self._linear_weights = self._linear[~self._curved]
        self._curved_entries = np.nonzero(self._curved_weights.any(axis=0))

    def offsets(self, paths: int) -> Floats:
        """(paths, m): each path's own values less the `values`. Spare paths have none."""
        offsets = np.zeros((paths, len(self.values)))
        for at in np.flatnonzero(self.is_by_path).tolist():
            own = np.asarray(self.conditions[at].value)
            offsets[: len(own), at] = own - self.values[at]
        return offsets

    def gaps(self, cells: Floats) -> Floats:
        """value − h(x), from (..., n) to (..., m)."""
        gaps, curved = np.empty((*cells.shape[:-1], len(self.values))), self._curved
        unexplained = self.values - self._known[0] + self._known[1]
        gaps[..., ~curved] = unexplained[~curved] - cells @ self._linear_weights.T
        if curved.any():
            means = self._means(self._levels(cells))
            now, before = (np.log(one, out=one, where=self._logged[curved]) for one in means)
            gaps[..., curved] = self.values[curved] - now + before
        return np.asarray(gaps)

    def jacobian(self, cells: Floats) -> Floats:
        """∂h/∂x, from (..., n) to (..., m, n). Where h is linear, one (m, n) serves all paths."""
        if not (curved := self._curved).any():
            return np.asarray(self._linear)
        levels, steps = self._levels(cells), STEP * np.maximum(np.abs(cells), 1)
        slopes = (self._levels(cells + steps) - levels) / steps
        rows, columns = self._curved_entries
        now, before = (
            weights[rows, columns] / np.where(self._logged[curved], means, 1)[..., rows]
            for weights, means in zip(self._curved_weights, self._means(levels), strict=True)
        )
        jacobian = np.tile(self._linear, (*cells.shape[:-1], 1, 1))
        jacobian[..., np.flatnonzero(curved)[rows], columns] = (now - before) * slopes[..., columns]
        return jacobian

    def independent(self, cells: Floats) -> "Measurements":
        """The soft conditions, and the hard ones that earlier ones do not imply near `cells` (n,)."""
        bases, kept = {series: np.empty((0, len(cells))) for series in self.series.tolist()}, []
        for condition, gradient in zip(self.conditions, self.jacobian(cells), strict=True):
            if condition.sd == 0:
                basis = bases[condition.series]  # Other series' conditions have other cells.
                rest = gradient - basis @ gradient @ basis
                if np.linalg.norm(rest) <= 1e-6 * np.linalg.norm(gradient):
                    continue
                bases[condition.series] = np.vstack([basis, rest / np.linalg.norm(rest)])
            kept.append(condition)
        return Measurements(kept, self.ranges)

    def chance(self, cells: Floats) -> float:
        """The smallest two-sided p-value of a condition, among unconditional draws (..., n).

        Filling in the months between two given points can therefore only lower it.
        """
        gaps, sd = self.gaps(cells).reshape(-1, len(self.sd)), self.sd
        shares = np.where(sd > 0, special.ndtr(gaps / np.where(sd > 0, sd, 1)), (np.sign(gaps) + 1) / 2)
        below = shares.mean(axis=0)
        return float(2 * np.minimum(below, 1 - below).min())

    def relative(self, gaps: Floats) -> Floats:
        return np.asarray(np.abs(gaps) / np.maximum(np.abs(self.values), 1))

    def require_met(self, gaps: Floats, which: Bools | bool = True) -> None:
        is_met = (self.relative(gaps) <= AGREEMENT).reshape(-1, len(self.values)).all(axis=0)
        if len(unmet := np.flatnonzero(~is_met & which)):
            raise InputError(
                f"The assumptions are contradictory: no path meets {self.conditions[unmet[-1]].label} "
                "together with the others, the published data and the series' range. Leave a value out, or "
                "give it a standard deviation."
            )

    def _levels(self, cells: Floats) -> Floats:
        """Of the cells that a curved condition may touch."""
        levels = cells.copy()
        for scale, own in self._on_link_scale.items():
            levels[..., own] = scale.from_link(cells[..., own])
        for column, shifts in self._shifts.items():
            for scale, by in shifts:
                levels[..., column] = scale.shifted(levels[..., column], by)
        return levels

    def _means(self, levels: Floats) -> list[Floats]:
        return [levels @ self._curved_weights[side].T + self._known[side, self._curved] for side in range(2)]
