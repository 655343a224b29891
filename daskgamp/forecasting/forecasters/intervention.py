"""The values of one identified shock that meet a scenario (Leeper and Zha, 2003).

    x[t] = x°[t] + Σ_{s ≤ t} Θ[t − s] ε[s]

x° is a path of the baseline, in logs where the VAR has them, and Θ a posterior draw of the responses. Each
path has its own draw. The shocks ε run from the first assumed period to the last. They are the smallest that
meet the constraints, which is the Kalman update for x ~ N(x°, Θ Θ′).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats, Ints
from daskgamp._wording import listing
from daskgamp.data.frequencies import Frequency
from daskgamp.errors import InputError
from daskgamp.forecasting.forecasters.context import Context
from daskgamp.forecasting.forecasters.protocol import Forecast
from daskgamp.forecasting.scenarios.constraints import Constraint
from daskgamp.forecasting.scenarios.shock import Shock
from daskgamp.series.conditioning import conditioned
from daskgamp.series.measurements import Condition, Measurements
from daskgamp.series.ranges import POSITIVE, UNBOUNDED, Range

# A draw is left out if its shocks could be this many times the median draw's, or could not be computed.
_EXPLOSIVE, _WORST_CONDITION = 3.0, 1e4
_PATHS_AT_ONCE = 500


@dataclass(frozen=True, eq=False)
class Intervention:
    """`values` (paths, `periods`) are the shocks, and `draws` (paths,) say which responses each path takes.

    `left_out` is the share of the draws that explode, and `chance` that of such figures in the baseline.
    """

    shock: Shock
    periods: pd.PeriodIndex
    values: Floats
    draws: Ints
    left_out: float
    chance: float

    @classmethod
    def meeting(
        cls, constraints: Sequence[Constraint], shock: Shock, baseline: Forecast, context: Context
    ) -> "Intervention":
        names = list(dict.fromkeys(one.series for one in constraints))
        scales = [POSITIVE if shock.in_logs[name] else UNBOUNDED for name in names]
        code = Frequency.finest_first([shock.frequency.code, Frequency.of(context.info.period).code])[0].code
        first = min(context.first_unknown(context.target(name)).asfreq(code, "start") for name in names)
        conditions, periods = _conditions(constraints, names, scales, first, context)
        every, columns, rows = Measurements(conditions, scales), [], []
        for row, series in zip(every.periods.tolist(), every.series.tolist(), strict=True):
            target = context.target(names[series])
            period = (first + row).asfreq(target.frequency)
            columns.append(scales[series].to_link(baseline.draws(target, period)))
            weight = (period >= context.first_unknown(target)) / (100 if shock.in_logs[target.name] else 1)
            rows.append(weight * shock.responses_within(target.name, period, periods))
        cells, responses = np.column_stack(columns), np.stack(rows, axis=1)
        centre = np.median(cells, axis=0)
        h = every.independent(centre)
        own = pd.MultiIndex.from_arrays([every.periods, every.series]).get_indexer(
            list(zip(h.periods, h.series, strict=True))
        )
        usable = _usable_draws(h, centre[own], responses[:, own])
        if len(usable) < len(responses) / 2:
            raise InputError(
                f"The shock {shock.name} cannot meet these values of {listing(names)} alone. It takes one "
                "value a period, of a series that it moves at once."
            )
        draws, values = np.resize(usable, len(cells)), np.empty((len(cells), len(periods)))
        errors, offsets = h.offsets(len(cells)), every.offsets(len(cells))
        for start in range(0, len(cells), _PATHS_AT_ONCE):
            at = slice(start, start + _PATHS_AT_ONCE)
            x, theta = cells[at, None][..., own], responses[draws[at]]
            pull = conditioned(h, x.copy(), errors[at, None], x, theta[:, own] @ theta[:, own].mT).pull
            values[at] = (pull @ theta[:, own])[:, 0]
            moved = cells[at] + (theta @ values[at, :, None])[..., 0]
            every.require_met(every.gaps(moved) + offsets[at], every.sd == 0)
        return cls(shock, periods, values, draws, 1 - len(usable) / len(responses), every.chance(cells))

    def reaches(self, series: str, period: pd.Period) -> bool:
        return series in self.shock.responses and bool(period.end_time > self.periods[0].start_time)

    def applied(self, series: str, period: pd.Period, levels: Floats) -> Floats:
        responses = self.shock.responses_within(series, period, self.periods)
        effects = (responses[self.draws] * self.values).sum(axis=1)
        return np.asarray(levels * np.exp(effects / 100) if self.shock.in_logs[series] else levels + effects)

    @property
    def sizes(self) -> pd.DataFrame:
        """The shocks by the VAR's own periods and by path, in standard deviations."""
        return pd.DataFrame(self.values.T).groupby(self.periods.asfreq(self.shock.frequency.code)).sum()


def _conditions(
    constraints: Sequence[Constraint],
    names: list[str],
    scales: Sequence[Range],
    first: pd.Period,
    context: Context,
) -> tuple[list[Condition], pd.PeriodIndex]:
    """On paths whose row 0 is `first`, and the periods of the shocks."""
    panel, conditions, assumed = context.info.panel, [], []
    for one in constraints:
        target, series = context.target(one.series), names.index(one.series)
        levels = target.levels_in(panel)
        formula = one.formula(target, levels, target.range_in(panel), context.info.period)
        conditions.append(one.condition(series, formula, levels, first).linear(scales[series]))
        ahead = [period for period in formula.averaged if period >= context.first_unknown(target)]
        assumed += [ahead[0].asfreq(first.freq, "start"), ahead[-1].asfreq(first.freq, "end")]
    return conditions, pd.period_range(min(assumed), max(assumed))


def _usable_draws(h: Measurements, cells: Floats, responses: Floats) -> Ints:
    """A draw with little impact needs shocks that swing ever wider, which its least singular value shows."""
    effects = h.jacobian(cells) @ responses
    gram = effects @ effects.mT + np.diag(h.sd**2)
    sd = np.sqrt(np.median(gram.diagonal(axis1=1, axis2=2), axis=0)) + 1e-100
    least, most = np.sqrt(np.linalg.eigvalsh(gram / np.outer(sd, sd)).clip(min=0)).T[[0, -1]]
    return np.flatnonzero(
        least > np.maximum(np.median(least) / _EXPLOSIVE, np.maximum(most, 1) / _WORST_CONDITION)
    )
