"""The steps that the GAMP loop sends to its blocks."""

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.gamp.algorithm import addons, operators
from daskgamp.gamp.algorithm.addons import Learning
from daskgamp.gamp.algorithm.noise import Sums
from daskgamp.gamp.algorithm.rows import FIELDS, NOISE, NoiseLaw, assign_noise, residual_sums
from daskgamp.gamp.blocks import Block


def start(block: Block, level: float) -> float:
    """Clear the state. Returns Σy²."""
    rows = np.zeros((FIELDS, len(block.y)))
    rows[NOISE] = level if block.known_variance is None else block.known_variance
    block.state.clear()
    block.state["rows"] = rows
    return float(block.y @ block.y)


def whole_pass(
    block: Block,
    moments: Floats,
    law: NoiseLaw | None,
    offset: float,
    learning: Learning,
    damping: float,
    share: float,
) -> tuple[Floats, tuple[float, float], Sums]:
    """The column sums, the add-ons' squared step and norm, and the residual sums."""
    rows = block.state["rows"]
    if law is not None and block.known_variance is None:
        assign_noise(rows, *law)
    sums = operators.sum_both(block.X, block.y, moments, rows, damping)
    return sums, _sweep(block, learning, damping * share), residual_sums(rows, offset)


def first_half(block: Block, moments: Floats, offset: float) -> Sums:
    """For a noise rule that needs every row's residual before any row can respond."""
    rows = block.state["rows"]
    operators.sum_rows(block.X, block.y, moments, rows)
    return residual_sums(rows, offset)


def second_half(
    block: Block, law: NoiseLaw, learning: Learning, damping: float, share: float
) -> tuple[Floats, tuple[float, float]]:
    rows = block.state["rows"]
    assign_noise(rows, *law)
    return operators.sum_columns(block.X, rows, damping), _sweep(block, learning, damping * share)


def _sweep(block: Block, learning: Learning, damping: float) -> tuple[float, float]:
    return addons.sweep(block, learning, damping) if "addons" in block.state else (0.0, 0.0)


def noise_variances(block: Block, law: NoiseLaw) -> Floats:
    rows = block.state["rows"].copy()
    if block.known_variance is None:
        assign_noise(rows, *law)
    return rows[NOISE]


def squared_residuals(block: Block, moments: Floats) -> float:
    rows = block.state["rows"].copy()
    operators.sum_rows(block.X, block.y, moments, rows)
    return residual_sums(rows, 0.0)[0]
