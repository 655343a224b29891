"""The output step: what each row says about the noise and the jumps, given every other row.

A jump touches one row, so it is integrated out there. The row is a mixture of "no jump" and "a jump
in regressor j", and the filter sees it as the Gaussian that gives it the same mean.

A block's state holds, for each row:

    volatility   the noise variance over `Model.noise`
    spread       the variance that jumps add
    residual     y less the levels' fit, and `variance`, its variance given the walks and joint levels
    score        the leave-one-out residual over its variance, and `precision`, one over that variance
    doubt        the variance of the leave-one-out fit
"""

from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.gamp.algorithm import operators
from daskgamp.gamp.blocks import Block
from daskgamp.gamp.overlap import independent_freedom
from daskgamp.gamp.variation.kalman import drift_sums
from daskgamp.gamp.variation.model import Model

CALM_SHARE = 0.02
"""Imagined rows without a jump, for each real row. They separate frequent small jumps from noise."""


class Mixture(NamedTuple):
    """Each row's leave-one-out residual, and components × rows. Component 0 is "no jump"."""

    residual: Floats
    variance: Floats
    probability: Floats
    log_density: Floats


class RowSums(NamedTuple):
    """A variance is at its best where its sum of squared scores equals its sum of precisions."""

    noise_squares: float
    noise_precision: float
    drifts: Floats  # see `kalman.drift_sums`
    counts: Floats  # of rows, in each component
    jump_squares: Floats
    jump_precision: Floats
    information: float
    spread_change: float


def start_rows(block: Block) -> Floats:
    """Set the state, and return each column's sums of squares, fourth powers and products with y."""
    zeros = np.zeros(len(block.y))
    volatility = zeros + (1.0 if block.known_variance is None else block.known_variance)
    block.state.update(volatility=volatility, spread=zeros, score=zeros)
    squares = block.X * block.X
    return np.array([squares.sum(axis=0), np.einsum("tj,tj->j", squares, squares), block.y @ block.X])


def send_rows(block: Block, model: Model) -> None:
    """Set the Gaussian messages from the rows to the filter."""
    state = block.state
    moments = np.array([model.levels["mean"], model.levels["variance"] * model.outside])
    residual, outside = operators.residuals_and_spreads(block.X, block.y, moments)
    state["residual"] = residual + outside * state["score"]  # with GAMP's Onsager term
    state["variance"] = model.noise * state["volatility"] + state["spread"] + outside


def weigh_rows(block: Block, model: Model, damping: float, overlap: int) -> tuple:
    """Reweigh jumps against noise, and return the fields of `RowSums`."""
    state = block.state
    noise = model.noise * state["volatility"]
    state["doubt"] = np.maximum(1 / state["precision"] - noise - state["spread"], 0)
    rows = mixture(block, model)
    precision = rows.probability / rows.variance
    squares = precision * rows.residual**2 / rows.variance
    row_precision = precision.sum(axis=0)
    # Written as a ratio of sums, so that it is exactly zero without jumps.
    spread = (precision * (rows.variance - rows.variance[0])).sum(axis=0) / row_precision
    ratio = (rows.variance[0] + spread) / (rows.variance[0] + state["spread"])
    change = np.sum(np.log(ratio) ** 2)
    if damping < 1:
        spread = state["spread"] + (ratio**damping - 1) * (rows.variance[0] + state["spread"])
    freedom = independent_freedom(noise * row_precision, 1, overlap)
    state.update(spread=spread, noise_squares=noise * squares.sum(axis=0), noise_precision=freedom)
    x_squared = block.X.take(model.jumps["column"], axis=1).T ** 2
    return (
        state["noise_squares"].sum(),
        state["noise_precision"].sum(),
        drift_sums(block, model),
        rows.probability.sum(axis=1),
        np.einsum("jt,jt->j", x_squared, squares[1:]),
        np.einsum("jt,jt->j", x_squared, precision[1:]),
        state["precision"].sum(),
        change,
    )


def column_sums(block: Block) -> Floats:
    """GAMP's sums for each column: its precision and its score."""
    return operators.weighted_sums(block.X, block.state["precision"], block.state["score"])


def mixture(block: Block, model: Model) -> Mixture:
    state, jumps = block.state, model.jumps
    residual = state["score"] / state["precision"]
    variance = np.empty((len(jumps) + 1, len(residual)))
    variance[0] = state["doubt"] + model.noise * state["volatility"]
    variance[1:] = variance[0] + block.X.take(jumps["column"], axis=1).T ** 2 * jumps["variance"][:, None]
    log_joint = np.log(rates(model))[:, None] - 0.5 * (np.log(variance) + residual**2 / variance)
    largest = log_joint.max(axis=0)
    joint = np.exp(log_joint - largest)
    total = joint.sum(axis=0)
    return Mixture(residual, variance, joint / total, largest + np.log(total))


def rates(model: Model) -> Floats:
    """The prior probability of each component."""
    return np.concatenate([[1 - model.jumps["rate"].sum()], model.jumps["rate"]])
