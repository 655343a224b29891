"""Why a forecast changed between two rounds.

Any model is simply run again on inputs that lie between the two, so the parts add up by construction. They
start from what the earlier round published, or else from the first step:

1. the old release and assumptions, with today's method and settings;
2. the new list of series, if series came or went;
3. today's assumptions and known series, and the old assumptions on what has been published since;
4. the new release's values in the old periods, which gives the revisions;
5. the new periods, with every new value at its expectation, which gives the re-estimation;
6. the new release, which gives the new data.

An add-factor would count twice, in an expected value and on top of it. Steps 3 to 6 therefore leave the
add-factors out, and the change in their effect counts among the assumptions.
"""

import gc
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp._arrays import Bools, Floats
from daskgamp._memo import memoised
from daskgamp.cluster.sweep.progress import progress_display
from daskgamp.data.panel import Panel
from daskgamp.errors import FitError, InputError
from daskgamp.forecasting.forecast.news_by_series import change_in_drivers, series_shares
from daskgamp.forecasting.forecast.since import Earlier, last_ordinals, series_differences, with_series_of
from daskgamp.forecasting.forecasters.context import Context
from daskgamp.forecasting.forecasters.protocol import Forecast
from daskgamp.forecasting.forecasts import Forecasts
from daskgamp.forecasting.known.expected import expected_levels
from daskgamp.forecasting.known.futures import KnownSeries
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.models.capabilities import capabilities_of
from daskgamp.forecasting.paths.units import Formula, yearly_unit
from daskgamp.forecasting.scenarios.cases import Figures
from daskgamp.forecasting.scenarios.constraints import BASELINE, Constraint, merged
from daskgamp.variables import laid_out

REVISIONS, RE_ESTIMATION = "(revisions)", "(re-estimation)"
SERIES_CHANGED, ASSUMPTIONS, METHOD = "(change of series)", "(assumptions)", "(change of method)"
UNEXPLAINED = "(not split)"
# A published figure that is recomputed this closely, relative to its size, differs only by rounding.
_ROUNDING = 1e-9
# Runs that share their random numbers differ far less than their draws do, so these suffice for a share.
_PATHS_FOR_SHARES = 200

ByTarget = Mapping[str, Sequence[Formula]]


@dataclass(frozen=True, eq=False)
class News:
    """`now` are today's forecasts, and `figures` the published figures whose change is explained."""

    now: Forecasts
    earlier: Earlier
    figures: ByTarget

    @classmethod
    def since(cls, earlier: Earlier, now: Forecasts, figures: ByTarget) -> "News":
        if (published := earlier.round) is not None:
            figures = {name: list(filter(published.reaches, own)) for name, own in figures.items()}
            if not any(figures.values()):
                raise InputError(f"{published.name} ends in {published.last}, before any figure of today's.")
        return cls(now, earlier, figures)

    @property
    def notices(self) -> list[str]:
        differences = "" if self.earlier.panel is None else series_differences(self.old, self.new.panel)
        notice = f"The releases have other series: {differences}. The news shows that as a part of its own."
        return self.earlier.notices + [notice] * bool(differences)

    @property
    def new(self) -> InformationSet:
        return self.now.info

    @cached_property
    def old(self) -> Panel:
        assert self.earlier.panel is not None
        return self.earlier.panel

    @cached_property
    def relisted(self) -> Panel:
        is_changed = series_differences(self.old, self.new.panel)
        return with_series_of(self.old, self.new.panel) if is_changed else self.old

    def dataset(self, models: Sequence[str], show_progress: bool = False) -> xr.Dataset:
        """Only `models` are explained. The others, and any that fails on the way, have NaN."""
        explained, failures = {}, []
        for model in models:
            try:
                explained[model] = self._explained(model, show_progress)
            except (InputError, FitError) as error:
                failures.append(f"no news for {model}, which fails on the earlier data: {error}")
        found = [source for _, parts in explained.values() for source in parts]
        places = [(name, str(one.period)) for name, formulas in self.figures.items() for one in formulas]
        coords: dict[str, Any] = {
            "model": list(self.now.spec.models),
            "target": list(self.figures),
            "news_period": sorted({period for _, period in places}),
            "source": list(dict.fromkeys(found)) or [REVISIONS, RE_ESTIMATION],
        }
        axes = [pd.Index(labels) for labels in coords.values()]
        at = [axis.get_indexer(own) for axis, own in zip(axes[1:3], zip(*places, strict=True), strict=True)]
        table = np.full((*map(len, axes[:3]), 4 + len(axes[3])), np.nan)
        for model, (totals, parts) in explained.items():
            rows = [*totals, *(parts.get(source, np.zeros(len(places))) for source in axes[3])]
            table[axes[0].get_loc(model), *at] = np.transpose(rows)
        names = ("news_before", "news_after", "baseline_change", "baseline_yearly_change")
        arrays = {name: table[..., at] for at, name in enumerate(names)} | {"news": table[..., 4:]}
        labels = {name: np.array(values, object) for name, values in coords.items()}
        attrs = {"since": str(self.earlier.origin), "news_failures": failures, "news_of": self.earlier.case}
        return xr.Dataset(laid_out("forecast", arrays), labels, attrs)

    def _explained(self, model: str, show_progress: bool) -> tuple[list[Floats], dict[str, Floats]]:
        """The old and the new forecast, the baseline's changes, and then each source's part."""
        earlier, after = self.earlier, self._means(self.now.of(model, self.earlier.case))
        if earlier.round is not None:
            before, yearly = (self._published(model, one) for one in (self.figures, self._yearly))
            change = after - before
            totals = [before, after, change, self._means(self.now.of(model, BASELINE), self._yearly) - yearly]
            if earlier.panel is None:
                return totals, {UNEXPLAINED: change}
        with progress_display(f"News of {model}", 0, None, show_progress) as advance:
            run = partial(self._run, model, partial(advance, 1, 0))
            own = run(self.old, earlier.known, earlier.constraints, self._kept)
            recomputed = self._means(own.given(earlier.constraints))
            parts = self._parts(model, run, own, recomputed, after)
        if earlier.round is None:
            old = own.given(earlier.constraints if earlier.case == BASELINE else ())
            new = self.now.of(model, BASELINE)
            changes = [self._means(new, one) - self._means(old, one) for one in (self.figures, self._yearly)]
            return [recomputed, after, *changes], parts
        if earlier.changes or not np.allclose(recomputed, before, _ROUNDING, _ROUNDING):
            parts[METHOD] = recomputed - before
        return totals, parts

    def _parts(
        self, model: str, run: Callable[..., "_Run"], own: "_Run", start: Floats, after: Floats
    ) -> dict[str, Floats]:
        """From `start`, which is what the run on the earlier round's `own` inputs gives."""
        earlier, known, parts = self.earlier, self.now.spec.known_series, {}
        if self.relisted is not self.old:
            is_alike = (earlier.known and earlier.known.names) == (known and known.names)
            own = run(self.relisted, earlier.known if is_alike else known, earlier.constraints, self._kept)
            parts[SERIES_CHANGED] = self._means(own.given(earlier.constraints)) - start
            start = start + parts[SERIES_CHANGED]
        if not _same(own.forecasts.spec.known_series, known):
            own = run(self.relisted, known, self._kept)
        reassumed = self._means(own.given(self._kept))

        levels, is_new = self.new.panel.levels, self._is_new()
        released: Bools = np.asarray(is_new.any(axis=0))
        revised = levels.mask(is_new).loc[: self.old.levels.index[-1]]
        on_revised = run(self._between(revised, released), known, self._kept)
        expected, after_revisions = self._expected(on_revised), self._means(on_revised.given(self._kept))
        del on_revised

        def unsurprised(by: Bools, paths: int | None = None) -> _Run:
            values = pd.DataFrame(np.where(is_new & by, expected, levels), levels.index, levels.columns)
            panel = self._between(values, released & by) if by.any() else self.new
            return run(panel, known, self._plain, paths=paths)

        on_new, has_differences = self.now.unconditional(model), self._plain != self._constraints
        surprised = self._means(on_new.given(self._plain)) if has_differences else after
        on_expected = unsurprised(released)
        as_expected = self._means(on_expected.given(self._plain)) if released.any() else surprised
        paths = None if capabilities_of(self.now.spec.models[model]).joint else _PATHS_FOR_SHARES
        roughly = self._means(unsurprised(released & False, paths).given(self._plain))
        by_series = series_shares(
            lambda by: roughly - self._means(unsurprised(by, paths).given(self._plain)),
            released,
            levels.columns.isin([*self.figures, *(one.series for one in self._plain)]),
            lambda: change_in_drivers(on_new, on_expected.given(()), self.figures, self._plain),
            list(map(len, self.figures.values())),
            surprised - as_expected,
        )
        parts = {
            **dict(zip(levels.columns[released], by_series, strict=True)),
            REVISIONS: after_revisions - reassumed,
            RE_ESTIMATION: as_expected - after_revisions,
            **parts,
        }
        if earlier.round is not None or has_differences or merged((), earlier.constraints) != self._kept:
            parts[ASSUMPTIONS] = reassumed - start + after - surprised
        return parts

    @cached_property
    def _constraints(self) -> list[Constraint]:
        return merged((), self.now.spec.scenarios.get(self.earlier.case, ()))

    @cached_property
    def _plain(self) -> list[Constraint]:
        return [one for one in self._constraints if not one.relative_to]

    @cached_property
    def _kept(self) -> list[Constraint]:
        """Those of step 3."""
        figures = Figures(self.new.panel, self.now.spec.known_series)
        expired = [one for one in self.earlier.constraints if figures.has(one) and figures.is_published(one)]
        return merged([one for one in expired if not one.relative_to], self._plain)

    @cached_property
    def _yearly(self) -> ByTarget:
        """For the table by year: at each figure's end, the figure in the `yearly_unit`."""
        return {
            name: [yearly_unit(target).formula(target, self.new.period, one.averaged[-1]) for one in formulas]
            for name, formulas in self.figures.items()
            for target in [self.now.spec.targets[name]]
        }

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

    def _expected(self, run: "_Run") -> Floats:
        """The forecast of the targets and the assumed series, and the indicators' completion for the rest.

        What the assumptions add to the first is an innovation, of which the rest take their usual share.
        """
        levels, info = self.new.panel.levels, run.forecasts.context.info
        expected = expected_levels(info, self.new.period).reindex(levels.index)
        central = self._central(run.given(self._kept))
        if self._kept:
            moved = expected + central - self._central(run.given(()))
            told = replace(info.panel, levels=info.panel.levels.reindex(levels.index).fillna(moved))
            expected = expected_levels(info.with_panel(told), self.new.period)
        return central.fillna(expected).fillna(levels).to_numpy()

    def _central(self, forecast: Forecast) -> pd.DataFrame:
        """The expected new values of the targets and the assumed series, and NaN elsewhere."""
        levels, is_new = self.new.panel.levels, self._is_new()
        values = np.full(levels.shape, np.nan)
        for name in levels.columns.intersection([*self.figures, *(one.series for one in self._kept)]):
            column, target = levels.columns.get_loc(name), forecast.context.target(name)
            for row in np.flatnonzero(is_new[:, column]):
                draws = forecast.draws(target, target.period_at(levels.index[row], 0))
                values[row, column] = np.exp(np.log(draws).mean()) if target.takes_logs else draws.mean()
        return pd.DataFrame(values, levels.index, levels.columns)

    def _run(
        self,
        model: str,
        done: Callable[[], None],
        data: Panel | InformationSet,
        known: KnownSeries | None,
        *wanted: Sequence[Constraint],
        paths: int | None = None,
    ) -> "_Run":
        """Ready for the `wanted` constraints. A joint model keeps the series of today's scenarios too."""
        spec, published = self.now.spec, self.earlier.round
        info = InformationSet(data, self.new.most_components) if isinstance(data, Panel) else data
        last = spec.calendar.period_at(self.new.period, spec.longest)
        if published is not None:
            last = min(last, published.last.asfreq(last.freq, "end"))
        figures, cases = Figures(info.panel, known), {str(at): one for at, one in enumerate(wanted)}
        cases |= spec.scenarios if capabilities_of(spec.models[model]).joint else {}
        spec = replace(
            spec,
            longest=spec.calendar.horizon_of(info.period, last),
            scenarios={name: figures.possible(constraints) for name, constraints in cases.items()},
            known_series=known,
            paths=min(spec.paths, paths or spec.paths),
        )
        done()
        gc.collect(1)  # The run before refers to itself, and holds tens of megabytes.
        return _Run(Forecasts(Context(spec, info)), model, figures)

    def _means(self, forecast: Forecast, figures: ByTarget | None = None) -> Floats:
        return np.array(
            [
                formula.value(level_at).mean()
                for name, formulas in (figures or self.figures).items()
                for level_at in [cache(partial(forecast.draws, self.now.spec.targets[name]))]
                for formula in formulas
            ]
        )

    def _published(self, model: str, figures: ByTarget) -> Floats:
        published, targets = self.earlier.round, self.now.spec.targets
        assert published is not None
        draws = (published.draws(model, targets[name], formulas) for name, formulas in figures.items())
        return np.concatenate([one.mean(axis=1) for one in draws])


@dataclass(frozen=True, eq=False)
class _Run:
    """One model's fit to some data."""

    forecasts: Forecasts
    model: str
    figures: Figures

    def given(self, constraints: Sequence[Constraint]) -> Forecast:
        return self._given(*merged((), self.figures.possible(constraints)))

    @memoised
    def _given(self, *constraints: Constraint) -> Forecast:
        return self.forecasts.unconditional(self.model).given(constraints)


def _same(one: KnownSeries | None, other: KnownSeries | None) -> bool:
    return one is other or (one is not None and other is not None and one.values.equals(other.values))
