"""Principal components of a panel with late starts, holes and a ragged edge."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from daskgamp._arrays import Bools, Floats
from daskgamp.data.filling import fill_by_em, leading_eigenvectors
from daskgamp.series.scale import varies

_ENOUGH_OBSERVATIONS = 60
_ROWS_PER_COMPONENT = 6


@dataclass(frozen=True)
class Components:
    """`scores = standardized @ weights`, each with mean 0 and variance 1, largest first."""

    scores: Floats
    weights: Floats
    variances: Floats
    standardized: Floats
    observed: Bools
    names: tuple[str, ...]
    dropped: tuple[str, ...]
    converged: bool

    def without(self, name: str) -> "Components":
        """The same directions with no weight on one series, which is far quicker than finding new ones."""
        weights = self.weights * np.array([other != name for other in self.names], bool)[:, None]
        scores = self.standardized @ weights
        spreads = np.sqrt(np.einsum("tj,tj->j", scores, scores) / (len(scores) - 1))
        spreads[spreads < 1e-9] = np.inf
        return replace(self, scores=scores / spreads, weights=weights / spreads)

    def shares(self, effects: Floats, row: int) -> dict[str, float]:
        """Share out `scores[row] @ effects` among the series that have a value in that row.

        A matrix of `effects` has its first row for that row, its second for the row before, and so on.
        """
        by_lag = np.atleast_2d(effects)
        total = sum(self._shares_in(row - lag, part) for lag, part in enumerate(by_lag))
        seen = np.asarray(self.observed[row - np.arange(len(by_lag))].any(axis=0))
        return dict(compress(zip(self.names, np.asarray(total).tolist(), strict=True), seen.tolist()))

    def _shares_in(self, row: int, effects: Floats) -> Floats:
        """A filled value is made of the observed ones, so its share goes to them."""
        weights, seen = self.weights[:, : len(effects)] @ effects, self.observed[row]
        if not seen.all():
            series, count = self.weights.shape
            noise = (series - self.variances.sum()) / max(series - count, 1)
            fill = self.weights * np.sqrt(np.maximum(self.variances - noise, 0))
            passed_on = np.linalg.solve(
                np.eye(count) - fill[~seen].T @ fill[~seen], weights[~seen] @ fill[~seen]
            )
            weights = weights + fill @ passed_on
        return np.where(seen, self.standardized[row] * weights, 0.0)


class Predictors:
    """A panel that gives the components of all its series but one, sharing what work it can.

    Only work on single series and on pairs is shared, so the one left out never reaches the result.
    """

    def __init__(self, values: Floats, names: Sequence[str], most: int) -> None:
        observed = np.isfinite(values)
        usable = _usable_series(values, observed)
        self._names, self._dropped = list(compress(names, usable)), list(compress(names, ~usable))
        if not usable.all():
            values, observed = values.compress(usable, axis=1), observed.compress(usable, axis=1)
        self._observed = np.ascontiguousarray(observed)
        self._standardized, self._most = _standardize(values, self._observed), most

    def components(self, without: str | None = None) -> Components:
        """Up to `most` components: fewer where the panel is narrow or short, none where it is empty."""
        place = self._names.index(without) if without in self._names else None

        def kept(table: np.ndarray, axis: int = 1) -> np.ndarray:
            return table if place is None else np.delete(table, place, axis)

        values, observed = kept(self._standardized), kept(self._observed)
        rows, series = values.shape
        count, converged = self._count(series), True
        if not (complete := observed.all()):
            values, converged = fill_by_em(values, count) if count else (np.nan_to_num(values), True)
            values = _standardize(values)
        if series > rows:
            squares, scores = leading_eigenvectors(values @ values.T, count)
            loadings = values.T @ scores / np.sqrt(squares.clip(min=1e-300))
        else:
            gram = kept(kept(self._gram), 0) if complete else values.T @ values
            squares, loadings = leading_eigenvectors(gram, count)
        weights, variances = _weights_and_variances(squares, loadings, rows)
        names, dropped = (tuple([n for n in part if n != without]) for part in (self._names, self._dropped))
        return Components(values @ weights, weights, variances, values, observed, names, dropped, converged)

    def quick_components(self, without: str) -> Components:
        """The same scores but for rounding. To spare a copy, the series left out stays, with no weight."""
        from daskgamp.data.eigenvectors import quick_eigenvectors  # It needs numba.

        values, others = self._standardized, np.array([name != without for name in self._names], bool)
        if len(others) > len(values) or not self._observed.all():
            return self.components(without)
        gram = self._gram.compress(others, 0).compress(others, 1)
        squares, loadings = quick_eigenvectors(gram, self._count(len(gram)))
        found, variances = _weights_and_variances(squares, loadings, len(values))
        weights = np.zeros((len(others), len(variances)))
        weights[others] = found
        names, dropped = tuple(self._names), tuple(name for name in self._dropped if name != without)
        return Components(values @ weights, weights, variances, values, self._observed, names, dropped, True)

    def _count(self, series: int) -> int:
        return min(self._most, (series + 1) // 2, len(self._standardized) // _ROWS_PER_COMPONENT)

    @cached_property
    def _gram(self) -> Floats:
        return self._standardized.T @ self._standardized


def principal_components(values: Floats, names: Sequence[str], most: int) -> Components:
    return Predictors(values, names, most).components()


def _weights_and_variances(squares: Floats, loadings: Floats, rows: int) -> tuple[Floats, Floats]:
    variances = squares[squares / (rows - 1) > 1e-9] / (rows - 1)
    loadings = loadings[:, : len(variances)]
    signs = np.where((loadings * loadings * loadings).sum(axis=0) < 0, -1.0, 1.0)
    return loadings * (signs / np.sqrt(variances)), variances


def _usable_series(values: Floats, observed: Bools) -> Bools:
    counts = len(values) if observed.all() else observed.sum(axis=0)
    enough = counts >= max(3, min(_ENOUGH_OBSERVATIONS, len(values) / 2))
    return enough & varies(values)


def _standardize(values: Floats, observed: Bools | None = None) -> Floats:
    """Mean 0 and variance 1 over each column's `observed` values. The others stay NaN."""
    gaps = None if observed is None or observed.all() else ~observed
    counts = len(values) - (0 if gaps is None else gaps.sum(axis=0))
    centered = (
        np.array(values, order="C") if gaps is None else np.ascontiguousarray(np.where(gaps, 0, values))
    )
    centered -= centered.sum(axis=0) / counts
    if gaps is not None:
        centered[gaps] = 0
    centered /= np.sqrt(np.einsum("tj,tj->j", centered, centered) / (counts - 1))
    if gaps is not None:
        centered[gaps] = np.nan
    return centered
