"""Fill a panel's late starts, holes and ragged edge from its principal components, by EM."""

import numpy as np

from daskgamp._arrays import Floats

# In standard deviations of the filled series. A late start settles slowly, so its error is many times this.
_TOLERANCE = 2e-4
_MOST_STEPS = 500
# Directions beyond the components, carried along so that the weakest component settles quickly.
_SPARE_DIRECTIONS = 8
# Up to this size, all eigenvectors cost no more than a few.
_DECOMPOSED_WHOLE = 200


def fill_by_em(standardized: Floats, count: int) -> tuple[Floats, bool]:
    """Alternate between `count` components and the gaps' fitted values. Also says whether that converged.

    Each component is shrunk by its share of noise. Unshrunk, a short series can claim a component of its
    own, and its filled values then wander without limit. A step refines the last step's components by one
    round of subspace iteration, so its cost is linear in the size of the panel.
    """
    rows, series = standardized.shape
    has_gaps = np.isnan(standardized).any(axis=0)
    if (kept := int(has_gaps.sum())) + rows >= series:
        return _alternate(standardized, count, series)
    # Complete series matter only through the products of their rows, which a square matrix can match.
    whole = standardized.compress(~has_gaps, axis=1)
    stand_in = np.linalg.cholesky(whole @ whole.T + 1e-9 * series * np.eye(rows))
    filled, converged = _alternate(
        np.hstack([standardized.compress(has_gaps, axis=1), stand_in]), count, series
    )
    complete = standardized.copy()
    complete[:, has_gaps] = filled[:, :kept]
    return complete, converged


def _alternate(standardized: Floats, count: int, series: int) -> tuple[Floats, bool]:
    missing, rows = np.isnan(standardized), len(standardized)
    # Single precision is far finer than the tolerance, and twice as fast.
    filled = np.where(missing, 0, standardized).astype(np.float32, order="C")
    gaps = np.flatnonzero(missing)
    column_of_gap = gaps % filled.shape[1]
    gap_rows, gap_columns = np.flatnonzero(missing.any(axis=1)), np.flatnonzero(missing.any(axis=0))
    among_gaps = np.flatnonzero(missing[np.ix_(gap_rows, gap_columns)])
    observed_squares = float(np.square(filled).sum(dtype=np.float64))
    loadings = _first_loadings(filled, count + _SPARE_DIRECTIONS)
    count = min(count, loadings.shape[1])
    guesses = last = np.zeros(len(gaps), np.float32)
    averaging, run, converged = np.full(rows, 1 / rows, np.float32), 0, False
    for _ in range(_MOST_STEPS):
        filled.ravel()[gaps] = guesses
        means = averaging @ filled
        scores, loadings, squares = _refine(filled, loadings)
        total = observed_squares + float(guesses @ guesses) - rows * float(means @ means)
        noise = max(total - squares[:count].sum(), 0.0) / max(series - count, 1)
        shrunk = scores[gap_rows, :count] * (1 - noise / squares[:count]).astype(np.float32)
        around_gaps = shrunk @ loadings[gap_columns, :count].T
        fitted = around_gaps.take(among_gaps) + means.take(column_of_gap)
        misfit, progress = fitted - guesses, fitted - last
        if converged := bool(np.abs(misfit).max() <= _TOLERANCE):
            break
        # Nesterov's momentum, started afresh whenever it overshoots.
        run = run + 1 if misfit @ progress > 0 else 1
        guesses, last = fitted + np.float32((run - 1) / (run + 2)) * progress, fitted
    complete = standardized.copy()
    complete[missing] = fitted
    return complete, converged


def leading_eigenvectors(gram: Floats, count: int) -> tuple[Floats, Floats]:
    """The largest eigenvalues of a symmetric matrix, largest first, and their vectors."""
    size, count = len(gram), min(count, len(gram))
    if size <= _DECOMPOSED_WHOLE or not count:
        values, vectors = np.linalg.eigh(gram)
    else:
        from scipy.linalg import eigh

        values, vectors = eigh(gram, subset_by_index=(size - count, size - 1), check_finite=False)
    return values[::-1][:count], vectors[:, ::-1][:, :count]


def _first_loadings(centered: np.ndarray, count: int) -> np.ndarray:
    wide = centered.shape[1] > len(centered)
    squares, vectors = leading_eigenvectors(centered @ centered.T if wide else centered.T @ centered, count)
    vectors = np.ascontiguousarray(vectors[:, squares > 1e-5 * squares[0]])
    return centered.T @ vectors if wide else vectors


def _refine(filled: np.ndarray, loadings: np.ndarray) -> tuple[np.ndarray, np.ndarray, Floats]:
    """Orthonormal scores, their loadings, and the sum of squares that each explains, largest first."""
    scores = (filled @ loadings).astype(np.float64)
    scores -= scores.mean(axis=0)
    products = scores.T @ scores
    lengths = np.sqrt(products.diagonal())
    factor = np.linalg.cholesky(products / np.outer(lengths, lengths) + 1e-12 * np.eye(len(lengths)))
    basis = (scores @ (np.linalg.inv(factor) / lengths).T).astype(np.float32)
    projected = basis.T @ filled
    squares, rotation = np.linalg.eigh((projected @ projected.T).astype(np.float64))
    rotation = rotation[:, ::-1].astype(np.float32)
    return basis @ rotation, projected.T @ rotation, squares[::-1].clip(min=1e-12)
