"""The Kalman filter and smoother of the random walks, as a map-reduce over blocks of rows.

With x_t the regressors that drift, and Z_t those whose levels b are solved jointly,

    y_t = Z_t b + x_t α_t + e_t,    α_t = α_{t−1} + η_t,    α_0 = 0.

The filter whitens y and every column of Z, so that b follows by least squares. This is the augmented
filter of de Jong (1991), and it is exact however correlated those regressors are.

Blocks work side by side, as in Särkkä and García-Fernández (2021):

1. `summarise` filters a block as if its walks started from a known zero. Another start α would add α to the
   walks' levels, so the same cross-products give the block's likelihood and last state as functions of α.
2. `combine` treats each block as one observation, and runs the filter and the smoother over the summaries.
3. `smooth` finishes each block from the exact messages at its two edges.

So the answer does not depend on where the rows are cut. Below, k counts the walks and c the data columns,
which are the residual and then Z.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.gamp.blocks import Block
from daskgamp.gamp.variation.kernels import filter_rows, gather_columns, smooth_rows, trace_walks, whiten_rows
from daskgamp.gamp.variation.model import Model, drift_variances


class Filtered(NamedTuple):
    """The filter's output after some rows."""

    state: Floats  # k × c: the walks' mean, for each data column
    covariance: Floats  # k × k
    gram: Floats  # c × c: the cross-products of the whitened data columns
    log_determinant: float  # of the rows' covariance


class Edges(NamedTuple):
    """What all other rows tell a block. The symbols are those of Durbin and Koopman (2012)."""

    state: Floats  # a, k × c, before its first row
    covariance: Floats  # P, k × k
    pull: Floats  # r, k × c, after its last row
    curvature: Floats  # N, k × k


def summarise(block: Block, model: Model, keep: bool = True) -> Filtered:
    """Filter a block from a known start of zero. A trial, with `keep` off, leaves it as it was."""
    walks, columns = len(model.drifting), len(model.joint) + 1
    # The first block does start from zero, so it need not be filtered again.
    keep = keep and block.start == 0
    state, covariance = np.zeros((walks, columns)), np.zeros((walks, walks))
    whitened, deviation = _filter(block, model, state, covariance, keep)
    if keep:
        block.state["whitened"] = whitened
    return Filtered(state, covariance, whitened.T @ whitened, 2 * np.log(deviation).sum())


def combine(summaries: Sequence[Filtered], model: Model) -> tuple[Filtered, list[Edges]]:
    """The filter's output after all rows, and each block's edges.

    A block's data have precision J and score h − Jα for its start α ~ N(a, P), and its walks end at
    (its own last state) + Fα. With M = (I + JP)⁻¹, the start's posterior is N(a + P M (h − Ja), P M).
    """
    (state, covariance, gram, log_determinant), *later = summaries
    nothing = np.zeros(state.shape), np.zeros(covariance.shape)
    if not later:
        return summaries[0], [Edges(*nothing, *nothing)]
    own, identity = 1 + np.searchsorted(model.joint, model.drifting), np.eye(len(state))
    starts, backward_steps = [nothing], []
    for block in later:
        starts.append((state, covariance))
        score, precision, transition = (
            block.gram[own],
            block.gram[own][:, own],
            identity - block.state[:, own],
        )
        inflation = identity + precision @ covariance
        shrinkage, surprise = np.linalg.inv(inflation), score - precision @ state
        pull, carried = shrinkage @ surprise, transition @ shrinkage.T
        backward_steps.append((pull, shrinkage @ precision, carried))
        gram = gram + block.gram - score.T @ state - surprise.T @ (state + covariance @ pull)
        log_determinant += block.log_determinant + np.linalg.slogdet(inflation)[1]
        state = block.state + transition @ (state + covariance @ pull)
        covariance = block.covariance + _symmetric(carried @ covariance @ transition.T)
    ends = [nothing]
    for pull, curvature, carried in reversed(backward_steps):
        ends.append(
            (pull + carried.T @ ends[-1][0], _symmetric(curvature + carried.T @ ends[-1][1] @ carried))
        )
    edges = [Edges(*start, *end) for start, end in zip(starts, reversed(ends), strict=True)]
    return Filtered(state, covariance, _symmetric(gram), log_determinant), edges


def smooth(block: Block, edges: Edges, model: Model, rotation: Floats) -> None:
    """Set the scores and precisions of the rows and the innovations, with the levels as in `rotation`."""
    state, x = block.state, block.X.take(model.drifting, axis=1)
    out, data = np.empty((2, x.shape[1] + 1, len(x))), _whitened(block, edges, model) @ rotation
    state["surprise"] = data[:, 0].copy()
    smooth_rows(
        x, state["deviation"], state["gain"], data, edges.pull @ rotation, edges.curvature.copy(), out
    )
    out[0, 1:] **= 2
    state["score"], state["precision"], state["innovations"] = out[0, 0], out[1, 0], out[:, 1:]


def trace(block: Block, edges: Edges, model: Model, rotation: Floats) -> Floats:
    """Each walk's mean, its variance, and the variance of walk plus level: 3 × rows × k."""
    state, whitened = block.state, _whitened(block, edges, model)
    state["surprise"] = whitened @ rotation[:, 0]
    if not len(model.drifting):
        return np.zeros((3, len(block.y), 0))
    return trace_walks(
        block.X.take(model.drifting, axis=1),
        state["deviation"],
        state["gain"],
        whitened @ rotation,
        _innovation_variances(block, model),
        rotation[1 + np.searchsorted(model.joint, model.drifting)],
        (state["last_state"] @ rotation, state["last_covariance"].copy()),
        (edges.pull @ rotation, edges.curvature.copy()),
    )


def whitened_regressors(block: Block, model: Model) -> Floats:
    """X over the rows' predictive deviations. Joint columns also lose what the walks can imitate."""
    state = block.state
    first = np.zeros((len(model.drifting), block.X.shape[1]))
    first[:, model.joint] = state["first_state"][:, 1:]
    x, joint = block.X.take(model.drifting, axis=1), (~model.outside).astype(float)
    return whiten_rows(block.X, x, state["deviation"], state["gain"], joint, first)


def drift_sums(block: Block, model: Model) -> Floats:
    """For each drift term, its sum of squared scores and the degrees of freedom that it fits."""
    walk = np.searchsorted(model.drifting, model.drifts["column"])
    variances = drift_variances(model.drifts, block.start, len(block.y))
    return (block.state["innovations"].take(walk, axis=1) * variances).sum(axis=2)


def rotation(shift: Floats, root: Floats) -> Floats:
    """Turns the data columns into the residual and a basis for the levels' uncertainty.

    The levels have moved by `shift`, and `root` is a square root of their covariance.
    """
    matrix = np.zeros((len(shift) + 1, root.shape[1] + 1))
    matrix[0, 0], matrix[1:, 0], matrix[1:, 1:] = 1.0, -shift, root
    return matrix


def _innovation_variances(block: Block, model: Model) -> Floats:
    """Rows × k."""
    belongs = model.drifts["column"][:, None] == model.drifting
    return drift_variances(model.drifts, block.start, len(block.y)).T @ belongs.astype(float)


def _whitened(block: Block, edges: Edges, model: Model) -> Floats:
    """The data columns, filtered from the block's true start. They are as large as X, so none are kept."""
    if block.start == 0:
        return block.state.pop("whitened")
    return _filter(block, model, edges.state.copy(), edges.covariance.copy(), keep=True)[0]


def _filter(
    block: Block, model: Model, state: Floats, covariance: Floats, keep: bool
) -> tuple[Floats, Floats]:
    """Advance `state` and `covariance`. Returns the whitened data and the predictive deviations."""
    x = block.X.take(model.drifting, axis=1)
    data = gather_columns(block.state["residual"], block.X, model.joint)
    first, gain, innovation = state.copy(), np.empty_like(x), _innovation_variances(block, model)
    deviation = filter_rows(x, block.state["variance"], innovation, state, covariance, data, gain)
    if keep:
        block.state.update(
            gain=gain, deviation=deviation, first_state=first, last_state=state, last_covariance=covariance
        )
    return data, deviation


def _symmetric(matrix: Floats) -> Floats:
    return (matrix + matrix.T) / 2
