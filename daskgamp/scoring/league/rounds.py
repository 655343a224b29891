"""Past rounds in the league, as if a backtest had made them: the model alone, and with its judgement."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp._arrays import Floats
from daskgamp._memo import memoised
from daskgamp._wording import counted, listing
from daskgamp.cluster.sweep.job import Status
from daskgamp.data.frequencies import Frequency
from daskgamp.data.panel import Panel
from daskgamp.errors import InputError
from daskgamp.forecasting.backtest.outcomes import first_published
from daskgamp.forecasting.forecast.published import Round
from daskgamp.forecasting.known.targets import Target, target_attrs
from daskgamp.forecasting.paths.distribution import QUANTILES, SCORES
from daskgamp.forecasting.paths.sample import Sample
from daskgamp.forecasting.paths.units import OUTCOME, Formula, Unit, unit_for
from daskgamp.forecasting.scenarios.constraints import BASELINE, MODEL
from daskgamp.forecasting.view import ResultView
from daskgamp.scoring.league.merge import cell_dataset, outcomes

JUDGED = "{} with judgement"
# The chart of successive rounds starts this many years before the first.
_YEARS_DRAWN = 2
# Draws this close together, relative to their size, are one assumed value, which has no density.
_NO_SPREAD = 1e-6


@dataclass(frozen=True, eq=False)
class Rounds:
    """In the order of their origins. The outcomes come from `releases`, or else from the rounds' own data."""

    rounds: Sequence[Round]
    releases: Sequence[Panel] = ()

    @classmethod
    def of(cls, rounds: Sequence[Round]) -> "Rounds":
        rounds = sorted(rounds, key=lambda one: one.view.origin.start_time)
        for one, later in pairwise(rounds):
            if one.view.origin == later.view.origin:
                raise InputError(
                    f"{one.name} and {later.name} are both rounds of {one.view.origin}. Give only the one "
                    "that was published."
                )
        joined = cls(rounds)
        for one in rounds:
            own = [target for name, target in joined.targets.items() if name in one.view.targets]
            one.check(own, rounds[-1].view.origin, rounds[-1].name)
        return joined

    @cached_property
    def targets(self) -> dict[str, Target]:
        """As the newest round that has each one defines it."""
        return {name: target for one in self.rounds for name, target in one.view.targets.items()}

    def league(self) -> xr.Dataset:
        """In the units of the newest round's tables, at every horizon that has an outcome."""
        newest, origins = self.rounds[-1].view, pd.PeriodIndex([one.view.origin for one in self.rounds])
        units = {name: self._unit(target) for name, target in self.targets.items()}
        horizons = sorted(
            {h for one in self.rounds for own in one.view.targets.values() for h in one.ahead(own)}
        )
        actuals = np.full((len(units), len(horizons), len(origins)), np.nan)
        for (row, target), (at, horizon) in product(enumerate(self.targets.values()), enumerate(horizons)):
            formulas = [
                units[target.name].formula(target, one, target.period_at(one, horizon)) for one in origins
            ]
            actuals[row, at] = first_published(self._levels(target), formulas)
        scored = self._scored(self.targets, units, horizons, origins, actuals)
        if not (has_outcome := (scored["status"] == Status.DONE).any(["model", "target", "origin"])).any():
            raise InputError(
                f"No figure of {listing(one.name for one in self.rounds)} has an outcome yet. Give later "
                "data with --data."
            )
        whose = "the first release of the data that has them" if self.releases else "the later rounds' data"
        attrs = target_attrs(list(self.targets.values())) | {
            "kind": "backtest",
            "settings": {"protocol": "causal"},
            "units": {name: units[name].label(target) for name, target in self.targets.items()},
            "unit_names": {name: unit.name for name, unit in units.items()},
            "labels": newest.data.attrs.get("labels", {}),
            "lags": {},
            "renamed": {},
            "real_time": True,
            "remarks": [*scored.attrs["remarks"], f"The outcomes are those of {whose}."],
        }
        return scored.sel(horizon=has_outcome).assign_attrs(attrs)

    def beside(self, backtest: xr.Dataset) -> xr.Dataset:
        """In the cells of a backtest, in its units and against its outcomes."""
        view = ResultView(backtest)
        for one in self.rounds:
            shared = [target for name, target in view.targets.items() if name in one.view.targets]
            one.check(
                shared, max(view.origins[-1], one.view.origin.asfreq(view.origins.freq)), "the backtest"
            )
        units = dict.fromkeys(view.targets, view.unit)
        scored = self._scored(view.targets, units, view.horizons, view.origins, outcomes(backtest).values)
        entered = view.origins[(scored["status"] == Status.DONE).any(["model", "target", "horizon"]).values]
        if not len(entered):
            raise InputError("The backtest has no outcome for any origin, target and horizon of the rounds.")
        left_out = {
            "origins": [one.name for one in self.rounds if one.view.origin not in entered],
            "targets": [name for name in self.targets if name not in view.targets],
        }
        return scored.assign_attrs(
            omissions=[
                f"Left out of the rounds, whose {what} the backtest does not score: {listing(names)}."
                for what, names in left_out.items()
                if names
            ],
            remarks=[*scored.attrs["remarks"], "The rounds are scored against the backtest's outcomes."],
        )

    def successive(self) -> xr.Dataset:
        """For the chart: each baseline's mean of every figure, and the newest outcome of that figure."""
        means: dict[tuple[str, str, str], float] = {}
        actuals: dict[tuple[str, str], float] = {}
        units, origin = {}, self.rounds[0].view.origin
        for name, target in self.targets.items():
            if (unit := self._unit(target)) == OUTCOME:
                unit = unit_for(target, None)  # which has one figure for a period
            units[name] = unit.label(target)
            levels = self._levels(target)[::-1]
            start = target.period_at(origin, -_YEARS_DRAWN * target.periods_per_year)
            past = _distinct(unit, target, origin, pd.period_range(start, levels[0].index[-1]))
            actuals |= {
                (name, at): x for at, x in zip(past, first_published(levels, past.values()), strict=True)
            }
            for one in (one for one in self.rounds if name in one.view.targets):
                ahead = [target.period_at(one.view.origin, horizon) for horizon in one.ahead(target)]
                own = _distinct(unit, target, origin, ahead)
                figures = one.draws(one.view.models[0], target, list(own.values())).mean(axis=1)
                means |= {(name, str(one.view.origin), at): x for at, x in zip(own, figures, strict=True)}
        tables = {
            "round_means": pd.Series(means).rename_axis(["round_target", "round", "round_period"]),
            "round_outcomes": pd.Series(actuals).rename_axis(["round_target", "round_period"]),
        }
        arrays = xr.align(*(table.to_xarray() for table in tables.values()), join="outer")
        return xr.Dataset(dict(zip(tables, arrays, strict=True)), attrs={"round_units": units})

    def _scored(
        self,
        targets: Mapping[str, Target],
        units: Mapping[str, Unit],
        horizons: Sequence[int],
        origins: pd.PeriodIndex,
        actuals: Floats,
    ) -> xr.Dataset:
        """`actuals` are by target, horizon and origin."""
        cells: dict[tuple[str, int, int, int], dict[str, Any]] = {}
        for one, (row, (name, target)) in product(self.rounds, enumerate(targets.items())):
            if name not in one.view.targets or (origin := one.view.origin) not in origins:
                continue
            column, ahead = origins.get_loc(origin), one.ahead(target)
            places = [
                at for at, h in enumerate(horizons) if h in ahead and np.isfinite(actuals[row, at, column])
            ]
            formulas = [
                units[name].formula(target, origin, target.period_at(origin, horizons[at])) for at in places
            ]
            for label, model, case in self._labelled_cases(one):
                converged = one.has_converged(model, name)
                for at, draws in zip(places, one.draws(model, target, formulas, case), strict=False):
                    if np.isfinite(draws).all():
                        cells[label, row, at, column] = _cell(draws, actuals[row, at, column], converged)
        models = list(dict.fromkeys(label for one in self.rounds for label, *_ in self._labelled_cases(one)))
        coords = {"target": list(targets), "horizon": list(horizons), "origin": origins.to_timestamp()}
        remark = f"{counted(len(self.rounds), 'stored round')} gave the forecasts of {listing(models)}."
        kept = ("data_hash", "seed", "versions", "settings")
        return cell_dataset(models, coords | {"quantile": list(QUANTILES)}, cells).assign_attrs(
            methods=dict.fromkeys(models, "rounds"),
            sources={one.name: {key: one.view.data.attrs.get(key) for key in kept} for one in self.rounds},
            remarks=[remark + " Those with judgement are the published baselines." * self._is_judged],
            omissions=[],
        )

    def _labelled_cases(self, one: Round) -> Iterator[tuple[str, str, str]]:
        """Each label, with its model and case. Where one model followed another, they share a label."""
        models = {tuple(other.view.models) for other in self.rounds}
        is_succession = len(models) > 1 and all(len(own) == 1 for own in models)
        for model in one.view.models:
            label = MODEL if is_succession else model
            yield label, model, one.view.unconditional_case
            if self._is_judged:
                yield JUDGED.format(label), model, BASELINE

    @cached_property
    def _is_judged(self) -> bool:
        return any(one.view.is_assumed for one in self.rounds)

    def _unit(self, target: Target) -> Unit:
        newest = next(one for one in reversed(self.rounds) if target.name in one.view.targets)
        return unit_for(target, newest.view.shown().units)

    @memoised
    def _levels(self, target: Target) -> list[pd.Series]:
        """In each release that has the target, oldest first."""
        if not self.releases:
            views = [one.view for one in self.rounds if target.name in one.view.targets]
            return [view.levels(view.targets[target.name]) for view in views]
        if not (panels := [panel for panel in self.releases if target.name in panel.levels]):
            raise InputError(f"--data lacks {target.name}, which is a target of the rounds.")
        if (frequency := panels[-1].frequencies[target.name]) != target.frequency:
            there, here = (Frequency.of(one).adjective for one in (frequency, target.frequency))
            raise InputError(f"{target.name} is {there} in --data, but {here} in the rounds.")
        return [replace(target, is_nowcast=True).levels_in(panel) for panel in panels]


def _distinct(
    unit: Unit, target: Target, origin: pd.Period, periods: Sequence[pd.Period]
) -> dict[str, Formula]:
    return {str(one.period): one for one in (unit.formula(target, origin, period) for period in periods)}


def _cell(draws: Floats, actual: float, converged: bool) -> dict[str, Any]:
    sample = Sample(draws)
    quantiles = sample.quantiles(QUANTILES)
    values = {"forecast": sample.mean, "quantiles": quantiles, "converged": converged}
    has_spread = np.ptp(quantiles) > _NO_SPREAD * max(abs(sample.mean), 1)
    scores = {
        name: score(sample, actual) for name, score in SCORES.items() if has_spread or name != "log_score"
    }
    return values | scores | {"actual": actual}
