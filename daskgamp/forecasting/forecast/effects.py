"""What a forecast says and keeps of the known series' effects."""

from collections import defaultdict

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp._arrays import Floats
from daskgamp._wording import listing
from daskgamp.forecasting.adjusted import AdjustedAnswers
from daskgamp.forecasting.answers import Answers
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.scenarios.stored import BASELINE

# Beyond so many times the largest change of the past, a proportional effect is a guess.
_FURTHEST_CHANGE = 3.0


def effect_variables(answers: Answers) -> dict[str, xr.DataArray]:
    """For a rise of 1: in percent of an index or a price, and otherwise in the target's own units."""
    if not isinstance(answers, AdjustedAnswers):
        return {}
    targets = answers.question.targets
    table = np.array([_reported(answers, target) for target in targets.values()])
    coords = {"target": list(targets), "known": np.array(answers.futures.names, object)}
    names = ("known_effect", "known_effect_sd")
    return {name: xr.DataArray(table[:, at], coords, ("target", "known")) for at, name in enumerate(names)}


def effect_notices(answers: Answers) -> list[str]:
    """It fails now if a known series stops too soon."""
    question, known = answers.question, answers.question.known_series
    if known is None:
        return []
    last = question.last_period(answers.known.period)
    known.require(last)
    if not isinstance(answers, AdjustedAnswers):
        return [known.notice]
    notices, cases = [known.notice], [answers.under(case) for case in (BASELINE, *question.scenarios)]
    unmoved: dict[str, list[str]] = defaultdict(list)
    for target in question.targets.values():
        effect, unit = answers.effects[target.name], "%" * target.in_percent
        periods = pd.period_range(effect.last, last.asfreq(target.frequency, "end"))
        moves = [np.diff(case.futures.on(periods, effect.kind, effect.usual), axis=0) for case in cases]
        coming = np.abs(np.vstack(moves)).max(axis=0, initial=0)
        past = np.abs(np.nan_to_num(effect.past_moves)).max(axis=0, initial=0)
        names, (sizes, sds) = np.array(known.names), _reported(answers, target)
        estimates = [
            f"{name} {size:+.3g}{unit} (± {sd:.2g})"
            for name, size, sd in zip(names, sizes, sds, strict=True)
            if abs(size) > 0
        ]
        if (sizes == 0).any():
            unmoved[" or ".join(names[sizes == 0])].append(target.name)
        if estimates:
            notices.append(f"The effect on {target.name} of a rise of 1: {', '.join(estimates)}.")
        for at in np.flatnonzero(~effect.estimable):
            cause = "cannot be told from the seasons in" if past[at] else "has never changed in"
            notices.append(
                f"{names[at]} {cause} the past of {target.name}, so it has no estimate and no effect."
            )
        notices += [
            f"{names[at]} will change by {coming[at]:g}, but has never changed by more than {past[at]:g}. "
            "Check its units, since its effect is scaled up in proportion."
            for at in np.flatnonzero(effect.estimable & (coming > _FURTHEST_CHANGE * past))
        ]
    if pairs := "; ".join(f"of {events} on {listing(targets)}" for events, targets in unmoved.items()):
        notices.append(f"The past shows no clear effect {pairs}. Such an effect is taken as zero.")
    return notices


def _reported(answers: AdjustedAnswers, target: Target) -> Floats:
    """The effects and their standard deviations, at the target's last level."""
    effect, step = answers.effects[target.name], 1e-6
    level = float(target.levels_in(answers.known.panel)[effect.last])
    slope = float(effect.moved(level, step) - level) / step * (100 / level if target.in_percent else 1)
    table = slope * np.array([effect.coefficients, np.sqrt(np.diag(effect.covariance))])
    return np.where(effect.estimable, table + 0.0, np.nan)  # never −0
