"""Principal components of a panel with late starts, holes and a ragged edge."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from daskgamp._arrays import Bools, Floats

_ENOUGH_OBSERVATIONS = 60
_ROWS_PER_COMPONENT = 6
_EM_TOLERANCE = 1e-3  # in standard deviations of the filled series
_EM_ITERATIONS = 500


@dataclass(frozen=True)
class Components:
    """`scores = standardized @ weights`, each with mean 0 and variance 1, largest first."""

    scores: Floats
    weights: Floats
    standardized: Floats
    names: tuple[str, ...]
    dropped: tuple[str, ...]
    converged: bool


def principal_components(values: Floats, names: Sequence[str], most: int) -> Components:
    """Up to `most` components: fewer where the panel is narrow or short, none where it is empty."""
    usable = _usable_series(values)
    values = values[:, usable]
    rows, series = values.shape
    count = min(most, (series + 1) // 2, rows // _ROWS_PER_COMPONENT)
    converged = True
    if np.isnan(values).any():
        values, converged = _fill_by_em(values, count)
    standardized = (values - values.mean(axis=0)) / values.std(axis=0, ddof=1)
    variances, loadings = _leading_directions(standardized, count)
    weights = loadings / np.sqrt(variances)
    kept, dropped = tuple(compress(names, usable)), tuple(compress(names, ~usable))
    return Components(standardized @ weights, weights, standardized, kept, dropped, converged)


def _usable_series(values: Floats) -> Bools:
    enough = np.isfinite(values).sum(axis=0) >= max(3, min(_ENOUGH_OBSERVATIONS, len(values) / 2))
    highest, lowest = np.fmax.reduce(values, axis=0), np.fmin.reduce(values, axis=0)
    # The growth rate of a steady trend is constant but for rounding.
    return enough & (highest - lowest > 1e-9 * np.maximum(np.abs(highest), np.abs(lowest)))


def _leading_directions(centered: Floats, count: int) -> tuple[Floats, Floats]:
    rows, series = centered.shape
    if series > rows:
        _, singular_values, directions = np.linalg.svd(centered, full_matrices=False)
        variances, loadings = singular_values**2 / (rows - 1), directions.T
    else:
        variances, loadings = np.linalg.eigh(centered.T @ centered / (rows - 1))
        variances, loadings = variances[::-1], loadings[:, ::-1]
    count = min(count, int((variances > 1e-9).sum()))
    loadings = loadings[:, :count]
    return variances[:count], loadings * np.where((loadings**3).sum(axis=0) < 0, -1.0, 1.0)


def _fill_by_em(values: Floats, count: int) -> tuple[Floats, bool]:
    """Alternate between components and the gaps' fitted values.

    Each component is shrunk by its share of noise. Unshrunk, a short series can claim a component
    of its own, and its filled values then wander without limit.
    """
    from scipy.optimize import root

    filled = (values - np.nanmean(values, axis=0)) / np.nanstd(values, axis=0, ddof=1)
    rows, series = filled.shape
    missing = np.nonzero(np.isnan(filled))

    def misfit(guesses: Floats) -> Floats:
        filled[missing] = guesses
        centered = filled - filled.mean(axis=0)
        variances, loadings = _leading_directions(centered, count)
        noise = (np.vdot(centered, centered) / (rows - 1) - variances.sum()) / max(series - len(variances), 1)
        fitted = (centered @ loadings * (1 - noise / variances)) @ loadings.T
        return np.asarray(centered[missing] - fitted[missing])

    # Spectral step lengths reach EM's fixed point in about a quarter of its steps.
    options = {
        "fatol": _EM_TOLERANCE,
        "ftol": 0,
        "maxfev": _EM_ITERATIONS,
        "fnorm": lambda x: np.abs(x).max(),
    }
    solution = root(misfit, np.zeros(len(missing[0])), method="df-sane", options=options)
    filled[missing] = solution.x
    return filled, bool(solution.success)
