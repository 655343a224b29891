"""The output step: what each observation says, given the current fit.

A block keeps its per-row values in one array, `rows`, indexed by the names below.
"""

import math
from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Floats
from daskgamp._jit import kernel
from daskgamp.gamp.blocks import Block

RESIDUAL = 0  # y − z
SPREAD = 1  # c, the variance of z
SCORE = 2  # s
WEIGHT = 3  # w
NOISE = 4  # σ², times the overlap
ADDON_FIT = 5  # the add-ons' part of z
ADDON_SPREAD = 6  # and of c
FIELDS = 7


class NoiseLaw(NamedTuple):
    """σ²_t = level + weight × (e_t² + offset)^power, for the residual e_t."""

    level: float
    weight: float = 0.0
    power: float = 1.0
    offset: float = 0.0

    def times(self, factor: float) -> "NoiseLaw":
        return NoiseLaw(self.level * factor, self.weight * factor, self.power, self.offset)


def rows_of(block: Block) -> Floats:
    return block.state["rows"]


def clear_rows(block: Block, noise_level: float, overlap: int) -> float:
    """Give the block a fresh state. Returns Σy²."""
    rows = np.zeros((FIELDS, len(block.y)))
    rows[NOISE] = overlap * (noise_level if block.known_variance is None else block.known_variance)
    block.state.clear()
    block.state["rows"] = rows
    return float(block.y @ block.y)


@kernel
def assign_noise(rows: Floats, level: float, weight: float, power: float, offset: float) -> None:
    residual, noise = rows[RESIDUAL], rows[NOISE]
    if power == 1.0:
        for t in range(len(noise)):
            noise[t] = level + weight * (residual[t] ** 2 + offset)
    else:
        for t in range(len(noise)):
            noise[t] = level + weight * (residual[t] ** 2 + offset) ** power


@kernel
def respond(rows: Floats, start: int, stop: int, damping: float) -> None:
    """Update w and s."""
    residual, spread = rows[RESIDUAL, start:stop], rows[SPREAD, start:stop]
    score, weight, noise = rows[SCORE, start:stop], rows[WEIGHT, start:stop], rows[NOISE, start:stop]
    for t in range(len(score)):
        weight[t] = 1.0 / (spread[t] + noise[t])
        score[t] += damping * (weight[t] * (residual[t] + spread[t] * score[t]) - score[t])


@kernel(reorder=True)
def residual_sums(rows: Floats, offset: float) -> tuple[float, float, float]:
    """Σe², the residual degrees of freedom, and Σlog(e² + offset) if there is an offset."""
    residual, noise, weight = rows[RESIDUAL], rows[NOISE], rows[WEIGHT]
    squares = freedom = 0.0
    for t in range(len(residual)):
        squares += residual[t] ** 2
        freedom += noise[t] * weight[t]
    return squares, freedom, _sum_of_logs(residual, offset) if offset > 0 else 0.0


@kernel
def _sum_of_logs(residual: Floats, offset: float) -> float:
    # A logarithm costs as much as the rest of a row's pass, so take one for a long product.
    logs, product = 0.0, 1.0
    for value in residual:
        product *= value * value + offset
        if not 1e-100 < product < 1e100:
            logs += math.log(product)
            product = 1.0
    return logs + math.log(product)
