"""Gaussian sum-product along the walks: one sweep forwards and one backwards.

The walks share one chain, and the joint levels are integrated out with them, so the messages are
exact however correlated those regressors are. Blocks are visited in order and hand on the
message at their edge, so the answer does not depend on where the rows are cut.
"""

from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.gamp.blocks import Block, Blocks
from daskgamp.gamp.variation.kernels import filter_rows, smooth_rows
from daskgamp.gamp.variation.model import Model, drift_shapes


class Filtered(NamedTuple):
    """The forward message. Its data columns are the residual, then the joint regressors."""

    state: Floats
    covariance: Floats
    gram: Floats
    log_determinant: float


class Smoothed(NamedTuple):
    """The backward message, with what the rows so far say about each drift term and each walk."""

    pull: Floats
    curvature: Floats
    squared_score: Floats
    precision: Floats
    sharpest: Floats  # 3 × walks: the squared t-ratio, date and precision of the most surprising innovation


def forward(blocks: Blocks, model: Model, keep: bool = True) -> Filtered:
    """Filter the rows. A trial, with `keep` off, leaves the blocks as they were."""
    walks, columns = len(model.chains), len(model.joint) + 1
    start = Filtered(np.zeros((walks, columns)), np.zeros((walks, walks)), np.zeros((columns, columns)), 0.0)
    return blocks.scan(_filter, start, model, keep)


def backward(blocks: Blocks, model: Model, rotation: Floats) -> Smoothed:
    """Smooth the rows. `rotation` turns the data columns into the new residual and the levels' uncertainty."""
    walks, terms = len(model.chains), np.zeros(len(model.drifts))
    pull = np.zeros((walks, rotation.shape[1]))
    start = Smoothed(pull, np.zeros((walks, walks)), terms, terms, np.zeros((3, walks)))
    return blocks.scan(_smooth, start, model, rotation, blocks.shape[0], reverse=True)


def rotation(shift: Floats, root: Floats) -> Floats:
    """For levels that have moved by `shift` and whose covariance has the square root `root`."""
    matrix = np.zeros((len(shift) + 1, root.shape[1] + 1))
    matrix[0, 0], matrix[1:, 0], matrix[1:, 1:] = 1.0, -shift, root
    return matrix


def innovation_variances(block: Block, model: Model) -> Floats:
    """Rows × walks."""
    drifts = model.drifts
    loadings = drifts["variance"][:, None] * (drifts["column"][:, None] == model.chains)
    return drift_shapes(drifts, block.start, len(block.y)) @ loadings


def _filter(block: Block, message: Filtered, model: Model, keep: bool) -> Filtered:
    x = block.X.take(model.chains, axis=1)
    data = np.empty((len(x), len(model.joint) + 1))
    data[:, 0] = block.state["residual"]
    data[:, 1:] = block.X if len(model.joint) == block.X.shape[1] else block.X.take(model.joint, axis=1)
    state, covariance, gain = message.state.copy(), message.covariance.copy(), np.empty_like(x)
    innovation = innovation_variances(block, model)
    deviation = filter_rows(x, block.state["variance"], innovation, state, covariance, data, gain)
    if keep:
        block.state.update(
            whitened=data, gain=gain, deviation=deviation, last_state=state, last_covariance=covariance
        )
    log_determinant = message.log_determinant + 2 * np.log(deviation).sum()
    return Filtered(state.copy(), covariance.copy(), message.gram + data.T @ data, log_determinant)


def _smooth(block: Block, message: Smoothed, model: Model, rotation: Floats, periods: int) -> Smoothed:
    state, chains = block.state, model.chains
    x = block.X.take(chains, axis=1)
    pull, curvature = message.pull.copy(), message.curvature.copy()
    out = np.empty((2, len(x), len(chains) + 1))
    data = state["whitened"] @ rotation
    state["whitened"][:, 0] = data[:, 0]
    smooth_rows(x, state["deviation"], state["gain"], data, pull, curvature, out)
    state["score"], state["precision"] = out[0, :, 0].copy(), out[1, :, 0].copy()
    if not len(chains):
        return message
    squares, precision = out[0, :, 1:] ** 2, out[1, :, 1:]
    shapes = drift_shapes(model.drifts, block.start, len(x))
    walk = np.searchsorted(chains, model.drifts["column"])
    return Smoothed(
        pull,
        curvature,
        message.squared_score + np.einsum("td,td->d", shapes, squares[:, walk]),
        message.precision + np.einsum("td,td->d", shapes, precision[:, walk]),
        _sharpest(message.sharpest, squares, precision, block.start, periods),
    )


def _sharpest(so_far: Floats, squares: Floats, precision: Floats, start: int, periods: int) -> Floats:
    dates = np.arange(start, start + len(squares))
    # At either end of the sample a break cannot be told from a jump.
    inside = (dates >= 3) & (dates <= periods - 3)
    # Where a regressor is zero, neighbouring dates tie: the tilt keeps rounding from choosing among them.
    ratio = squares / np.maximum(precision, 1e-300) * (inside * (1 + 1e-9 * dates))[:, None]
    row, walk = ratio.argmax(axis=0), np.arange(ratio.shape[1])
    here = np.array([ratio[row, walk], dates[row], precision[row, walk]])
    return np.where(here[0] > so_far[0], here, so_far)
