"""The joint columns of `GAMP`, inside the paper's pass.

A pass reads X as before, but leaves the joint columns' variances out of c. It then gives their exact score.
Their precision is their cross-product matrix, which is computed once and scaled to the rows' present weights.

The other columns keep their scalar messages. They are held at zero for the first passes, while the joint
columns are chosen as in stepwise regression. Otherwise many small coefficients would imitate the right ones.

No column is joint while those in the model look independent of the rest, since GAMP is then right as it is.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from daskgamp._arrays import Bools, Floats, Ints
from daskgamp._jit import kernel
from daskgamp.gamp.algorithm.columns import MEAN, PRECISION, PULL, VARIANCE
from daskgamp.gamp.blocks import Block, Blocks
from daskgamp.gamp.joint import averaging, propagation, selection
from daskgamp.gamp.joint.mixture import LEVEL, Mixture, Records

_HELD_PASSES = 10
# The passes after which the joint columns are chosen, when there are none and when there are some.
_FIRST_REVIEWS, _LATER_REVIEWS = (1, 32, 128), (2, 4, 7, _HELD_PASSES, 20, 64)
_MOST_REVIEWS = 12  # so that the choice comes to rest
_MOST_COLUMNS = 512
_CERTAIN = 1e30  # a precision


@dataclass(slots=True)
class Joint:
    """The joint columns, and what the passes have learnt about them."""

    columns: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    levels: Records = field(default_factory=lambda: np.zeros(0, LEVEL))
    gram: Floats = field(default_factory=lambda: np.zeros((0, 0)))  # scaled to a trace of one
    precision: float = 0.0  # its trace in the last pass, or zero before the first
    active: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    mean_correlation: float = 0.0  # the mean absolute correlation of all columns with the active ones
    reviews: int = 0

    def solve(
        self, evidence: Floats, mean: Floats, protected: Bools, prior: Mixture, damping: float
    ) -> float:
        """Update the levels and their `evidence`. Returns the degrees of freedom that they use."""
        levels, shrunk = self.levels, ~protected[self.columns]
        score, self.precision = _scores(evidence, mean, levels, self.columns)
        gram, unit = self.gram * self.precision, self.precision / len(levels)
        _, variance = propagation.refit(levels, gram, score, shrunk, prior, unit, 1, min(0.2 + damping, 1.0))
        return _replace_evidence(evidence, levels, variance, self.columns, shrunk)

    def place(self, posterior: Floats, evidence: Floats, mean: Floats) -> None:
        """Put the joint means in `posterior`, and shorten the other columns' steps.

        Each of those would explain the same residual, as far as they are alike, and together they would
        overshoot it by their degrees of freedom.
        """
        freedom = posterior[VARIANCE] * evidence[PRECISION]
        freedom[self.columns] = 0.0
        posterior[MEAN] = mean + (posterior[MEAN] - mean) / (1 + self.mean_correlation * freedom.sum())
        posterior[MEAN, self.columns] = self.levels["mean"]

    def holding(self, age: int, width: int) -> bool:
        """Whether other columns are held at zero, after `age` passes."""
        return age < _HELD_PASSES and 0 < len(self.columns) < width

    def held(self, evidence: Floats, protected: Bools) -> Floats:
        """The evidence, but certain that the other shrunk coefficients are zero."""
        moving = protected.copy()
        moving[self.columns] = True
        return np.where(moving, evidence, [[_CERTAIN], [0.0]])

    def is_due(self, age: int, stopping: bool, restarts: int) -> bool:
        """Whether to `review`. A slow or restarted fit keeps its columns, as a change would cost much."""
        if self.reviews >= _MOST_REVIEWS:
            return False
        if not len(self.columns):
            return stopping or age in _FIRST_REVIEWS
        return not restarts and (age in _LATER_REVIEWS or (stopping and age < _LATER_REVIEWS[-1]))

    def review(self, blocks: Blocks, unit: Floats, evidence: Floats, inclusion: Floats) -> bool:
        """Choose the columns anew. Returns whether they differ."""
        width = len(unit)
        if len(self.active) == width:  # They have all been compared with each other.
            return False
        present, t_ratio = evidence[PRECISION] > 0, evidence[PULL] / np.sqrt(evidence[PRECISION] + 1e-300)
        size = max(len(self.columns), selection.JOINT_COLUMNS)
        active = np.arange(width) if width <= size else selection.leading(inclusion * present, t_ratio, size)
        if not len(self.columns) and set(active.tolist()) <= set(self.active.tolist()):
            return False
        seen = selection.correlations(blocks, active)
        self.active, self.reviews = active, self.reviews + 1
        if not (len(self.columns) or seen.beyond_chance):
            return False
        self.mean_correlation = float(np.abs(seen.matrix).mean())
        # More joint columns add nothing to a pass over X. They grow by steps, since early t-ratios mislead.
        most = min(2 * len(self.columns), _MOST_COLUMNS)
        columns = selection.choose(t_ratio, self.columns, present, seen, most)
        if np.array_equal(columns, self.columns):
            return False
        levels = np.zeros(len(unit), dtype=LEVEL)
        # Newcomers start from a ridge regression, which favours none.
        levels["prior_precision"] = len(columns)
        levels[self.columns] = self.levels
        gram = blocks.sum(_cross_products, columns) * np.outer(unit[columns], unit[columns])
        self.columns, self.levels = columns, levels[columns]
        self.gram, self.precision = gram / gram.trace(), 0.0
        return True

    def finish(
        self, moments: Floats, inclusion: Floats, protected: Bools, prior: Mixture
    ) -> tuple[Ints, Floats]:
        """Average over which columns belong, in place. Returns the columns, and their covariances."""
        levels = self.levels
        root = propagation.covariance_root(self.gram * self.precision, levels["prior_precision"])
        root = averaging.average(levels, root, ~protected[self.columns], prior)
        moments[:, self.columns] = levels["mean"], levels["variance"]
        inclusion[self.columns] = levels["inclusion"]
        return self.columns, averaging.covariances(root)


@kernel
def _scores(evidence: Floats, mean: Floats, levels: Records, columns: Ints) -> tuple[Floats, float]:
    """The joint columns' scores at `mean`, and the sum of their precisions."""
    score, total = np.empty(len(columns)), 0.0
    for index, j in enumerate(columns):
        levels[index]["mean"], score[index] = mean[j], evidence[PULL, j] - evidence[PRECISION, j] * mean[j]
        total += evidence[PRECISION, j]
    return score, total


@kernel
def _replace_evidence(
    evidence: Floats, levels: Records, variance: Floats, columns: Ints, shrunk: Bools
) -> float:
    """By what the rows say of each joint column, whatever the others are. Returns the degrees of freedom."""
    used = 0.0
    for index, level in enumerate(levels):
        precision = level["data_precision"] if shrunk[index] else 1 / variance[index]
        pull = level["t_ratio"] * np.sqrt(precision) if shrunk[index] else level["mean"] * precision
        evidence[PRECISION, columns[index]], evidence[PULL, columns[index]] = precision, pull
        used += precision * max(level["variance"], variance[index])
    return used


def _cross_products(block: Block, columns: Ints) -> Floats:
    X: Any = block.X[:, columns].astype(np.float64, copy=False)
    products = (X.T if block.known_variance is None else X.T * (1 / block.known_variance)) @ X
    return products if isinstance(products, np.ndarray) else products.toarray()
