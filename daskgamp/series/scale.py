"""Robust location and scale for each column: the median, (q90 − q10) / 2.563, and winsorised moments."""

import numpy as np

from daskgamp._arrays import Bools, Floats

# Beyond so many standard deviations a value says nothing more about means, scales or correlations.
EXTREME = 3.5
_SDS_PER_DECILE_RANGE = 2.563  # of a normal distribution


def median(values: Floats, axis: int = 0) -> Floats:
    """Of the values that are there, or 0. `np.nanmedian` takes ten times as long."""
    return _order_statistics(values, [0.5], axis)[0]


def median_and_sd(values: Floats) -> tuple[Floats, Floats]:
    """The standard deviation is judged from the outer deciles, and is 0 for a constant.

    Quartiles would give 0 for a rate that moves in steps. Where even deciles do, it is the plain one.
    """
    low, middle, high = _order_statistics(values, [0.1, 0.5, 0.9], 0)
    seen = np.isfinite(values)
    plain = np.sqrt((np.where(seen, values - middle, 0.0) ** 2).sum(axis=0) / seen.sum(axis=0).clip(min=1))
    return middle, np.where(high - low > 1e-6 * plain, (high - low) / _SDS_PER_DECILE_RANGE, plain)


def winsorised(values: Floats, limit: float = EXTREME) -> Floats:
    """Pulled in to `limit` robust standard deviations from the median. Holes stay."""
    middle, sd = median_and_sd(values)
    return np.asarray(values.clip(middle - limit * sd, middle + limit * sd))


def centre_and_scale(values: Floats) -> tuple[Floats, Floats]:
    """The mean and standard deviation once the extremes are pulled in. A constant has the scale 1."""
    seen = np.isfinite(values)
    counts, kept = seen.sum(axis=0).clip(min=1), np.where(seen, winsorised(values), 0.0)
    centre = kept.sum(axis=0) / counts
    scale = np.sqrt((((kept - centre) * seen) ** 2).sum(axis=0) / counts)
    return centre, np.where(scale > 1e-12 * np.abs(centre), scale, 1.0)


def varies(values: Floats) -> Bools:
    """By more than rounding, which is all that the growth of a steady trend varies by."""
    highest, lowest = np.fmax.reduce(values, axis=0), np.fmin.reduce(values, axis=0)
    return np.asarray(highest - lowest > 1e-9 * np.maximum(np.abs(highest), np.abs(lowest)))


def _order_statistics(values: Floats, levels: list[float], axis: int) -> Floats:
    """By level first. One that falls between two values is their mean."""
    ordered = np.sort(values.swapaxes(0, axis) if axis else values, axis=0)
    if len(ordered) == 0:
        return np.zeros((len(levels), *ordered.shape[1:]))
    if not np.isnan(ordered[-1]).any():
        places = np.multiply(levels, len(ordered) - 1)
        return np.asarray(ordered[np.floor(places).astype(int)] + ordered[np.ceil(places).astype(int)]) / 2
    counts = len(ordered) - np.isnan(ordered).sum(axis=0)
    places = np.multiply.outer(levels, np.maximum(counts - 1, 0))
    below, above = (np.take_along_axis(ordered, side(places).astype(int), 0) for side in (np.floor, np.ceil))
    return np.where(counts > 0, (below + above) / 2, 0.0)
