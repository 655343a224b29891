"""An earlier round, as its store has it: what it published, and what it was made with."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from daskgamp import __version__
from daskgamp._arrays import Floats
from daskgamp._wording import listing
from daskgamp.cluster.store.metadata import as_json
from daskgamp.cluster.sweep.job import Status
from daskgamp.data.frequencies import Frequency
from daskgamp.data.panel import Panel
from daskgamp.errors import InputError
from daskgamp.forecasting.forecast.outlook import figure_draws
from daskgamp.forecasting.forecast.view import ForecastView
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.paths.units import Formula
from daskgamp.forecasting.scenarios.constraints import BASELINE

# The settings that change a baseline's figures. Known series count among its assumptions.
_METHOD_SETTINGS = (
    "variables",
    "form",
    "measure",
    "window",
    "components",
    "paths",
    "draws",
    "burn_in",
    "seed",
)


@dataclass(frozen=True)
class Round:
    """`name` is for messages."""

    view: ForecastView
    name: str

    def check(self, targets: Sequence[Target], origin: pd.Period, other: str = "the data") -> None:
        """Refuse a round that cannot be compared with the `other` forecasts, of these targets."""
        view = self.view
        if view.origin.freq != origin.freq:
            then, now = (Frequency.of(one).adjective for one in (view.origin, origin))
            raise InputError(f"{self.name} is a round on {then} data, and {other} is {now}.")
        if missing := [target.name for target in targets if target.name not in view.targets]:
            raise InputError(
                f"{self.name} is a round of other targets: it has {listing(view.targets)}, but no forecast "
                f"of {listing(missing)}. Give the earlier data instead, or leave those targets out."
            )
        for target in targets:
            if (frequency := view.targets[target.name].frequency) != target.frequency:
                then, now = (Frequency.of(one).adjective for one in (frequency, target.frequency))
                raise InputError(f"{target.name} is {now} in {other}, but {then} in {self.name}.")
        if view.origin > origin:
            raise InputError(f"{self.name} is newer than the data: it is from {view.origin}, not {origin}.")
        if not view.has_paths:
            raise InputError(
                f"{self.name} was stored by release 0.1, without paths, so its published figures cannot be "
                "computed. Run that forecast again."
            )

    @property
    def last(self) -> pd.Period:
        """The last period of its paths."""
        return self.view.origin.asfreq(self.view.frequency) + max(self.view.horizons)

    def reaches(self, formula: Formula) -> bool:
        return bool(formula.averaged[-1].end_time <= self.last.end_time)

    def ahead(self, target: Target) -> range:
        """The horizons, in the target's own periods, from its first unpublished one to its last."""
        view, own = self.view, self.view.targets[target.name]
        ends = view.levels(own).last_valid_index(), (self.last + 1).asfreq(own.frequency, "start") - 1
        known, last = (own.horizon_of(view.origin, end) for end in ends)
        return range(known + 1, last + 1)

    def has_converged(self, model: str, target: str) -> bool:
        converged, status = (
            self.view.cell(name, "horizon", model=model, target=target) for name in ("converged", "status")
        )
        return bool(converged[status == Status.DONE].all())

    def draws(self, model: str, target: Target, formulas: Sequence[Formula], case: str = BASELINE) -> Floats:
        """(figures, paths). Its first model stands for one that it lacks."""
        view, own = self.view, self.view.targets[target.name]
        drawn = view.draws(model if model in view.models else view.models[0], own, case)
        return figure_draws(formulas, view.levels(own), drawn) if formulas else np.empty((0, 1))

    def changes(
        self, settings: Mapping[str, Any], old: Panel, new: Panel, drawn: Collection[str]
    ) -> Iterator[str]:
        """What differs in how the two rounds were made, in words. The series that are `drawn` have paths."""
        then, now = self.view.settings, as_json(settings)
        if (release := self.view.data.attrs["versions"]["daskgamp"]) != __version__:
            yield f"daskgamp was release {release}"
        for label, model in now["models"].items():
            if label not in then["models"]:
                yield f"{label} replaces {self.view.models[0]}"
            elif model.get("parts") != then["models"][label].get("parts"):
                yield "the parts or their weights differ"
            elif model != then["models"][label]:
                yield f"the settings of {label} differ"
        for name in _METHOD_SETTINGS:
            if (value := then.get(name)) != now[name]:
                yield f"--{name.replace('_', '-')} was {'not given' if value is None else value}"
        changed: dict[str, list[str]] = {}
        for name in old.levels.columns.intersection(new.levels.columns):
            before, after = (_description(panel, name, name in drawn) for panel in (old, new))
            for field in (field for field in after if before[field] != after[field]):
                changed.setdefault(field, []).append(name)
        yield from (f"the {field} of {listing(names)} differs" for field, names in changed.items())


def _description(panel: Panel, name: str, is_drawn: bool) -> dict[str, Any]:
    """The kind of a mere predictor changes no forecast, and its guess may waver from month to month."""
    about = panel.about_of(name)
    return {
        "code": int(panel.codes[name]),
        "kind": about.kind if is_drawn or about.role not in (None, "none") else None,
        "range": (about.floor, about.ceiling),
        "delay": about.delay,
        "role": about.role,
        "anchor": about.anchor,
        "seasonality": about.seasonal,
    }
