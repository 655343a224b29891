"""A few leading eigenvectors of a small symmetric matrix, in a fraction of LAPACK's time.

The steps are the usual ones: reflect to a tridiagonal matrix, bisect for its eigenvalues, solve for their
vectors, and reflect those back. The middle two are chains of divisions, which here run side by side.
"""

import math

import numpy as np

from daskgamp._arrays import Floats
from daskgamp._jit import kernel
from daskgamp.data.filling import leading_eigenvectors

# Beyond this size the matrix leaves the processor's cache, and LAPACK's blocks win.
_LARGEST = 300
# As a share of the largest eigenvalue. The vectors of closer ones would not come out orthogonal.
_LEAST_GAP = 1e-6
_HALVINGS = 54
# Loops are padded to a multiple of this, so that they run in whole vector registers.
_LANES = 8


def quick_eigenvectors(gram: Floats, count: int) -> tuple[Floats, Floats]:
    """`leading_eigenvectors` but for rounding and signs, of a matrix with no negative eigenvalue."""
    if not 0 < count < (size := len(gram)) <= _LARGEST:
        return leading_eigenvectors(gram, count)
    padded = size + -size % _LANES
    reflectors, bands = np.zeros((padded, padded)), np.zeros((2, size))
    reflectors[:size, :size] = gram
    _reflect_to_bands(reflectors, bands, np.zeros((3, padded)))
    search = np.zeros((3, count + _LANES - count % _LANES))
    _bisect(bands, search)
    values = search[0, : count + 1]
    if (values[:-1] - values[1:]).min() > _LEAST_GAP * values[0]:
        vectors = np.zeros((count, padded))
        _solve(bands, search[0], np.empty((2, size, search.shape[1])), vectors)
        _reflect_back(reflectors, size, vectors)
        if np.isfinite(vectors).all():
            return values[:count], vectors[:, :size].T
    return leading_eigenvectors(gram, count)


@kernel(inline=True)
def _padded(length: int) -> int:
    return (length + _LANES - 1) // _LANES * _LANES


@kernel(reorder=True)
def _reflect_to_bands(matrix: Floats, bands: Floats, work: Floats) -> None:
    """Householder's reduction from the last row up. Row k is left holding u, of the reflection I − uuᵀ.

    `bands` gets the diagonal, and what is left of it. One reading of the matrix applies the last
    reflection, A − uwᵀ − wuᵀ, and multiplies by the next.
    """
    u, w, product = work[0], work[1], work[2]
    for k in range(bands.shape[1] - 1, -1, -1):
        row, squares = matrix[k], 0.0
        for j in range(k + 1):
            row[j] -= u[k] * w[j] + w[k] * u[j]
        bands[0, k] = row[k]
        for j in range(k):
            squares += row[j] * row[j]
        scale = 0.0
        if squares > 0:
            bands[1, k] = -math.copysign(math.sqrt(squares), row[k - 1])
            scale = 1 / math.sqrt(squares - bands[1, k] * row[k - 1])
            row[k - 1] -= bands[1, k]
        for j in range(len(row)):
            row[j], product[j] = row[j] * scale if j < k else 0.0, 0.0
        for i in range(0, k, 2):
            # With k odd the second is row k itself, which these factors leave as it is.
            a, b = (u[i], w[i], row[i]), (u[i + 1] * (i + 1 < k), w[i + 1] * (i + 1 < k), row[i + 1])
            for j in range(_padded(k)):
                upper = matrix[i, j] - a[0] * w[j] - a[1] * u[j]
                lower = matrix[i + 1, j] - b[0] * w[j] - b[1] * u[j]
                product[j] += a[2] * upper + b[2] * lower
                matrix[i, j], matrix[i + 1, j] = upper, lower
        half = 0.0
        for j in range(k):
            half += 0.5 * row[j] * product[j]
        for j in range(len(row)):
            u[j], w[j] = row[j], product[j] - half * row[j] if j < k else 0.0


@kernel
def _bisect(bands: Floats, search: Floats) -> None:
    """The first row of `search` gets the largest eigenvalues. As many are above x as pivots of T − x are."""
    values, pivots, above = search[0], search[1], search[2]
    width = 0.0
    for i in range(bands.shape[1]):
        width = max(width, abs(bands[0, i]) + abs(bands[1, i]))
    width *= 2
    for _ in range(_HALVINGS):
        width /= 2
        for k in range(len(values)):
            pivots[k], above[k] = 1.0, 0.0
        for i in range(bands.shape[1]):
            diagonal, square = bands[0, i] - width, max(bands[1, i] * bands[1, i], 1e-300)
            for k in range(len(values)):
                pivot = diagonal - values[k] - square / pivots[k]
                pivots[k] = pivot
                above[k] += pivot >= 0
        for k in range(len(values)):
            values[k] += width * (above[k] > k)


@kernel
def _solve(bands: Floats, values: Floats, pivots: Floats, vectors: Floats) -> None:
    """Factor T − λ from both ends, and solve outward from where the vector is largest (a twisted factor)."""
    size, down, up = bands.shape[1], pivots[0], pivots[1]
    for k in range(len(values)):
        down[0, k], up[size - 1, k] = bands[0, 0] - values[k], bands[0, size - 1] - values[k]
    for i in range(1, size):
        j = size - 1 - i
        for k in range(len(values)):
            down[i, k] = bands[0, i] - values[k] - bands[1, i] * bands[1, i] / down[i - 1, k]
            up[j, k] = bands[0, j] - values[k] - bands[1, j + 1] * bands[1, j + 1] / up[j + 1, k]
    for k in range(len(vectors)):
        twist, least = 0, math.inf
        for i in range(size):
            misfit = abs(down[i, k] + up[i, k] - bands[0, i] + values[k])
            if misfit < least:
                twist, least = i, misfit
        vectors[k, twist] = squares = 1.0
        for i in range(twist - 1, -1, -1):
            vectors[k, i] = -bands[1, i + 1] / down[i, k] * vectors[k, i + 1]
            squares += vectors[k, i] * vectors[k, i]
        for i in range(twist + 1, size):
            vectors[k, i] = -bands[1, i] / up[i, k] * vectors[k, i - 1]
            squares += vectors[k, i] * vectors[k, i]
        for i in range(size):
            vectors[k, i] *= 1 / math.sqrt(squares)


@kernel(reorder=True)
def _reflect_back(reflectors: Floats, size: int, vectors: Floats) -> None:
    for i in range(1, size):
        for k in range(len(vectors)):
            along = 0.0
            for j in range(_padded(i)):
                along += reflectors[i, j] * vectors[k, j]
            for j in range(_padded(i)):
                vectors[k, j] -= along * reflectors[i, j]
