"""Rules for a noise variance that changes over time. Both leave out what the jumps explain."""

from collections.abc import Sequence

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.gamp.algorithm.noise import LOG_CHI2_MEAN
from daskgamp.gamp.blocks import Block, Blocks
from daskgamp.gamp.variation.kernels import discount_rows

_PRIOR_ROWS = 1.0  # pulls a local variance toward the overall one


def stochastic(blocks: Blocks) -> tuple[float, float]:
    """The paper's forecasting rule, σ²_t = exp(mean ℓ) + exp(ℓ_t)/7, on residuals corrected for leverage.

    Returns a factor for the overall noise, and the sum of the squared changes in log volatility.
    """
    level = float(np.exp(blocks.sum(_sum_log_squares) / blocks.shape[0]))
    return level, blocks.sum(_set_stochastic, level)


def persistent(blocks: Blocks, overlap: int) -> float:
    """A two-sided exponential average of the squared residuals.

    Its window is an average over 4, 8, 16, ... spans of an outcome and the whole sample, weighted by how
    well each predicts every row from the others. Returns the sum of the squared changes in log volatility.
    """
    windows = overlap * 2.0 ** np.arange(2, max(np.log2(blocks.shape[0] / overlap) - 1, 3))
    discounts = np.append(1 - 1 / windows, 1.0)
    handed_on = np.array(blocks.map(_discounted_totals, discounts))
    squares, rows = handed_on[:, 0, :, -1].sum(axis=0)
    overall, edges = (squares + 1e-100) / rows, _edges(handed_on, discounts, blocks.lengths)
    scores = blocks.sum(_score_windows, discounts, overall, each=edges)
    # Half the prior is on a constant variance.
    weights = np.exp(scores - scores.max()) * np.append(np.ones(len(windows)), len(windows))
    return blocks.sum(_set_persistent, discounts, overall, weights / weights.sum(), each=edges)


def residual_sums(block: Block) -> Floats:
    """The sum of squared residuals over `Model.noise`, and their degrees of freedom."""
    return _squares_and_weights(block).sum(axis=1)


def _squares_and_weights(block: Block) -> Floats:
    """A row's squared residual over `Model.noise`, times its weight; and that weight, at most one."""
    state = block.state
    return np.array([state["noise_squares"] * state["volatility"], state["noise_precision"]])


def _log_squares(block: Block) -> Floats:
    squares, weights = _squares_and_weights(block)
    # The offset keeps a residual that passes through zero from shaking the whole fit.
    return np.log(squares / weights + 1e-3) - LOG_CHI2_MEAN


def _sum_log_squares(block: Block) -> float:
    return _log_squares(block).sum()


def _set_stochastic(block: Block, level: float) -> float:
    return _replace(block, 1 + np.exp(_log_squares(block)) / (7 * level))


def _discounted_totals(block: Block, discounts: Floats) -> Floats:
    """What a block hands on to later rows, and to earlier ones: 2 × 2 × discounts."""
    totals = np.zeros((2, 2, len(discounts)))
    discount_rows(_squares_and_weights(block), discounts, totals)
    return totals


def _edges(handed_on: Floats, discounts: Floats, lengths: Sequence[int]) -> list[Floats]:
    """For each block, the discounted sums of all earlier rows and of all later ones."""
    edges = np.zeros(handed_on.shape)
    for left in range(len(lengths) - 1):
        right = len(lengths) - 1 - left
        edges[left + 1, 0] = edges[left, 0] * discounts ** lengths[left] + handed_on[left, 0]
        edges[right - 1, 1] = edges[right, 1] * discounts ** lengths[right] + handed_on[right, 1]
    return list(edges)


def _score_windows(block: Block, edges: Floats, discounts: Floats, overall: float) -> Floats:
    squares, weights = values = _squares_and_weights(block)
    nearby_squares, nearby_rows = discount_rows(values, discounts, edges.copy())
    variance = (nearby_squares / overall + _PRIOR_ROWS) / (nearby_rows + _PRIOR_ROWS)
    return -0.5 * (np.log(variance) @ weights + (1 / variance) @ squares / overall)


def _set_persistent(block: Block, edges: Floats, discounts: Floats, overall: float, weights: Floats) -> float:
    values = _squares_and_weights(block)
    squares, rows = discount_rows(values, discounts, edges.copy()) + values[:, None]
    block.state["log_volatility_variance"] = weights @ (2 / (rows + _PRIOR_ROWS))
    return _replace(block, weights @ ((squares / overall + _PRIOR_ROWS) / (rows + _PRIOR_ROWS)))


def _replace(block: Block, volatility: Floats) -> float:
    change = np.sum(np.log(volatility / block.state["volatility"]) ** 2)
    block.state["volatility"] = volatility
    return change
