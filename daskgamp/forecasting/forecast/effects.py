"""What a forecast says and keeps of the known series' effects."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp._arrays import Floats
from daskgamp._wording import listing
from daskgamp.forecasting.forecasters.context import Context
from daskgamp.forecasting.forecasters.effects import changed_futures
from daskgamp.forecasting.known.effects import Effect, effects_at
from daskgamp.forecasting.known.futures import KnownSeries
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.scenarios.constraints import naming
from daskgamp.variables import laid_out

# Beyond so many times the largest change of the past, a proportional effect is a guess.
_FURTHEST_CHANGE = 3.0


def effect_variables(context: Context) -> xr.Dataset:
    """For a rise of 1: in percent of an index or a price, and otherwise in the target's own units."""
    if (known := context.spec.known_series) is None:
        return xr.Dataset()
    table = np.array([(one.sizes, one.sds) for one in _effects(context)])
    variables = laid_out("forecast", {"known_effect": table[:, 0], "known_effect_sd": table[:, 1]})
    return xr.Dataset(variables, {"known": np.array(known.names, object)})


def effect_notices(context: Context) -> list[str]:
    """It fails now if a known series stops too soon."""
    spec, known = context.spec, context.spec.known_series
    if known is None:
        return []
    last = spec.last_period(context.info.period)
    known.require(last)
    notices, names = [known.notice], np.array(known.names)
    unmoved: dict[str, list[str]] = defaultdict(list)
    for effects in _effects(context):
        name, sizes = effects.target.name, np.abs(effects.sizes)
        if (sizes == 0).any():
            unmoved[" or ".join(names[sizes == 0])].append(name)
        if estimates := [effects.in_words(at) for at in np.flatnonzero(sizes > 0).tolist()]:
            notices.append(f"The effect on {name} of a rise of 1: {', '.join(estimates)}.")
        notices += effects.cautions(last)
    if pairs := "; ".join(f"of {events} on {listing(targets)}" for events, targets in unmoved.items()):
        notices.append(f"The past shows no clear effect {pairs}. Such an effect is taken as zero.")
    return notices


@dataclass(frozen=True)
class _Effects:
    """On a target, by known series. They act through itself or its parts, and `futures` are each case's."""

    target: Target
    futures: list[KnownSeries]
    effects: dict[str, Effect]
    by_part: Floats  # (parts, 2, known series): each part's share of the effects, and of their deviations

    @property
    def sizes(self) -> Floats:
        return self._summed(self.by_part[:, 0])

    @property
    def sds(self) -> Floats:
        """The paths draw each part's error by itself."""
        return np.sqrt(self._summed(self.by_part[:, 1] ** 2))

    def in_words(self, at: int) -> str:
        unit, largest = "%" * self.target.in_percent, np.nanargmax(self.by_part[:, 0, at] / self.sizes[at])
        text = f"{self.futures[0].names[at]} {self.sizes[at]:+.3g}{unit} (± {self.sds[at]:.2g})"
        return text + f", most of all through {list(self.effects)[largest]}" * (len(self.effects) > 1)

    def cautions(self, last: pd.Period) -> Iterator[str]:
        """Of parts, the one with the longest past speaks for all."""
        names = self.futures[0].names
        effect = max(self.effects.values(), key=lambda one: np.isfinite(one.past_increments).sum())
        periods = pd.period_range(effect.last, last.asfreq(self.target.frequency, "end"))
        increments = [np.diff(case.on(periods, effect.kind, effect.usual), axis=0) for case in self.futures]
        coming = np.abs(np.vstack(increments)).max(axis=0, initial=0)
        past = np.abs(np.nan_to_num(effect.past_increments)).max(axis=0, initial=0)
        for at in np.flatnonzero(np.isnan(self.sizes)):
            cause = "cannot be told from the seasons in" if past[at] else "has never changed in"
            yield f"{names[at]} {cause} the past of {self.target.name}, so it has no estimate and no effect."
        if collinear := np.array(names)[effect.collinear].tolist():
            yield (
                f"The effects of {listing(collinear)} on {self.target.name} cannot be told apart, since they "
                "have moved together. Their sum is estimated well, but trust no forecast in which they part."
            )
        for at in np.flatnonzero(effect.estimable & (coming > _FURTHEST_CHANGE * past)):
            yield (
                f"{names[at]} will change by {coming[at]:g}, but has never changed by more than "
                f"{past[at]:g}. Check its units, since its effect is scaled up in proportion."
            )

    @staticmethod
    def _summed(by_part: Floats) -> Floats:
        return np.where(np.isnan(by_part).all(axis=0), np.nan, np.nansum(by_part, axis=0))


def _effects(context: Context) -> list[_Effects]:
    spec, info, series = context.spec, context.info, context.spec.known_series
    assert series is not None
    futures = [series]
    for name, constraints in spec.scenarios.items():
        with naming(name):
            futures.append(changed_futures(series, constraints, info.period))
    parts, shares = spec.targets, {name: {name: 1.0} for name in spec.targets}
    if spec.parts:
        basket, info, own = spec.parts.split(spec.targets[spec.parts.weights.total], info)
        parts, shares = {**parts, **own}, shares | {basket.name: basket.current_shares}
    effects = effects_at(info, series)[1]
    return [
        _Effects(
            target,
            futures,
            {part: effects[part] for part in shares[name]},
            np.array(
                [
                    share * _reported(effects[part], parts[part], info, series)
                    for part, share in shares[name].items()
                ]
            ),
        )
        for name, target in spec.targets.items()
    ]


def _reported(effect: Effect, target: Target, info: InformationSet, known: KnownSeries) -> Floats:
    """The effects and their standard deviations, from the target's last level without any event.

    A link scale is curved, so each is that of a whole rise of 1. For a series that has never changed by as
    much, it is that of its largest change, in proportion.
    """
    shifted, last = effect.range.shifted, float(target.levels_in(info.panel)[effect.last])
    level = float(shifted(last, -effect.parts(known, effect.last).sum()))
    rises = np.abs(np.nan_to_num(effect.past_increments)).max(axis=0, initial=0).clip(1e-300, 1)
    by, errors = rises * effect.coefficients, rises * np.sqrt(np.diag(effect.covariance))
    moves = [shifted(level, by) - level, (shifted(level, by + errors) - shifted(level, by - errors)) / 2]
    table = np.array(moves) / rises * (100 / level if target.in_percent else 1)
    return np.where(effect.estimable, table + 0.0, np.nan)  # never −0
