"""A forecast's dataset, with each target on its own calendar."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp._arrays import Floats
from daskgamp._memo import memoised
from daskgamp.data.frequencies import Frequency
from daskgamp.errors import InputError, unknown_name
from daskgamp.forecasting.extremes import Extremes, stored_extremes
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.paths.units import OUTCOME, Unit, unit_for, yearly_unit
from daskgamp.forecasting.scenarios.constraints import BASELINE, MODEL, Constraint, in_words
from daskgamp.forecasting.settings import OutlookSettings
from daskgamp.forecasting.view import ResultView
from daskgamp.legacy.inferred import had_bounded_tails
from daskgamp.variables import VARIABLES


@dataclass(frozen=True, eq=False)
class ForecastView(ResultView):
    """A case is a scenario, the baseline, or the model alone. A plain forecast has one case, which is None.

    It keeps what it looks up, since there may be hundreds of targets, and xarray takes a millisecond for one.
    """

    @classmethod
    def of(cls, results: xr.Dataset) -> "ForecastView":
        """It restores the dimensions that selecting one model, target or scenario dropped."""
        if "horizon" not in results.dims:
            raise InputError("The forecast has no dimension 'horizon'. Select with a list, which keeps it.")
        for axis in ("target", "model", "scenario"):
            own = [
                name for name, one in VARIABLES["forecast"].items() if name in results and axis in one.dims
            ]
            own += [name for name in ("status", "error") if name in results and axis != "scenario"]
            if own and axis in results.coords and axis not in results.dims:
                results = results.drop_vars([*own, axis]).merge(results[own].expand_dims(axis))
        return cls(results)

    @cached_property
    def origin(self) -> pd.Period:
        return self.origins[0]

    @property
    def has_paths(self) -> bool:
        """Release 0.1 stored none, nor `levels`."""
        return "paths" in self.data

    def periods(self, target: Target) -> dict[int, pd.Period]:
        """The horizons that were asked for at which the target has a period, in order."""
        return self._periods(target.frequency, tuple(self._places("horizon")))

    @memoised
    def levels(self, target: Target) -> pd.Series:
        """The last years, on consecutive periods."""
        return self._on_calendar("levels", target)

    def past_outcomes(self, target: Target) -> pd.Series:
        """The models' own measure over the longest horizon, by the period in which it ended."""
        longest = max(self.periods(target), default=max(self.horizons))
        return self._on_calendar("history", target, horizon=longest)

    def extremes(self, target: Target) -> dict[str, Extremes]:
        """Of each of the target's `moves`, over its whole history."""
        return {name: Extremes(*ends) for name, ends in self._extremes(target)["moves"].items()}

    def extremes_since(self, target: Target) -> str:
        return str(self._extremes(target)["since"])

    def draws(self, model: str, target: Target, case: str | None = None) -> dict[pd.Period, Floats]:
        """Levels in each period that was drawn, in order: holes, the ragged edge and the paths."""
        prefix = "scenario_" if self.cases != [None] else ""
        chosen = {"model": model, "target": target.name} | ({"scenario": self.case(case)} if prefix else {})
        drawn: dict[int, Floats] = {}
        for part in (prefix + "edge", prefix + "paths"):
            if part in self.data:
                (steps,) = set(self.data.variables[part].dims) - {"draw", *chosen}
                drawn |= zip(self._places(str(steps)), self.cell(part, steps, "draw", **chosen), strict=True)
        return {
            period: drawn[horizon]
            for horizon, period in self._periods(target.frequency, tuple(drawn)).items()
        }

    def cell(self, name: str, *axes: Hashable, **labels: Any) -> np.ndarray:
        """A variable's values at `labels`, laid out by its other `axes`."""
        values = self._values(name, *labels, *axes)
        return np.asarray(values[tuple(self._places(axis)[label] for axis, label in labels.items())])

    def has_bounded_tails(self, model: str) -> bool:
        """Whether the mean of a level exists when its logarithm was forecast."""
        if "bounded_tails" in self.data.attrs:
            return model in self._texts("bounded_tails")
        return had_bounded_tails(self.settings.get("models", {}).get(model, {}))

    def shown(self, asked: OutlookSettings | None = None) -> OutlookSettings:
        """What `forecast` was given fills the gaps in `asked`. Its thresholds hold only in its units."""
        stored = {name: self.settings.get(name) for name in vars(OutlookSettings())}
        if not self.has_paths:
            stored["units"] = OUTCOME.name
        if asked is not None and asked.units is not None:
            usual = {unit_for(target, stored["units"]).name for target in self.targets.values()}
            if usual != {asked.units}:
                return asked
        if asked is not None and (asked.above or asked.below):
            stored |= {"above": asked.above, "below": asked.below}
        return OutlookSettings(**stored)

    @cached_property
    def cases(self) -> list[str | None]:
        """The baseline comes first."""
        if "scenario_paths" not in self.data:
            return [None]
        return sorted(self.data["scenario"].values.tolist(), key=lambda name: name != BASELINE)

    @property
    def scenarios(self) -> list[str]:
        others = (None, BASELINE, MODEL if self.is_assumed else None)
        return [str(name) for name in self.cases if name not in others]

    @property
    def is_assumed(self) -> bool:
        """Whether the baseline was given assumptions. The case `MODEL` is then without them."""
        return self._by_name("assumptions", BASELINE) is not None

    @property
    def unconditional_case(self) -> str:
        return MODEL if self.is_assumed else BASELINE

    def case(self, name: str | None) -> str | None:
        """The case of that name. The default is a baseline with assumptions, or the first scenario."""
        if self.cases == [None]:
            if name not in (None, BASELINE):
                raise InputError(f"This forecast has no scenarios, so it has no {name!r}.")
            return None
        if name is not None and name not in self.cases:
            raise unknown_name("scenario", name, map(str, self.cases))
        return name or (self.cases if self.is_assumed else [*self.scenarios, BASELINE])[0]

    def chance(self, scenario: str, model: str) -> float:
        """The model's own chance of values at least as unusual as the scenario's."""
        return float(self.data["scenario_chance"].sel(scenario=scenario, model=model))

    @property
    def is_through_shock(self) -> bool:
        """Whether an identified shock meets the scenarios."""
        return "through" in self.data.attrs

    def needed_shocks(self, scenario: str, model: str) -> str:
        """In words, if there are any."""
        return str(self.data.attrs.get("through", {}).get("sizes", {}).get(scenario, {}).get(model, ""))

    def assumptions(self, scenario: str) -> list[Constraint]:
        """Release 0.2.0 kept them only in words."""
        return list(map(Constraint.restored, self._by_name("assumptions", scenario, ())))

    def assumed_in_words(self, scenario: str) -> str:
        return str(self._by_name("scenarios", scenario) or in_words(self.assumptions(scenario)))

    @property
    def since(self) -> str | None:
        """The last period of the release that the news is measured from."""
        return self.data.attrs.get("since")

    def change_since(self, model: str, target: Target, unit: Unit) -> pd.Series:
        """How far the baseline's mean moved since the earlier release, by period. It may be empty."""
        is_shown = unit == unit_for(target, self.shown().units)
        if is_shown and "baseline_change" in self.data:
            change = self.data["baseline_change"]
        elif is_shown and "news" in self.data and not self.explained_scenario:  # from release 0.2.0
            change = self.data["news_after"] - self.data["news_before"]
        elif unit == yearly_unit(target) and "baseline_yearly_change" in self.data:
            change = self.data["baseline_yearly_change"]
        else:
            return pd.Series()
        return change.sel(model=model, target=target.name).to_series().dropna()

    @property
    def explained_scenario(self) -> str | None:
        """The first that was run, whatever is selected. `contributions` are under it."""
        return None if self.is_assumed else next(iter(self.data.attrs.get("scenarios", ())), None)

    @property
    def news_scenario(self) -> str | None:
        """The scenario whose change the news explains. It is None for the baseline."""
        case = self.data.attrs.get("news_of", self.explained_scenario)
        return None if case == BASELINE else case

    @property
    def news_failures(self) -> list[str]:
        return self._texts("news_failures")

    @property
    def has_baseline_contributions(self) -> bool:
        """Before release 0.4.0, they were of `explained_scenario`, and in the models' own measure."""
        return "baseline_contributions" in self.data

    def contributions(self, model: str, target: Target) -> pd.DataFrame:
        """By period and group, without those that add nothing. Release 0.1 had only single series."""
        at = {"model": model, "target": target.name}
        if self.has_baseline_contributions:
            parts = self.cell("baseline_contributions", "figure_period", "contributor", **at)
            periods, groups = self._figure_periods, list(self._places("contributor"))
        else:
            name, axis = ("contributions", "group") if "group" in self.data else ("drivers", "regressor")
            steps = [self._places("horizon")[horizon] for horizon in self.periods(target)]
            parts = self.cell(name, "horizon", axis, **at)[steps]
            periods, groups = list(self.periods(target).values()), list(self._places(axis))
            if name == "drivers":
                rest = self.cell("forecast", "horizon", **at)[steps] - np.nansum(parts, axis=1)
                parts = np.column_stack([parts, np.where(np.isnan(parts).all(axis=1), np.nan, rest)])
                groups.append("the rest")
        rows, columns = ~np.isnan(parts).all(axis=1), np.nan_to_num(parts).any(axis=0)
        labels = [self.label(group) for group in compress(groups, columns)]
        return pd.DataFrame(parts[rows][:, columns], list(compress(periods, rows)), labels)

    @cached_property
    def _figure_periods(self) -> list[pd.Period]:
        return list(map(pd.Period, self._places("figure_period")))

    @property
    def total(self) -> Target | None:
        """The target that was forecast from its parts, unless the selection left it out."""
        name = self.data.attrs.get("total", next(iter(self.targets)))
        return self.targets.get(name) if "part_contributions" in self.data else None

    def part_contributions(self, model: str, case: str | None = None) -> pd.DataFrame:
        """To the year-on-year change, by period. The parts of a group are added up."""
        if (case := self.case(case)) is None:
            points = self.data["part_contributions"].sel(model=model)
        else:
            points = self.data["scenario_part_contributions"].sel(model=model, scenario=case)
        table = pd.DataFrame(points.transpose("part", "part_period").to_pandas())
        groups = [self._by_name("part_groups", name) or self.label(name) for name in table.index]
        return table.groupby(pd.Index(groups), sort=False).sum().T.to_period(self.frequency)

    def _extremes(self, target: Target) -> dict[str, Any]:
        """Release 0.2.0 stored none, so its ten years of levels stand in."""
        return self._by_name("extremes", target.name) or stored_extremes(target, self.levels(target))

    def _on_calendar(self, name: str, target: Target, **labels: Any) -> pd.Series:
        ends, periods = self._calendar(target.frequency)
        return pd.Series(self.cell(name, "period", target=target.name, **labels)[ends], periods)

    @memoised
    def _calendar(self, frequency: str) -> tuple[np.ndarray, pd.PeriodIndex]:
        periods = pd.DatetimeIndex(self.data["period"].values).to_period(self.frequency)
        return (ends := Frequency.of(frequency).ends(periods)), periods[ends].asfreq(frequency)

    @memoised
    def _periods(self, frequency: str, horizons: tuple[int, ...]) -> dict[int, pd.Period]:
        steps, origin = np.array(sorted(horizons), np.int64), self.origin.asfreq(self.frequency)
        periods = pd.PeriodIndex.from_ordinals(origin.ordinal + steps, freq=self.frequency)
        ends = Frequency.of(frequency).ends(periods)
        return dict(zip(steps[ends].tolist(), periods[ends].asfreq(frequency), strict=True))

    @memoised
    def _values(self, name: str, *axes: Hashable) -> np.ndarray:
        # To transpose a stored array before reading it takes twenty times its size.
        return self.data.variables[name].compute().transpose(*axes).values

    @memoised
    def _places(self, axis: str) -> dict[Any, int]:
        return {one: at for at, one in enumerate(self.data[axis].values.tolist())}
