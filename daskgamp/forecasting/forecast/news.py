"""Why a forecast changed between two releases: revisions, re-estimation, and each series' new data.

Any model is simply run again on data that lies between the two, so the parts add up by construction:

1. the old release;
2. its periods, with the new release's values, which gives the revisions;
3. the new release's periods, with every new value at its expectation, which gives the re-estimation;
4. the new release, which gives the new data.

If series came or went, the old release with the new list of series is a further step, after the first.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp._arrays import Bools, Floats
from daskgamp.data.panel import Panel
from daskgamp.errors import FitError, InputError
from daskgamp.forecasting.forecast.news_by_series import change_in_drivers, series_shares
from daskgamp.forecasting.forecast.since import (
    check_comparable,
    last_ordinals,
    series_differences,
    with_series_of,
)
from daskgamp.forecasting.forecasters.context import Context, Specification
from daskgamp.forecasting.forecasters.protocol import Forecast
from daskgamp.forecasting.forecasts import Forecasts
from daskgamp.forecasting.known.expected import expected_levels
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.paths.units import Formula, yearly_unit
from daskgamp.forecasting.scenarios.constraints import BASELINE
from daskgamp.variables import laid_out

REVISIONS, RE_ESTIMATION = "(revisions)", "(re-estimation)"
SERIES_CHANGED = "(change of series)"


@dataclass(frozen=True)
class News:
    """`figures` has, for each target, the published figures whose change is explained."""

    spec: Specification
    new: InformationSet
    old: Panel
    relisted: Panel
    figures: dict[str, list[Formula]]

    @classmethod
    def since(
        cls, old: Panel, new: InformationSet, spec: Specification, figures: dict[str, list[Formula]]
    ) -> "News":
        check_comparable(old, new.panel, spec.targets)
        old = replace(old, codes=old.codes.drop(new.panel.codes.index, errors="ignore"))
        old = old.settled(like=new.panel).with_logarithms()
        relisted = with_series_of(old, new.panel) if series_differences(old, new.panel) else old
        return cls(spec, new, old, relisted, figures)

    @property
    def notices(self) -> list[str]:
        differences = series_differences(self.old, self.new.panel)
        notice = f"The releases have other series: {differences}. The news shows that as a part of its own."
        return [notice] if differences else []

    def dataset(self, models: Sequence[str]) -> xr.Dataset:
        """Only `models` are explained. The others, and any that fails on the way, have NaN."""
        sources = [*self.new.panel.levels.columns[self._is_new().any(axis=0)], REVISIONS, RE_ESTIMATION]
        sources += [SERIES_CHANGED] * (self.relisted is not self.old)
        places = [(name, str(one.period)) for name, formulas in self.figures.items() for one in formulas]
        coords = {
            "model": list(self.spec.models),
            "target": list(self.figures),
            "news_period": sorted({period for _, period in places}),
        }
        table = np.full((*map(len, coords.values()), 4 + len(sources)), np.nan)
        failures = []
        for model in models:
            try:
                rows = self._explained(model).T
            except (InputError, FitError) as error:
                failures.append(f"no news for {model}, which fails on the earlier data: {error}")
                continue
            for (name, period), row in zip(places, rows, strict=True):
                at = (
                    labels.index(one)
                    for labels, one in zip(coords.values(), (model, name, period), strict=True)
                )
                table[tuple(at)] = row
        names = ("news_before", "news_after", "baseline_change", "baseline_yearly_change")
        arrays = {name: table[..., at] for at, name in enumerate(names)} | {"news": table[..., 4:]}
        labels = {name: np.array(values, object) for name, values in (coords | {"source": sources}).items()}
        attrs = {"since": str(self.old.levels.index[-1]), "news_failures": failures}
        return xr.Dataset(laid_out("forecast", arrays), labels, attrs)

    def _explained(self, model: str) -> Floats:
        """Rows: the old and the new forecast, `_baseline_changes`, each series' news, and the rest."""
        levels, is_new = self.new.panel.levels, self._is_new()
        released: Bools = np.asarray(is_new.any(axis=0))
        revised = levels.mask(is_new).loc[: self.old.levels.index[-1]]
        on_revised = self._forecasts(self._between(revised, released))
        expected = self._expected(on_revised.of(model))

        def unsurprised(by: Bools) -> Forecasts:
            values = pd.DataFrame(np.where(is_new & by, expected, levels), levels.index, levels.columns)
            return self._forecasts(self._between(values, released & by))

        on_old = self._forecasts(self.old)
        before, after_revisions = self._means(on_old.of(model)), self._means(on_revised.of(model))
        on_new = Forecasts(Context(self.spec, self.new))
        on_expected = unsurprised(released) if released.any() else on_new
        after, as_expected = self._means(on_new.of(model)), self._means(on_expected.of(model))
        alone = series_shares(
            lambda by: after - (self._means(unsurprised(by).of(model)) if by.any() else after),
            released,
            levels.columns.isin(list(self.spec.targets)),
            lambda: change_in_drivers(on_new.of(model), on_expected.of(model), self.figures),
        )
        by_series = _adding_up(alone[released], after - as_expected)
        start, change_of_series = before, []
        if self.relisted is not self.old:
            start = self._means(self._forecasts(self.relisted).of(model))
            change_of_series = [start - before]
        others = [after_revisions - start, as_expected - after_revisions, *change_of_series]
        return np.vstack([before, after, self._baseline_changes(model, on_old, on_new), by_series, *others])

    def _baseline_changes(self, model: str, on_old: Forecasts, on_new: Forecasts) -> Floats:
        """For the table by year: of each figure, and at its end in the `yearly_unit`."""
        old, new = on_old.of(model, BASELINE), on_new.of(model, BASELINE)
        yearly = {
            name: [yearly_unit(target).formula(target, self.new.period, one.averaged[-1]) for one in formulas]
            for name, formulas in self.figures.items()
            for target in [self.spec.targets[name]]
        }
        return np.array([self._means(new, one) - self._means(old, one) for one in (self.figures, yearly)])

    def _is_new(self) -> Bools:
        """Marks the values after each series' last in the old release, and a month that has gained days."""
        levels, dated, old = self.new.panel.levels, self.new.panel.dated, self.relisted
        last = last_ordinals(old, levels.columns)
        for name in old.unfinished.keys() & old.dated.keys() & dated.keys():
            last[levels.columns.get_loc(name)] -= dated[name].index[-1] > old.dated[name].index[-1]
        return levels.notna().to_numpy() & (levels.index.asi8[:, None] > last)

    def _between(self, levels: pd.DataFrame, held_back: Bools) -> Panel:
        """The new release with `levels`. The series that are `held_back` lack their new days too."""
        new, old = self.new.panel, self.relisted
        names, dated = set(levels.columns[held_back]), dict(new.dated)
        for name in names & dated.keys():
            end = old.dated[name].index[-1] if name in old.dated else levels.index[0].start_time
            dated[name] = dated[name].loc[:end]
        unfinished = {name: month for name, month in new.unfinished.items() if name not in names}
        unfinished |= {name: month for name, month in old.unfinished.items() if name in names & dated.keys()}
        return replace(new, levels=levels, dated=dated, unfinished=unfinished)

    def _expected(self, forecast: Forecast) -> Floats:
        """The model's own forecast for the targets, and the indicators' completion for the rest."""
        levels, is_new = self.new.panel.levels, self._is_new()
        expected = (
            expected_levels(forecast.context.info, self.new.period).reindex(levels.index).to_numpy(copy=True)
        )
        for name, target in self.spec.targets.items():
            column = levels.columns.get_loc(name)
            for row in np.flatnonzero(is_new[:, column]):
                draws = forecast.draws(target, target.period_at(levels.index[row], 0))
                expected[row, column] = np.exp(np.log(draws).mean()) if target.takes_logs else draws.mean()
        return np.where(np.isnan(expected), levels, expected)

    def _forecasts(self, panel: Panel) -> Forecasts:
        target = self.spec.calendar
        last = target.period_at(self.new.period, self.spec.longest)
        spec = replace(self.spec, longest=target.horizon_of(panel.levels.index[-1], last))
        return Forecasts(Context(spec, InformationSet(panel, self.new.most_components)))

    def _means(self, forecast: Forecast, figures: dict[str, list[Formula]] | None = None) -> Floats:
        return np.array(
            [
                formula.value(partial(forecast.draws, self.spec.targets[name])).mean()
                for name, formulas in (figures or self.figures).items()
                for formula in formulas
            ]
        )


def _adding_up(alone: Floats, total: Floats) -> Floats:
    """What the series do only together is shared among them by size, or else equally."""
    sizes = np.where(np.abs(alone).sum(axis=0) > 0, np.abs(alone), 1.0)
    return alone + (total - alone.sum(axis=0)) * sizes / sizes.sum(axis=0) if len(alone) else alone
