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

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp._arrays import Bools, Floats
from daskgamp.data.panel import Panel
from daskgamp.errors import FitError, InputError
from daskgamp.forecasting.answers import Answers, Question
from daskgamp.forecasting.forecast.since import (
    check_comparable,
    last_ordinals,
    series_differences,
    with_series_of,
)
from daskgamp.forecasting.known.expected import expected_levels
from daskgamp.forecasting.known.origin import Origin
from daskgamp.forecasting.paths.units import Formula

REVISIONS, RE_ESTIMATION = "(revisions)", "(re-estimation)"
SERIES_CHANGED = "(change of series)"


@dataclass(frozen=True)
class News:
    """`figures` has, for each target, the published figures whose change is explained."""

    question: Question
    new: Origin
    old: Panel
    relisted: Panel
    figures: dict[str, list[Formula]]

    @classmethod
    def since(cls, old: Panel, new: Origin, question: Question, figures: dict[str, list[Formula]]) -> "News":
        check_comparable(old, new.panel, question.targets)
        old = replace(old, codes=old.codes.drop(new.panel.codes.index, errors="ignore"))
        old = old.settled(like=new.panel).with_logarithms()
        relisted = with_series_of(old, new.panel) if series_differences(old, new.panel) else old
        return cls(question, new, old, relisted, figures)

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
            "model": list(self.question.models),
            "target": list(self.figures),
            "news_period": sorted({period for _, period in places}),
        }
        table = np.full((*map(len, coords.values()), 2 + len(sources)), np.nan)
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
        variables = {
            "news_before": (list(coords), table[..., 0]),
            "news_after": (list(coords), table[..., 1]),
            "news": ([*coords, "source"], table[..., 2:]),
        }
        labels = {name: np.array(values, object) for name, values in (coords | {"source": sources}).items()}
        return xr.Dataset(
            variables, labels, {"since": str(self.old.levels.index[-1]), "news_failures": failures}
        )

    def _explained(self, model: str) -> Floats:
        """Rows: the old and the new forecast, each series' news, and then the other parts."""
        levels, is_new = self.new.panel.levels, self._is_new()
        revised = levels.mask(is_new).loc[: self.old.levels.index[-1]]
        on_revised = self._answers(replace(self.new.panel, levels=revised))
        expected = self._expected(model, on_revised)

        def unsurprised(by: Bools) -> Floats:
            values = pd.DataFrame(np.where(is_new & by, expected, levels), levels.index, levels.columns)
            return self._means(model, self._answers(replace(self.new.panel, levels=values)))

        before, after_revisions = self._means(model, self._answers(self.old)), self._means(model, on_revised)
        after = self._means(model, Answers(self.question, self.new, {}))
        released: Bools = np.asarray(is_new.any(axis=0))
        is_target = levels.columns.isin(list(self.question.targets))
        as_expected = unsurprised(released) if released.any() else after
        # One run shows that a model ignores the other series, and spares a run for each of them.
        heeded = is_target if np.array_equal(unsurprised(~is_target), after) else released
        alone: Floats = np.zeros((len(released), len(after)))
        for column in np.flatnonzero(released & heeded):
            alone[column] = after - unsurprised(np.arange(len(released)) == column)
        by_series = _adding_up(alone[released], after - as_expected)
        start, change_of_series = before, []
        if self.relisted is not self.old:
            start = self._means(model, self._answers(self.relisted))
            change_of_series = [start - before]
        others = [after_revisions - start, as_expected - after_revisions, *change_of_series]
        return np.vstack([before, after, by_series, *others])

    def _is_new(self) -> Bools:
        """Marks the values that come after each series' last in the old release."""
        levels = self.new.panel.levels
        return levels.notna().to_numpy() & (
            levels.index.asi8[:, None] > last_ordinals(self.relisted, levels.columns)
        )

    def _expected(self, model: str, answers: Answers) -> Floats:
        """The model's own forecast for the targets, and the indicators' completion for the rest."""
        levels, is_new = self.new.panel.levels, self._is_new()
        expected = expected_levels(answers.known, self.new.period).reindex(levels.index).to_numpy(copy=True)
        for name, target in self.question.targets.items():
            column = levels.columns.get_loc(name)
            for row in np.flatnonzero(is_new[:, column]):
                draws = answers.levels(model, target, target.period_at(levels.index[row], 0))
                expected[row, column] = np.exp(np.log(draws).mean()) if target.takes_logs else draws.mean()
        return np.where(np.isnan(expected), levels, expected)

    def _answers(self, panel: Panel) -> Answers:
        target = self.question.calendar
        last = target.period_at(self.new.period, self.question.longest)
        question = replace(self.question, longest=target.horizon_of(panel.levels.index[-1], last))
        return Answers(question, Origin(panel, self.new.most_components), {})

    def _means(self, model: str, answers: Answers) -> Floats:
        return np.array(
            [
                answers.in_unit(model, self.question.targets[name], formula).distribution.mean
                for name, formulas in self.figures.items()
                for formula in formulas
            ]
        )


def _adding_up(alone: Floats, total: Floats) -> Floats:
    """What the series do only together is shared among them by size, or else equally."""
    sizes = np.where(np.abs(alone).sum(axis=0) > 0, np.abs(alone), 1.0)
    return alone + (total - alone.sum(axis=0)) * sizes / sizes.sum(axis=0) if len(alone) else alone
