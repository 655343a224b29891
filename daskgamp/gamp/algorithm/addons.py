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
from daskgamp.gamp.algorithm.rows import ADDON_FIT, ADDON_SPREAD, SCORE, WEIGHT, rows_of
from daskgamp.gamp.blocks import Block

# For each row: ‖x‖², whether it sleeps, its add-ons over x if so, and w at its last sweep.
_NORM, _ASLEEP, _LOAD, _WEIGHT = range(4)
_NEGLIGIBLE = 1e-5  # relative to d₀, itself about 1e-10


class Learning(NamedTuple):
    """d ← max(least, base + on_mean × m² + on_variance × v). With on_mean = 0, d stays as it is."""

    base: float = 0.0
    on_mean: float = 0.0
    on_variance: float = 0.0
    least: float = 0.0


class Addons(NamedTuple):
    """A block's add-ons, in the order that the kernels take them."""

    X: Floats
    unit: Floats  # multiplies X's columns, and is zero for those held constant
    means: Floats
    priors: Floats  # d
    sleep: Floats
    rows: Floats


def addons_of(block: Block) -> Addons:
    state, X = block.state, block.X if block.addon_X is None else block.addon_X
    return Addons(X, state["unit"], state["addons"], state["priors"], state["sleep"], rows_of(block))


def has_addons(block: Block) -> bool:
    return "addons" in block.state


def start(block: Block, unit: Floats, prior_variance: Floats) -> None:
    shape = block.X.shape
    block.state.update(
        unit=unit, addons=np.zeros(shape), priors=np.empty(shape), sleep=np.zeros((4, shape[0]))
    )
    own = addons_of(block)
    _start(own.X, unit, prior_variance, own.priors, own.sleep, own.rows)


def sweep(block: Block, learning: Learning, damping: float) -> tuple[float, float]:
    """Learn d, then update the add-ons. Returns their squared step before damping, and squared norm."""
    return sweep_arrays(*addons_of(block), *learning, damping) if has_addons(block) else (0.0, 0.0)


def means(block: Block) -> Floats:
    own = addons_of(block)
    return _means(own.X, own.unit, own.means, own.sleep)


def variances(block: Block, learning: Learning) -> Floats:
    own = addons_of(block)
    return _variances(own.X, own.unit, own.priors, own.sleep, own.rows, tuple(learning))


def remember(block: Block) -> None:
    block.state["remembered"] = means(block)


def moved_since(block: Block) -> float:
    """The squared distance from the remembered add-ons."""
    step = (means(block) - block.state.pop("remembered")).ravel()
    return float(step @ step)


def group_sums(block: Block, axis: int) -> tuple[Floats, Floats]:
    """Along an axis, Σm² and the number of add-ons that the data determine, Σ(1 − v/d)."""
    own = addons_of(block)
    gain = (own.X * own.unit) ** 2 * own.priors * own.rows[WEIGHT, :, None]
    return (own.means**2).sum(axis), (gain / (1 + gain)).sum(axis)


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
def sweep_arrays(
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
        if on_variance > 0:
            for j in range(X.shape[1]):
                precision = (X[t, j] * unit[j]) ** 2 * sleep[_WEIGHT, t]
                variance = priors[t, j] / (1.0 + priors[t, j] * precision)
                priors[t, j] = max(least, base + on_mean * addons[t, j] ** 2 + on_variance * variance)
        elif on_mean > 0:
            for j in range(X.shape[1]):
                priors[t, j] = max(least, base + on_mean * addons[t, j] ** 2)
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


@kernel
def _means(X: Floats, unit: Floats, addons: Floats, sleep: Floats) -> Floats:
    out = np.empty(X.shape)
    for t in range(X.shape[0]):
        awake, load = 1.0 - sleep[_ASLEEP, t], sleep[_ASLEEP, t] * sleep[_LOAD, t]
        for j in range(X.shape[1]):
            out[t, j] = awake * addons[t, j] + load * X[t, j] * unit[j]
    return out


@kernel
def _variances(
    X: Floats, unit: Floats, priors: Floats, sleep: Floats, rows: Floats, rule: tuple[float, ...]
) -> Floats:
    base, on_mean, _, least = rule
    out = np.empty(X.shape)
    for t in range(X.shape[0]):
        asleep, load, weight = sleep[_ASLEEP, t], sleep[_LOAD, t], rows[WEIGHT, t]
        for j in range(X.shape[1]):
            square = (X[t, j] * unit[j]) ** 2
            prior = asleep * max(least, base + on_mean * square * load * load) + (1 - asleep) * priors[t, j]
            out[t, j] = (unit[j] != 0) * prior / (1.0 + prior * square * weight)
    return out
