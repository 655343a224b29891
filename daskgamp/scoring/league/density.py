"""The distribution behind an outside forecast, and scores in which the tails that we add favour nobody."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import xarray as xr
from scipy import special

from daskgamp._arrays import Floats
from daskgamp.errors import InputError
from daskgamp.forecasting.paths.curve import QuantileCurve
from daskgamp.forecasting.paths.distribution import Distribution
from daskgamp.forecasting.paths.predictive import Predictive
from daskgamp.scoring.league.common import common_origins
from daskgamp.scoring.league.conversion import Conversion

# Normal scores for the quadrature of the CRPS, which is then right to about five digits.
_SCORES, _STEP = np.linspace(-7, 7, 2801, retstep=True)
_LEVELS = special.ndtr(_SCORES)
_WEIGHTS = _STEP * np.exp(-(_SCORES**2) / 2) / np.sqrt(2 * np.pi)
_NUDGE = 1e-6

# A target, a horizon, and the levels at which somebody gave no more than quantiles for them.
GivenLevels: TypeAlias = set[tuple[str, int, tuple[float, ...]]]


def stated_distribution(mean: float, sd: float, quantiles: Mapping[float, float]) -> Distribution | None:
    """From the quantiles, or else the normal. None if there is no spread."""
    if np.isinf([mean, sd, *quantiles.values()]).any():
        raise InputError("its numbers must be finite.")
    if quantiles.keys() - {0.5}:
        levels, values = np.array(sorted(quantiles.items())).T
        if (np.diff(values) < 0).any():
            raise InputError("the quantiles must rise with their levels.")
        if not levels[0] < 0.5 < levels[-1]:
            raise InputError("a density needs a quantile on each side of the median, such as q05 and q95.")
        return QuantileCurve.from_quantiles(levels, values) if np.ptp(values) else None
    if sd < 0:
        raise InputError(f"the standard deviation {sd:g} is negative.")
    return Predictive(mean, sd) if sd > 0 else None


def converted_scores(
    stated: Distribution, actual: float, convert: Conversion, convert_back: Conversion
) -> dict[str, float]:
    """`actual` and the scores are in the units that `convert` gives."""
    nudge = _NUDGE * max(abs(actual), 1)
    below, outcome, above = convert_back(actual + np.array([-nudge, 0, nudge]))
    misses = convert(stated.quantiles(_LEVELS)) - actual
    return {
        "pit": float(stated.cdf(outcome)),
        "log_score": float(stated.log_density(outcome) + np.log((above - below) / (2 * nudge))),
        "crps": float(2 * _WEIGHTS @ (((misses > 0) - _LEVELS) * misses)),
    }


def quantile_score(levels: Floats, quantiles: Floats, actual: Floats) -> Floats:
    """Twice the pinball loss, averaged over `levels`, which run along the last axis of `quantiles`."""
    misses = quantiles - actual[..., None]
    return np.asarray(2 * (((misses > 0) - levels) * misses).mean(axis=-1))


def quantile_scores(results: xr.Dataset) -> xr.DataArray:
    """Each cell's, from the quantiles that every release has stored."""
    actual = results["actual"]
    quantiles = results["quantiles"].transpose(*actual.dims, "quantile").values
    return actual.copy(data=quantile_score(results["quantile"].values, quantiles, actual.values))


def on_equal_terms(league: xr.Dataset, given: GivenLevels) -> xr.Dataset:
    """For each target and horizon, every model's log and quantile scores come from the narrowest levels.

    An outcome beyond the outermost quantile is then scored by the same rule for all.
    """
    order = ("target", "horizon", "model", "origin")
    league = league.assign(quantile_score=quantile_scores(league), log_score=league["log_score"].copy())
    kept = league["quantile"].values
    widest_first = sorted(given, key=lambda one: (np.ptp(one[2]), len(one[2]), one), reverse=True)
    for (target, horizon), stated in {one[:2]: one[2] for one in widest_first}.items():
        cell = league.transpose(*order, ...).sel(target=target, horizon=horizon)  # views, to write through
        levels, actual = np.unique(np.clip(stated, kept[0], kept[-1])), cell["actual"].values
        quantiles = cell["quantiles"].values @ _interpolation(kept, levels)
        cell["quantile_score"].values[:] = quantile_score(levels, quantiles, actual)
        scored = common_origins(cell["status"].values, actual) & (np.ptp(quantiles, axis=-1) > 0)
        cell["log_score"].values[scored] = [
            QuantileCurve.from_quantiles(levels, values).log_density(outcome)
            for values, outcome in zip(quantiles[scored], actual[scored], strict=True)
        ]
    remark = (
        "Where a forecaster's density is known only by quantiles, every model's log score and quantile score "
        "come from the same quantiles, with the same tails."
    )
    return league.assign_attrs(remarks=[*league.attrs["remarks"], remark])


def _interpolation(kept: Floats, levels: Floats) -> Floats:
    """The matrix that takes quantiles at the `kept` levels to those at `levels`."""
    return np.array([np.interp(special.ndtri(levels), special.ndtri(kept), row) for row in np.eye(len(kept))])
