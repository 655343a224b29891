"""Which columns to solve jointly: those in the model, and those that stepwise regression would try next.

Let column j have a t-ratio t_j beside the included columns, and a partial correlation r with one of them, i.
Adding j lowers the deviance by t_j², and putting it in place of i lowers it by

    (t_j √(1 − r²) + t_i r)² − t_i².

The second finds a near-duplicate of an included column, which has no evidence of its own.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from daskgamp._arrays import Bools, Floats, Ints
from daskgamp.gamp.blocks import Block, Blocks

JOINT_COLUMNS = 64
"""How many shrunk columns are solved jointly. It keeps the cost of a pass linear in p."""

_LEADING_SHARE = 0.75  # of the joint columns, at most, which leaves room for rivals
_SAMPLE_ROWS = 1024  # from which correlations are estimated
_PRODUCTS = 2**22  # the most that a block sends
_HEAD_START = 2.0  # in deviance, for present members, so that the set comes to rest
_FALSE_ALARM = 0.01


class Correlations(NamedTuple):
    """Of the leading columns with all columns, about zero and not about their means."""

    active: Ints
    matrix: Floats  # active × p
    rows: int

    @property
    def beyond_chance(self) -> bool:
        """Whether any is too large for independent columns, by Bonferroni's bound."""
        squares = self.matrix**2
        squares[np.arange(len(self.active)), self.active] = 0.0
        return bool(squares.max() * self.rows > 2 * math.log(squares.size / _FALSE_ALARM))


def leading(inclusion: Floats, t_ratio: Floats, size: int = JOINT_COLUMNS) -> Ints:
    """The columns that are probably in the model, or else the likeliest one."""
    count = min(np.count_nonzero(inclusion > 0.5), int(_LEADING_SHARE * size), _PRODUCTS // len(inclusion))
    return np.sort(ranking(np.abs(t_ratio) + 1e3 * (inclusion > 0.5))[: max(count, 1)])


def correlations(blocks: Blocks, active: Ints) -> Correlations:
    products, squares, rows = blocks.sum(_sample_products, active, -(-blocks.shape[0] // _SAMPLE_ROWS))
    norms = np.sqrt(squares + 1e-300)
    return Correlations(active, products / norms[active, None] / norms, rows)


def choose(
    t_ratio: Floats,
    members: Ints,
    candidates: Bools,
    seen: Correlations,
    most: int = JOINT_COLUMNS,
) -> Ints:
    """The best of the candidates, in order. `members` are the columns now solved jointly.

    Between `JOINT_COLUMNS` and `most`, there are two for each significant t-ratio beyond those of chance.
    """
    active, matrix, _ = seen
    inverse = np.linalg.inv(matrix[:, active] + 1e-6 * np.eye(len(active)))
    slopes = inverse @ matrix  # of every column on the active ones
    unexplained = np.maximum(1 - np.einsum("ij,ij->j", slopes, matrix), 1e-6)
    partial = slopes / np.sqrt(slopes**2 + unexplained * inverse.diagonal()[:, None])
    # A scalar message takes the other coefficients as known, and so understates a column's t-ratio.
    unexplained[members] = unexplained[active] = 1.0
    t_ratio = t_ratio / np.sqrt(unexplained)
    own = t_ratio[active, None]
    swaps = (t_ratio * np.sqrt(1 - partial**2) + own * partial) ** 2 - own**2
    # A swap adds no coefficient, and so saves the Schwarz penalty for one.
    swaps = swaps[candidates[active]].max(axis=0, initial=-np.inf) + math.log(seen.rows)
    gain = np.maximum(t_ratio**2, swaps)
    gain[members] += _HEAD_START
    gain[active] = np.inf
    allowed, by_chance = np.flatnonzero(candidates), 0.05 * len(t_ratio)
    real = np.count_nonzero(np.abs(t_ratio) > 1.96) - by_chance - 3 * math.sqrt(by_chance)
    size = max(min(int(2 * real), most), JOINT_COLUMNS)
    return np.sort(allowed[ranking(gain[allowed])[:size]])


def ranking(values: Floats) -> Ints:
    """Indices from largest to smallest. Duplicate columns differ by rounding alone, which must not decide."""
    return np.argsort(-values.astype(np.float32), kind="stable")


def _sample_products(block: Block, active: Ints, stride: int) -> tuple[Floats, Floats, int]:
    X: Any = block.X
    if not isinstance(X, np.ndarray):  # a sample would miss most of its few values
        return (X[:, active].T @ X).toarray(), X.multiply(X).sum(axis=0), X.shape[0]
    X = X[-block.start % stride :: stride].astype(np.float64, copy=False)
    return X[:, active].T @ X, np.einsum("tj,tj->j", X, X), len(X)
