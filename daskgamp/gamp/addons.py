"""The add-ons of the time-varying regression: the block diagonal of the operator, never built.

An add-on touches one row, so its column sums have one term and it stays with its block. The state is
its mean and its prior variance d = 1/α; its posterior variance d/(1 + d x² w) is formed when needed.

Sparse Bayesian learning drives most rows' prior variances to their floor d₀. Such a row *sleeps*: its
add-ons are x_t times one number, to working precision, and a pass over it costs O(1) until it wakes.
"""

from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Floats
from daskgamp._jit import kernel
from daskgamp.gamp.blocks import Block
from daskgamp.gamp.rows import ADDON_FIT, ADDON_SPREAD, SCORE, WEIGHT

# For each row: ‖x‖², whether it sleeps, its add-ons over x if so, and w at its last sweep.
_NORM, _ASLEEP, _LOAD, _WEIGHT = range(4)
_NEGLIGIBLE = 1e-5  # relative to d₀, itself about 1e-10


class Learning(NamedTuple):
    """d ← max(least, base + on_mean × m² + on_variance × v). With on_mean = 0, d stays as it is."""

    base: float = 0.0
    on_mean: float = 0.0
    on_variance: float = 0.0
    least: float = 0.0


def regressors(block: Block) -> Floats:
    return block.X if block.addon_X is None else block.addon_X


def start(block: Block, unit: Floats, prior_variance: Floats) -> None:
    """`unit` multiplies X's columns, and is zero for those held constant."""
    shape = block.X.shape
    state = block.state
    state.update(unit=unit, addons=np.zeros(shape), priors=np.empty(shape), sleep=np.zeros((4, shape[0])))
    _start(regressors(block), unit, prior_variance, state["priors"], state["sleep"], state["rows"])


def sweep(block: Block, learning: Learning, damping: float) -> tuple[float, float]:
    """Learn d, then update the add-ons. Returns their squared step before damping, and squared norm."""
    state = block.state
    arrays = state["unit"], state["addons"], state["priors"], state["sleep"], state["rows"]
    return _sweep(regressors(block), *arrays, *learning, damping)


def means(block: Block, learning: Learning) -> Floats:
    return _moment(regressors(block), *_arrays(block), *learning, False)


def variances(block: Block, learning: Learning) -> Floats:
    return _moment(regressors(block), *_arrays(block), *learning, True)


def remember(block: Block) -> None:
    block.state["remembered"] = means(block, Learning())


def moved_since(block: Block) -> float:
    """The squared distance from the remembered add-ons."""
    step = (means(block, Learning()) - block.state.pop("remembered")).ravel()
    return float(step @ step)


def _arrays(block: Block) -> list[Floats]:
    return [block.state[name] for name in ("unit", "addons", "priors", "sleep", "rows")]


def group_sums(block: Block, axis: int) -> tuple[Floats, Floats]:
    """Along an axis, Σm² and the number of add-ons that the data determine, Σ(1 − v/d)."""
    unit, addons, priors, _, rows = _arrays(block)
    gain = (regressors(block) * unit) ** 2 * priors * rows[WEIGHT, :, None]
    return (addons**2).sum(axis), (gain / (1 + gain)).sum(axis)


@kernel(reorder=True)
def _start(
    X: Floats, unit: Floats, prior_variance: Floats, priors: Floats, sleep: Floats, rows: Floats
) -> None:
    for t in range(X.shape[0]):
        norm = spread = 0.0
        for j in range(X.shape[1]):
            priors[t, j] = prior_variance[j]
            norm += (X[t, j] * unit[j]) ** 2
            spread += (X[t, j] * unit[j]) ** 2 * prior_variance[j]
        sleep[_NORM, t], rows[ADDON_SPREAD, t] = norm, spread


@kernel(reorder=True)
def _sweep(
    X: Floats,
    unit: Floats,
    addons: Floats,
    priors: Floats,
    sleep: Floats,
    rows: Floats,
    base: float,
    on_mean: float,
    on_variance: float,
    least: float,
    damping: float,
) -> tuple[float, float]:
    floor = max(base, least)
    moved = size = 0.0
    for t in range(X.shape[0]):
        score, weight, norm = rows[SCORE, t], rows[WEIGHT, t], sleep[_NORM, t]
        calm = floor * norm * max(score * score, weight) <= _NEGLIGIBLE
        if sleep[_ASLEEP, t] and calm:
            step = floor * score - sleep[_LOAD, t]
            sleep[_LOAD, t] += damping * step
            rows[ADDON_FIT, t], rows[ADDON_SPREAD, t] = sleep[_LOAD, t] * norm, floor * norm
            moved += step * step * norm
            size += sleep[_LOAD, t] ** 2 * norm
            continue
        if sleep[_ASLEEP, t]:
            for j in range(X.shape[1]):
                addons[t, j] = X[t, j] * unit[j] * sleep[_LOAD, t]
        if on_mean > 0:
            _learn(X, unit, addons, priors, t, sleep[_WEIGHT, t], base, on_mean, on_variance, least)
        fit = spread = row_moved = row_size = 0.0
        for j in range(X.shape[1]):
            x, mean = X[t, j] * unit[j], addons[t, j]
            precision = x * x * weight
            variance = priors[t, j] / (1.0 + priors[t, j] * precision)
            step = variance * (precision * mean + x * score) - mean
            mean += damping * step
            addons[t, j] = mean
            fit += x * mean
            spread += x * x * variance
            row_moved += step * step
            row_size += mean * mean
        rows[ADDON_FIT, t], rows[ADDON_SPREAD, t], sleep[_WEIGHT, t] = fit, spread, weight
        moved += row_moved
        size += row_size
        can_sleep = on_mean > 0 and on_variance == 0 and calm and row_size <= _NEGLIGIBLE * floor
        sleep[_ASLEEP, t] = can_sleep and spread <= (1 + _NEGLIGIBLE) * floor * norm
        sleep[_LOAD, t] = fit / norm if norm > 0 else 0.0
    return moved, size


@kernel(inline=True)
def _learn(
    X: Floats,
    unit: Floats,
    addons: Floats,
    priors: Floats,
    t: int,
    weight: float,
    base: float,
    on_mean: float,
    on_variance: float,
    least: float,
) -> None:
    if on_variance > 0:
        for j in range(X.shape[1]):
            variance = priors[t, j] / (1.0 + priors[t, j] * (X[t, j] * unit[j]) ** 2 * weight)
            priors[t, j] = max(least, base + on_mean * addons[t, j] ** 2 + on_variance * variance)
    else:
        for j in range(X.shape[1]):
            priors[t, j] = max(least, base + on_mean * addons[t, j] ** 2)


@kernel
def _moment(
    X: Floats,
    unit: Floats,
    addons: Floats,
    priors: Floats,
    sleep: Floats,
    rows: Floats,
    base: float,
    on_mean: float,
    on_variance: float,
    least: float,
    second: bool,
) -> Floats:
    out = np.empty(X.shape)
    for t in range(X.shape[0]):
        for j in range(X.shape[1]):
            x, mean, prior = X[t, j] * unit[j], addons[t, j], priors[t, j]
            if sleep[_ASLEEP, t]:
                mean = x * sleep[_LOAD, t]
                prior = max(least, base + on_mean * mean * mean)
            if second:
                out[t, j] = prior / (1.0 + prior * x * x * rows[WEIGHT, t]) if unit[j] else 0.0
            else:
                out[t, j] = mean
    return out
