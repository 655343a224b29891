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
from daskgamp.gamp.variation.model import Model, drift_variances


class Filtered(NamedTuple):
    """The forward message. Its data columns are the residual, then the joint regressors."""

    state: Floats
    covariance: Floats
    gram: Floats
    log_determinant: float


def forward(blocks: Blocks, model: Model, keep: bool = True) -> Filtered:
    """Filter the rows. A trial, with `keep` off, leaves the blocks as they were."""
    walks, columns = len(model.chains), len(model.joint) + 1
    start = Filtered(np.zeros((walks, columns)), np.zeros((walks, walks)), np.zeros((columns, columns)), 0.0)
    return blocks.scan(_filter, start, model, keep)


def backward(blocks: Blocks, model: Model, rotation: Floats) -> None:
    """Smooth the rows, with the levels where `rotation` puts them."""
    blocks.scan(_smooth, last_message(model, rotation), model, rotation, reverse=True)


def last_message(model: Model, rotation: Floats) -> tuple[Floats, Floats]:
    """The backward message after the last row, which says nothing."""
    walks = len(model.chains)
    return np.zeros((walks, rotation.shape[1])), np.zeros((walks, walks))


def drift_sums(block: Block, model: Model) -> Floats:
    """For each drift term, its sum of squared scores and the degrees of freedom that it fits."""
    walk = np.searchsorted(model.chains, model.drifts["column"])
    variances = drift_variances(model.drifts, block.start, len(block.y))
    return (block.state["innovations"].take(walk, axis=1) * variances).sum(axis=2)


def rotation(shift: Floats, root: Floats) -> Floats:
    """Turns the data columns into the residual and a basis for the levels' uncertainty.

    The levels have moved by `shift`, and `root` is a square root of their covariance.
    """
    matrix = np.zeros((len(shift) + 1, root.shape[1] + 1))
    matrix[0, 0], matrix[1:, 0], matrix[1:, 1:] = 1.0, -shift, root
    return matrix


def innovation_variances(block: Block, model: Model) -> Floats:
    """Rows × walks."""
    belongs = model.drifts["column"][:, None] == model.chains
    return drift_variances(model.drifts, block.start, len(block.y)).T @ belongs.astype(float)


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


def _smooth(
    block: Block, message: tuple[Floats, Floats], model: Model, rotation: Floats
) -> tuple[Floats, Floats]:
    state, x = block.state, block.X.take(model.chains, axis=1)
    pull, curvature = message[0].copy(), message[1].copy()
    out, data = np.empty((2, x.shape[1] + 1, len(x))), state["whitened"] @ rotation
    state["whitened"][:, 0] = data[:, 0]
    smooth_rows(x, state["deviation"], state["gain"], data, pull, curvature, out)
    out[0, 1:] **= 2
    state["score"], state["precision"], state["innovations"] = out[0, 0], out[1, 0], out[:, 1:]
    return pull, curvature
