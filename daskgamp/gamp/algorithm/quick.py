"""The `forecasting` preset's fixed point by a shorter way, for the thousands of small fits of a backtest.

The steps are those of `one_pass`, undamped, with every loop along time. Within a few iterations the prior
drops the add-ons and most columns. The add-ons then sleep, as in `addons`, and the dropped columns stand
still while the others settle. The verdict comes from an iteration of all columns.

It rounds otherwise than `fit`, so a fit that does not settle in good time is left to `fit`.
"""

import math

import numpy as np

from daskgamp._arrays import Floats, Ints
from daskgamp._jit import kernel
from daskgamp.gamp.algorithm.columns import MEAN, VARIANCE
from daskgamp.gamp.algorithm.methods import PRESETS
from daskgamp.gamp.algorithm.noise import forecasting_law
from daskgamp.gamp.algorithm.rows import (
    ADDON_FIT,
    ADDON_SPREAD,
    FIELDS,
    NOISE,
    RESIDUAL,
    SCORE,
    SPREAD,
    WEIGHT,
)

# Beside the usual fields of a row: ‖x‖², and y − z and c from the columns that stand still.
_NORM, _REST, _REST_SPREAD = range(FIELDS, FIELDS + 3)
# A column is dropped when its variance is within this factor of the floor.
_NEAR_FLOOR = 10
# Add-ons sleep when all together would raise a prior variance by less than this share of the floor.
_NEGLIGIBLE = 1e-2
# The dropped columns catch up whenever the others' steps have shrunk by this factor.
_PROGRESS = 1e-5
_ROWS_PER_LOGARITHM = 64


def as_published(X: Floats, y: Floats) -> tuple[Floats, float, bool]:
    """The sum of the constant parts and all add-ons, the last row's noise variance, and the verdict."""
    method, (length, width) = PRESETS["forecasting"], X.shape
    floor, on_mean, _, _ = method.prior.learning(False)
    moments, rows, addons = np.zeros((2, width)), np.zeros((FIELDS + 3, length)), np.zeros((width, length))
    converged = _settles(
        np.ascontiguousarray(X.T),
        y,
        (moments, rows, addons, np.arange(width)),
        (floor, on_mean),
        method.tolerance,
        method.max_iterations // 2,
    )
    return moments[MEAN], rows.item(NOISE, -1), converged


@kernel
def _settles(
    transposed: Floats,
    y: Floats,
    state: tuple[Floats, Floats, Floats, Ints],
    learning: tuple[float, float],
    tolerance: float,
    limit: int,
) -> bool:
    """`order` has the columns that move first. If they settle, the means have the add-ons added."""
    moments, rows, addons, order = state
    floor, width = learning[0], len(order)
    _start(transposed, moments, rows)
    _release(y, rows)
    moving, awake, goal = width, True, tolerance
    for made in range(limit):
        rule = learning if made else (1.0, 0.0)
        _sum_rows(transposed, moments, rows, order[:moving])
        _respond(rows)
        moved = _update_columns(transposed, moments, rows, order[:moving], rule)
        if awake:
            step, size = _update_addons(transposed, addons, rows, rule)
        else:
            step, size = _update_sleepers(rows, floor)
        change, is_negligible = math.sqrt(moved + step), size <= _NEGLIGIBLE * floor
        if not change < math.inf or not (awake or is_negligible):
            return False
        if moving == width and change <= tolerance:
            _add_addons(transposed, addons, moments, rows, floor, awake)
            return True
        awake = not is_negligible
        if moving == width:
            goal = max(_PROGRESS * change, tolerance / 2)
        if moving < width and change <= goal:
            moving = width
            _release(y, rows)
        elif not awake:
            moving = _hold_dropped(transposed, moments, rows, order[:moving], floor)
    return False


@kernel
def _start(transposed: Floats, moments: Floats, rows: Floats) -> None:
    for j in range(len(transposed)):
        moments[VARIANCE, j] = 1.0
        for t in range(rows.shape[1]):
            rows[_NORM, t] += transposed[j, t] * transposed[j, t]
    for t in range(rows.shape[1]):
        rows[ADDON_SPREAD, t] = rows[_NORM, t]


@kernel
def _hold_dropped(transposed: Floats, moments: Floats, rows: Floats, moving: Ints, floor: float) -> int:
    """Put them last in `moving`, and their part of the fit aside. Returns how many go on moving."""
    kept = 0
    for place, j in enumerate(moving):
        if moments[VARIANCE, j] >= _NEAR_FLOOR * floor:
            moving[kept], moving[place] = j, moving[kept]
            kept += 1
    _take_out(transposed, moments, moving[kept:], rows[_REST], rows[_REST_SPREAD])
    return kept


@kernel
def _release(y: Floats, rows: Floats) -> None:
    for t in range(len(y)):
        rows[_REST, t], rows[_REST_SPREAD, t] = y[t], 0.0


@kernel
def _sum_rows(transposed: Floats, moments: Floats, rows: Floats, moving: Ints) -> None:
    residual, spread = rows[RESIDUAL], rows[SPREAD]
    for t in range(len(residual)):
        residual[t] = rows[_REST, t] - rows[ADDON_FIT, t]
    for t in range(len(residual)):
        spread[t] = rows[_REST_SPREAD, t] + rows[ADDON_SPREAD, t]
    _take_out(transposed, moments, moving, residual, spread)


@kernel(reorder=True)
def _take_out(transposed: Floats, moments: Floats, chosen: Ints, residual: Floats, spread: Floats) -> None:
    """Two columns share each load and store of a row. An odd one is paired with itself, at no weight."""
    for first in range(0, len(chosen), 2):
        i, j = chosen[first], chosen[min(first + 1, len(chosen) - 1)]
        a, b = (moments[MEAN, i], moments[VARIANCE, i]), (moments[MEAN, j], moments[VARIANCE, j])
        if i == j:
            b = 0.0, 0.0
        for t in range(len(residual)):
            x, z = transposed[i, t], transposed[j, t]
            residual[t] -= x * a[0] + z * b[0]
            spread[t] += x * x * a[1] + z * z * b[1]


@kernel(reorder=True)
def _respond(rows: Floats) -> None:
    """Update σ², w and s."""
    residual, spread, noise = rows[RESIDUAL], rows[SPREAD], rows[NOISE]
    score, weight = rows[SCORE], rows[WEIGHT]
    logs, offset = 0.0, forecasting_law(0.0, 0.0, 1, 0.0)[3]
    for start in range(0, len(residual), _ROWS_PER_LOGARITHM):
        part, product = residual[start : start + _ROWS_PER_LOGARITHM], 1.0
        for t in range(len(part)):
            product *= part[t] * part[t] + offset
        # Only a fit that is exact or has diverged leaves this range.
        logs += math.log(product) if 1e-290 < product < 1e290 else math.nan
    level, own, _, _ = forecasting_law(0.0, logs, len(residual), 1.0)
    for t in range(len(residual)):
        noise[t] = level + own * (residual[t] * residual[t] + offset)
        weight[t] = 1.0 / (spread[t] + noise[t])
    for t in range(len(residual)):
        score[t] = weight[t] * (residual[t] + spread[t] * score[t])


@kernel(reorder=True)
def _update_columns(
    transposed: Floats, moments: Floats, rows: Floats, moving: Ints, rule: tuple[float, float]
) -> float:
    """Returns the squared step of the means."""
    moved = 0.0
    for j in moving:
        precision = pull = 0.0
        for t in range(rows.shape[1]):
            precision += transposed[j, t] * transposed[j, t] * rows[WEIGHT, t]
            pull += transposed[j, t] * rows[SCORE, t]
        old = moments[MEAN, j]
        moments[MEAN, j], moments[VARIANCE, j] = _posterior(old, precision, pull, rule)
        moved += (moments[MEAN, j] - old) ** 2
    return moved


@kernel(reorder=True)
def _update_addons(
    transposed: Floats, addons: Floats, rows: Floats, rule: tuple[float, float]
) -> tuple[float, float]:
    """Returns their squared step and squared norm."""
    fit, spread, score, weight = rows[ADDON_FIT], rows[ADDON_SPREAD], rows[SCORE], rows[WEIGHT]
    for t in range(len(fit)):
        fit[t] = spread[t] = 0.0
    moved = size = 0.0
    for j in range(len(transposed)):
        for t in range(len(fit)):
            x, old = transposed[j, t], addons[j, t]
            mean, variance = _posterior(old, x * x * weight[t], x * score[t], rule)
            addons[j, t] = mean
            fit[t] += x * mean
            spread[t] += x * x * variance
            moved += (mean - old) * (mean - old)
            size += mean * mean
    return moved, size


@kernel(reorder=True)
def _update_sleepers(rows: Floats, floor: float) -> tuple[float, float]:
    """The same for add-ons that are d₀ s x."""
    fit, spread, score, norm = rows[ADDON_FIT], rows[ADDON_SPREAD], rows[SCORE], rows[_NORM]
    moved = size = 0.0
    for t in range(len(fit)):
        load = floor * score[t]
        step = load * norm[t] - fit[t]
        moved += step * step / max(norm[t], floor)
        size += load * load * norm[t]
        fit[t], spread[t] = load * norm[t], floor * norm[t]
    return moved, size


@kernel(inline=True)
def _posterior(mean: float, precision: float, pull: float, rule: tuple[float, float]) -> tuple[float, float]:
    prior = rule[0] + rule[1] * mean * mean
    variance = prior / (1.0 + prior * precision)
    return variance * (precision * mean + pull), variance


@kernel(reorder=True)
def _add_addons(
    transposed: Floats, addons: Floats, moments: Floats, rows: Floats, floor: float, awake: bool
) -> None:
    for j in range(len(transposed)):
        total = 0.0
        for t in range(rows.shape[1]):
            total += addons[j, t] if awake else floor * rows[SCORE, t] * transposed[j, t]
        moments[MEAN, j] += total
