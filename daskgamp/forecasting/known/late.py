"""Estimate a target's last periods, where it is published later than other series.

A regression on the published series gives each value, and the scale of its error. That costs too much for
every indicator, so `series.completion` does those at once, without errors. `data.filling` is the paper's rule
for principal components, and a VAR conditions on what is published.
"""

from dataclasses import dataclass

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.data.panel import Panel
from daskgamp.forecasting.known.indicators import YEARS_KEPT, Indicators
from daskgamp.forecasting.known.pass_through import PassThrough
from daskgamp.forecasting.known.targets import Target, lagged
from daskgamp.forecasting.known.unfinished import early_means
from daskgamp.series.bridging import bridged
from daskgamp.series.clipping import clipped
from daskgamp.series.estimate import error_scale, estimate, turbulence
from daskgamp.series.standardised import Standardised, is_persistent

_FEWEST_YEARS = 2
# Volatility changes faster than coefficients do.
_ERROR_TAU_YEARS = 5.0


@dataclass(frozen=True)
class LateValues:
    """The expected `levels` of the missing periods, and the Student-t scale of each one's own innovation."""

    levels: Floats
    scales: Floats

    @classmethod
    def of(cls, target: Target, levels: Floats, panel: Panel, indicators: Indicators) -> "LateValues":
        """One period after the other, from the target's past and season and the series that are out."""
        year, last = target.periods_per_year, np.flatnonzero(np.isfinite(levels))[-1]
        if target.name in panel.unfinished and (begun := _begun_month(target, levels, panel, last + 1)):
            levels = np.where(np.arange(len(levels)) == last + 1, begun[0], levels)
            rest = cls.of(target, levels, panel, indicators)
            return cls(np.append(begun[0], rest.levels), np.append(begun[1], rest.scales))
        series = target.series(levels)[-YEARS_KEPT * year :]
        first = len(series) - (len(levels) - 1 - last)
        if np.isfinite(series[:first]).sum() < _FEWEST_YEARS * year or first == len(series):
            scales = [np.nan_to_num(np.nanstd(series[:first]))] * (len(series) - first)
        else:
            by_changes = not target.takes_differences and is_persistent(series[:first], year)
            past = (series - lagged(series, 1) if by_changes else series)[:first]
            level = bridged(levels, held=True) if target.measure == "growth" else None
            increments, scales = _estimated(
                past, target.seasonal, _Others(panel, indicators, target.name, level)
            )
            series[first:] = series[first - 1] + increments.cumsum() if by_changes else increments
        moved = series[first:].cumsum() if target.takes_differences else series[first:]
        return cls(target.level_after(levels[last], moved, 1), np.array(scales))


def _begun_month(target: Target, levels: Floats, panel: Panel, row: int) -> tuple[float, float] | None:
    """The estimate of a daily or weekly target's own unfinished month, and the scale of its error."""
    if row == len(levels) or panel.levels.index[row] != panel.unfinished[target.name]:
        return None
    if (early := early_means(panel, target.name, panel.levels.index[row])) is None:
        return None
    before = lagged(levels, 1)[: row + 1]
    errors = target.outcome_between(before, levels[: row + 1], 1) - target.outcome_between(before, early, 1)
    if not np.isfinite(errors).any():
        return None
    return float(early[-1]), error_scale(errors, np.ones(row + 1), _ERROR_TAU_YEARS * 12)


@dataclass(frozen=True)
class _Others:
    """The other series. Rows count those of the indicators, which are the panel's last."""

    panel: Panel
    indicators: Indicators
    target: str
    level: Floats | None

    def dated(self, row: int) -> tuple[list[str], Floats, Floats]:
        """The daily and weekly series: their names, final means, and means as early as those of `row`."""
        names = [name for name in self.panel.dated if name != self.target and self.indicators.year == 12]
        final = self.panel.levels[names].to_numpy(np.float64)[: self._end(row)]
        early = final.copy()
        for at, name in enumerate(names):
            if (means := early_means(self.panel, name, self.panel.levels.index[len(final) - 1])) is not None:
                early[:, at] = means
        return names, self.up_to(final, row), self.up_to(early, row)

    def up_to(self, values: Floats, row: int) -> Floats:
        """From the period before the indicators' first."""
        values = np.concatenate([np.full_like(values[:1], np.nan), values[: self._end(row)]])
        return values[-row - 2 :]

    def _end(self, row: int) -> int:
        return len(self.panel.levels) - len(self.indicators.values) + row + 1


def _estimated(past: Floats, seasonal: bool | None, others: _Others) -> tuple[Floats, list[float]]:
    """The increments that follow `past`, up to the indicators' last row.

    A month that has only begun is compared with earlier months as they looked on the same day, so the errors,
    and with them the bands, hold its uncertainty.
    """
    indicators, year = others.indicators, others.indicators.year
    is_other = np.array(indicators.names, object) != others.target
    increments = Standardised.of(past[:, None], year, seasonal)
    rows = np.arange(len(past), len(indicators.values))
    y = np.append(increments.values, np.full(len(rows), np.nan))
    seasons = increments.seasons_in(np.arange(len(y)))[:, 0] / increments.scale[0]
    filled, scales = y.copy(), []
    for row in rows.tolist():
        own, panel = clipped(filled[: row + 1]), indicators.values[: row + 1]
        names, final, early = others.dated(row)
        now = panel.copy()
        for column in np.flatnonzero(np.isin(indicators.names, names)).tolist() if names else ():
            at = names.index(indicators.names[column])
            now[:, column] = indicators.early(column, early[1:, at], final[:-1, at])
        last_year = np.convolve(own, np.full(year, 1 / year))[: len(own)]
        now, before = now[:, is_other & np.isfinite(now[-1])], panel[:, is_other & np.isfinite(panel[-2])]
        X = np.column_stack([now, lagged(before, 1), lagged(own, 1), lagged(own, 2), lagged(last_year, 1)])
        fit = estimate(y[: row + 1], X, X, year, lagging=np.arange(X.shape[1]) >= now.shape[1])
        filled[row], errors = fit.mean, fit.errors
        level = None if others.level is None else others.up_to(others.level, row)
        with_seasons = (y + seasons)[: row + 1], np.nan_to_num(filled + seasons)[: row + 1]
        if names and (direct := PassThrough.of(*with_seasons, final, early, level)):
            share = direct.share_beside(errors)
            filled[row] += share * (direct.mean - seasons[row] - fit.mean)
            errors = errors + share * (direct.errors - errors)
        scale = error_scale(errors, turbulence(X, fit.relevance), _ERROR_TAU_YEARS * year)
        scales.append(scale * float(increments.scale[0]))
    return increments.restored(filled[rows, None], rows)[:, 0], scales
