"""What a forecast says and keeps of the known series' effects."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp._arrays import Floats
from daskgamp._wording import listing
from daskgamp.forecasting.adjusted import AdjustedAnswers
from daskgamp.forecasting.answers import Answers
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.parts.total import FromParts
from daskgamp.forecasting.scenarios.stored import BASELINE

# Beyond so many times the largest change of the past, a proportional effect is a guess.
_FURTHEST_CHANGE = 3.0


def effect_variables(answers: Answers) -> dict[str, xr.DataArray]:
    """For a rise of 1: in percent of an index or a price, and otherwise in the target's own units."""
    if (known := answers.spec.known_series) is None:
        return {}
    table = np.array([(one.sizes, one.sds) for one in _effects(answers)])
    coords = {"target": list(answers.spec.targets), "known": np.array(known.names, object)}
    names = ("known_effect", "known_effect_sd")
    return {name: xr.DataArray(table[:, at], coords, ("target", "known")) for at, name in enumerate(names)}


def effect_notices(answers: Answers) -> list[str]:
    """It fails now if a known series stops too soon."""
    spec, known = answers.spec, answers.spec.known_series
    if known is None:
        return []
    last = spec.last_period(answers.known.period)
    known.require(last)
    notices, names = [known.notice], np.array(known.names)
    unmoved: dict[str, list[str]] = defaultdict(list)
    for effects in _effects(answers):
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
    """On a target, by known series. They act through itself or its parts, which have these `shares`."""

    target: Target
    answers: AdjustedAnswers
    shares: dict[str, float]

    @property
    def sizes(self) -> Floats:
        return self._summed(self._by_part[:, 0])

    @property
    def sds(self) -> Floats:
        """The paths draw each part's error by itself."""
        return np.sqrt(self._summed(self._by_part[:, 1] ** 2))

    def in_words(self, at: int) -> str:
        unit, largest = "%" * self.target.in_percent, np.nanargmax(self._by_part[:, 0, at] / self.sizes[at])
        text = f"{self.answers.futures.names[at]} {self.sizes[at]:+.3g}{unit} (± {self.sds[at]:.2g})"
        return text + f", most of all through {list(self.shares)[largest]}" * (len(self.shares) > 1)

    def cautions(self, last: pd.Period) -> Iterator[str]:
        """Of parts, the one with the longest past speaks for all."""
        answers, names = self.answers, self.answers.futures.names
        effects = (answers.effects[name] for name in self.shares)
        effect = max(effects, key=lambda one: np.isfinite(one.past_moves).sum())
        periods = pd.period_range(effect.last, last.asfreq(self.target.frequency, "end"))
        cases = [answers.under(case) for case in (BASELINE, *answers.spec.scenarios)]
        moves = [np.diff(case.futures.on(periods, effect.kind, effect.usual), axis=0) for case in cases]
        coming = np.abs(np.vstack(moves)).max(axis=0, initial=0)
        past = np.abs(np.nan_to_num(effect.past_moves)).max(axis=0, initial=0)
        for at in np.flatnonzero(np.isnan(self.sizes)):
            cause = "cannot be told from the seasons in" if past[at] else "has never changed in"
            yield f"{names[at]} {cause} the past of {self.target.name}, so it has no estimate and no effect."
        for at in np.flatnonzero(effect.estimable & (coming > _FURTHEST_CHANGE * past)):
            yield (
                f"{names[at]} will change by {coming[at]:g}, but has never changed by more than "
                f"{past[at]:g}. Check its units, since its effect is scaled up in proportion."
            )

    @cached_property
    def _by_part(self) -> Floats:
        parts = self.answers.spec.targets
        return np.array([share * _reported(self.answers, parts[name]) for name, share in self.shares.items()])

    @staticmethod
    def _summed(by_part: Floats) -> Floats:
        return np.where(np.isnan(by_part).all(axis=0), np.nan, np.nansum(by_part, axis=0))


def _effects(answers: Answers) -> list[_Effects]:
    spec = answers.spec
    if isinstance(answers, AdjustedAnswers):
        return [_Effects(target, answers, {name: 1.0}) for name, target in spec.targets.items()]
    (total,), model = spec.targets.values(), next(iter(spec.models.values()))
    assert isinstance(model, FromParts)  # no other model passes the known series on
    basket, known, parts = model.split(total, answers.known)
    return [_Effects(total, AdjustedAnswers(replace(spec, targets=parts), known, {}), basket.current_shares)]


def _reported(answers: AdjustedAnswers, target: Target) -> Floats:
    """The effects and their standard deviations, at the target's last level."""
    effect, step = answers.effects[target.name], 1e-6
    level = float(target.levels_in(answers.known.panel)[effect.last])
    slope = float(effect.moved(level, step) - level) / step * (100 / level if target.in_percent else 1)
    table = slope * np.array([effect.coefficients, np.sqrt(np.diag(effect.covariance))])
    return np.where(effect.estimable, table + 0.0, np.nan)  # never −0
