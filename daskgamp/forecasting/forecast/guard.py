"""The last check on a forecast: is it far outside all that its series ever did, or outside its range?"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp.forecasting.extremes import Extremes, moves
from daskgamp.forecasting.forecast.view import ForecastView
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.paths.sample import quantiles_by_row
from daskgamp.forecasting.scenarios.constraints import BASELINE

# Margins beyond a record, in widths of the past's whole range. A level wanders, and so it gets more room.
_LEVEL_MARGIN = 1.0
# After a record shock an honest 90% band passes the record too, but not by this much.
_BAND_MARGIN = 2.0
# A series whose largest yearly fall is under this share of its largest rise, or the reverse, has a trend.
_TRENDING = 1 / 3
# A series that stays below this and swings up and down may well be in percent already.
_LARGEST_RATE = 100


def cautions(view: ForecastView, model: str, target: Target, case: str | None = None) -> list[str]:
    """Whole sentences for whoever reads this forecast. There are usually none."""
    if not view.has_paths or not (drawn := view.draws(model, target, case)):
        return []
    case = view.case(case)
    subject = f"{view.label(target.name)} by {model}" + f" under {case}" * (case in view.scenarios)
    sentences = list(_crossings(view, target, drawn, subject))
    if finding := _finding(view, target, drawn):
        cause = _likely_cause(view, model, target, case)
        sentences.insert(0, f"The forecast of {subject} is far outside {finding}. {cause}")
    return sentences


def _finding(view: ForecastView, target: Target, drawn: dict[pd.Period, Floats]) -> str | None:
    levels, past = view.levels(target), view.extremes(target)
    known, last_known, year = levels.to_numpy(), levels.last_valid_index(), target.periods_per_year
    first, count = last_known + 1, len(next(iter(drawn.values())))
    paths = np.full((year + max(max(drawn).ordinal - last_known.ordinal, 1), count), np.nan)
    recent = known[: last_known.ordinal - levels.index[0].ordinal + 1][-year:]
    paths[year - len(recent) : year] = recent[:, None]
    for period, draws in drawn.items():
        if (row := year + period.ordinal - first.ordinal) >= 0:
            paths[row] = draws
    ahead = {name: values[year:] for name, values in moves(target, paths).items()}
    for name in ("year", "period", "level"):
        if name not in past or (name == "level" and _has_trend(past)):
            continue
        if past[name].farthest(np.append(ahead[name].min(axis=1), ahead[name].max(axis=1))) is None:
            continue  # No path is far out, which is quicker to see.
        low, median, high = quantiles_by_row(ahead[name], [0.05, 0.5, 0.95])
        checks = [("its median", median, _LEVEL_MARGIN if name == "level" else None)]
        checks += [("its 90% band", end, _BAND_MARGIN) for end in (high, low) if name != "level"]
        for part, values, margin in checks:
            if (row := past[name].farthest(values, margin)) is not None:
                measure = {"year": "a change in a year of", "period": "a change in one period of"}.get(name)
                value, lowest, highest = (_in_words(target, name, x) for x in (values[row], *past[name]))
                return (
                    f"all that the series did since {view.extremes_since(target)}: {part} has "
                    f"{measure or 'a level of'} {value} in {first + row}, against {lowest} to {highest}"
                )
    return None


def _has_trend(past: dict[str, Extremes]) -> bool:
    """Then new records of the level are to be expected."""
    fall, rise = (-past["year"].lowest, past["year"].highest) if "year" in past else (0.0, 1.0)
    return min(fall, rise) < _TRENDING * max(fall, rise)


def _in_words(target: Target, name: str, value: float) -> str:
    is_percent = name != "level" and target.takes_logs
    with np.errstate(over="ignore"):
        shown = float(f"{100 * np.expm1(value) if is_percent else value:.3g}")
    return f"{shown:,g}" + "%" * is_percent


def _likely_cause(view: ForecastView, model: str, target: Target, case: str | None) -> str:
    is_compared = case in view.scenarios and BASELINE in view.cases
    if is_compared and not _finding(view, target, view.draws(model, target, BASELINE)):
        return "The baseline is not, so check the scenario's values and their units."
    levels, past = view.levels(target), view.extremes(target)
    changes = pd.Series(moves(target, levels.to_numpy())["period"], levels.index).dropna()[-3:]
    records = [at for at, change in changes.items() if np.isclose(change, past.get("period", ())).any()]
    if records:
        return f"The model probably carries on the record move of {records[-1]}, so check that value."
    if target.takes_logs and not _has_trend(past) and past["level"].highest < _LARGEST_RATE:
        return (
            "The series is taken for an index or a price. If it is in percent already, "
            f"say so, as in --kinds '{target.name}=rate'."
        )
    return "The model probably extrapolates from a few observations, so compare it with another."


def _crossings(
    view: ForecastView, target: Target, drawn: dict[pd.Period, Floats], subject: str
) -> Iterator[str]:
    bounds, paths = view.range_of(target.name), np.array(list(drawn.values()))
    sides = {
        f"below its floor of {bounds.floor:.4g}": paths < bounds.floor,
        f"above its ceiling of {bounds.ceiling:.4g}": paths > bounds.ceiling,
    }
    for side, crosses in sides.items():
        if count := int(crosses.any(axis=0).sum()):
            yield (
                f"Of the {paths.shape[1]:,} paths of {subject}, {count:,} went {side}. "
                "That model knows no bounds, so read that side of its bands with care."
            )
