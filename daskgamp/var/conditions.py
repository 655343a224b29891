"""Paths that meet conditions, on the whole path at once.

Each path's normals move by the least that meets the conditions. Given the path's coefficients and
volatilities, that is an exact draw from the conditional distribution. An average of a series in logs is
not linear in them, so the step is repeated from the new path until the condition holds.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from daskgamp._arrays import Bools, Floats
from daskgamp.errors import InputError
from daskgamp.var.dynamics import Dynamics

_MOST_STEPS = 50
# Both are relative to the size of a condition's value, or to 1 if that is more.
_TOLERANCE = 1e-11
_AGREEMENT = 1e-7


class Average(NamedTuple):
    """A mean of levels: those in `periods`, each with this `weight`, plus the part that is `known`."""

    periods: Sequence[int]
    weight: float = 1.0
    known: float = 0.0


class Condition(NamedTuple):
    """`now − before = value`, or the same of their logarithms if the series is in logs.

    With an `sd`, the value is a measurement with that error.
    """

    series: int
    value: float
    now: Average
    before: Average | None = None
    sd: float = 0.0
    label: str = ""


class Conditioned(NamedTuple):
    """`chance` is that of shocks at least as large as the assumptions need, given what is published."""

    values: Floats
    chance: float


class _Measures:
    """Conditions as a function of the values in the cells that they touch."""

    def __init__(self, conditions: Sequence[Condition], in_logs: Bools) -> None:
        self.labels = [condition.label for condition in conditions]
        self.targets = np.array([condition.value for condition in conditions])
        self.sd = np.array([condition.sd for condition in conditions])
        self._logged = in_logs[[condition.series for condition in conditions]]
        terms = [
            (side, row, condition.series, average)
            for row, condition in enumerate(conditions)
            for side, average in enumerate((condition.now, condition.before))
            if average is not None
        ]
        cells = sorted({(period, series) for *_, series, average in terms for period in average.periods})
        self.periods, self.series = np.array(cells).T
        self._cell_logged, columns = in_logs[self.series], {cell: at for at, cell in enumerate(cells)}
        self._weights = np.zeros((2, len(conditions), len(cells)))
        self._known = np.tile(self._logged * 1.0, (2, 1))  # what adds nothing, where there is no `before`
        for side, row, series, average in terms:
            self._weights[side, row, [columns[period, series] for period in average.periods]] = average.weight
            self._known[side, row] = average.known

    def gaps(self, cells: Floats) -> tuple[Floats, Floats]:
        """For paths × cells: how far each measure is below its target, and the measures' derivatives."""
        levels = np.exp(cells, out=cells.copy(), where=self._cell_logged)
        means = levels @ self._weights.mT + self._known[:, None]
        now, before = np.log(means, out=means.copy(), where=self._logged)
        slopes = self._weights[:, None] / np.where(self._logged, means, 1)[..., None]
        derivatives = (slopes[0] - slopes[1]) * np.where(self._cell_logged, levels, 1)[:, None]
        return self.targets - now + before, derivatives

    def unmet(self, gaps: Floats, tolerance: float) -> Bools:
        return ~(np.abs(gaps) <= tolerance * np.maximum(np.abs(self.targets), 1)).all(axis=0)


def condition(
    dynamics: Dynamics,
    in_logs: Bools,
    published: Sequence[Condition],
    assumed: Sequence[Condition],
    rng: np.random.Generator,
) -> Conditioned:
    """The paths of `dynamics` under all the conditions. `rng` draws the errors of the soft ones."""
    free, conditions = dynamics.free_paths, [*published, *assumed]
    if not conditions:
        return Conditioned(free, np.nan)
    every = _Measures(conditions, in_logs)
    needed = _independent(every, free[0, :1, every.periods, every.series].T)
    measures = _Measures([conditions[row] for row in needed], in_logs)
    errors = measures.sd * rng.standard_normal((*free.shape[:2], len(needed)))
    normals, squares = dynamics.normals.copy(), np.empty(free.shape[:2])
    for group in range(len(free)):
        loadings = dynamics.loadings(group, measures.periods, measures.series)
        moving = normals[group, :, :, : loadings.shape[3]]
        loadings = loadings.reshape(*loadings.shape[:2], -1)
        cells = free[group][:, measures.periods, measures.series]
        from_shocks = _times(loadings, moving.reshape(len(moving), -1))
        pull, surprises = _meet(measures, cells, loadings @ loadings.mT, errors[group], from_shocks)
        moving += _times(loadings.mT, pull).reshape(moving.shape)
        squares[group] = (surprises[:, len(published) :] ** 2).sum(axis=1)
    values = dynamics.run(normals)
    for paths in values if len(needed) < len(conditions) else ():
        gaps, _ = every.gaps(paths[:, every.periods, every.series])
        _refuse(every, every.unmet(gaps, _AGREEMENT) & (every.sd == 0))
    freedom = len(needed) - len(published)
    return Conditioned(values, float(chdtrc(freedom, squares).mean()) if freedom else np.nan)


def _independent(measures: _Measures, cells: Floats) -> list[int]:
    """The soft conditions, and the hard ones that those before them do not settle already."""
    basis, kept = np.empty((0, cells.shape[1])), []
    for row, derivative in enumerate(measures.gaps(cells)[1][0]):
        if measures.sd[row] == 0:
            rest = derivative - basis @ derivative @ basis
            if np.linalg.norm(rest) < 1e-8:
                continue
            basis = np.vstack([basis, rest / np.linalg.norm(rest)])
        kept.append(row)
    return kept


def _meet(
    measures: _Measures, free: Floats, covariance: Floats, errors: Floats, from_shocks: Floats
) -> tuple[Floats, Floats]:
    """The pull that moves the cells by `covariance @ pull`, and the conditions' standardised surprises."""
    cells, noise = free, np.diag(measures.sd**2)
    unmet = np.ones(len(noise), bool)
    with np.errstate(all="ignore"):
        gaps, derivatives = measures.gaps(cells)
        for _ in range(_MOST_STEPS):
            spread = derivatives @ covariance @ derivatives.mT + noise
            wanted = gaps + _times(derivatives, cells - free)
            try:
                weights = np.linalg.solve(spread, (wanted + errors)[..., None])[..., 0]
            except np.linalg.LinAlgError:
                break
            pull, from_mean = _times(derivatives.mT, weights), wanted + _times(derivatives, from_shocks)
            cells = free + _times(covariance, pull)
            gaps, derivatives = measures.gaps(cells)
            missed = gaps + errors - weights * measures.sd**2
            if not (unmet := measures.unmet(missed, _TOLERANCE)).any():
                break
        else:
            unmet = measures.unmet(missed, _AGREEMENT)  # rounding keeps a long path from the last digits
    _refuse(measures, unmet)
    return pull, np.asarray(np.linalg.solve(np.linalg.cholesky(spread), from_mean[..., None])[..., 0], float)


def _refuse(measures: _Measures, unmet: Bools) -> None:
    if unmet.any():
        raise InputError(
            f"The assumptions are contradictory: no path meets {measures.labels[np.flatnonzero(unmet)[-1]]} "
            "together with the others and the published data. Leave a value out, or give it a standard "
            "deviation."
        )


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[..., None])[..., 0]
