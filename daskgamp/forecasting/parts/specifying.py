"""Specify a total by its parts, and check how well they make it up."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from daskgamp.data.panel import Panel
from daskgamp.data.side import SideSource
from daskgamp.errors import InputError
from daskgamp.forecasting.forecasters.context import Specification
from daskgamp.forecasting.parts.basket import Basket, Parts
from daskgamp.forecasting.parts.weights import ROUNDING, Weights, read_weights
from daskgamp.forecasting.settings import ModelSettings

# Agencies' own parts come within a tenth of this, in points of the change over a link.
_POOR_REBUILDING = 0.3


def by_parts(
    spec: Specification,
    settings: ModelSettings,
    panels: Sequence[Panel],
    known_at: Sequence[Panel],
    scored: Sequence[int] | None = None,
) -> tuple[Specification, list[str]]:
    """Every model then forecasts the parts. There are notices on how well those make up the total.

    `known_at` are the data of the first and the last origin, and `scored` the horizons of a backtest.
    """
    weights = _weights_of_total(settings.parts, list(spec.targets), panels)
    name, total = weights.total, spec.targets[weights.total]
    for panel in known_at:
        weights.require(total.first_unknown(panel) - 1)
    notices = [
        *weights.notices,
        *_rebuilding_notices(Basket.of(_newest(panels, name), name, weights), weights),
    ]
    notices += [f"Of the targets, the parts follow {name} most closely, so it is their total."] * (
        len(spec.targets) > 1
    )
    return replace(spec, parts=Parts(weights, settings.form, scored)), notices


def _weights_of_total(source: SideSource, targets: Sequence[str], panels: Sequence[Panel]) -> Weights:
    """The total is the target whose growth is closest to the weighted mean of the parts'."""
    candidates, errors = [], []
    for name in targets:
        try:
            candidates.append(read_weights(source, name, panels))
        except InputError as error:
            errors.append(error)
    if not candidates:
        raise errors[0]
    if len(candidates) == 1:
        return candidates[0]

    def distance(weights: Weights) -> float:
        levels = _newest(panels, weights.total).levels.reindex(columns=[weights.total, *weights.parts])
        growth = levels.where(levels > 0).apply(np.log).diff()
        shares = growth[weights.parts].notna() * weights.shares.mean(axis=0)
        mean = (growth[weights.parts] * shares).sum(axis=1) / shares.sum(axis=1)
        return float(np.nan_to_num((growth[weights.total] - mean).abs().mean(), nan=np.inf))

    return min(candidates, key=distance)


def _newest(panels: Sequence[Panel], name: str) -> Panel:
    return next(panel for panel in reversed(panels) if name in panel.levels)


def _rebuilding_notices(basket: Basket, weights: Weights) -> list[str]:
    notices, count, name = [], len(weights.parts), basket.name
    gaps = np.abs(basket.links.gaps(basket.parts, basket.total))
    if len(rows := np.flatnonzero(np.isfinite(gaps))):
        span = "change since each year's start" if weights.is_yearly else "change from one link to the next"
        advice = (
            " That is far: check that the weights are this total's, that no part is missing or counted "
            "twice, and that the total and its parts are seasonally adjusted alike."
        )
        notices.append(
            f"The {count} parts rebuild {name}'s {span} within {gaps[rows].max():.3f} points, and within "
            f"{gaps[rows].mean():.3f} on average, from {basket.start + rows[0]} to {basket.start + rows[-1]}."
            + advice
            * bool(gaps[rows].max() > _POOR_REBUILDING)
        )
    if (covered := weights.shares.sum(axis=1)).min() < 1 - ROUNDING:
        whole = f"{name}'s own column" if weights.stated_wholes is not None else f"{weights.whole:,}"
        notices.append(
            f"The weights add up to {covered[-1]:.0%} of {whole} in {weights.periods[-1]}, and to no less "
            f"than {covered.min():.0%}. What the parts leave of {name} is forecast as a remainder."
            + f" If the whole is another number, give it in a column for {name}."
            * (weights.stated_wholes is None)
        )
    return notices
