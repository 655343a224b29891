"""The earlier round or release that a forecast is compared with."""

import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp._arrays import Ints
from daskgamp._wording import listing
from daskgamp.cluster.store.stores import ROOT, open_store
from daskgamp.data.frequencies import Frequency
from daskgamp.data.load import announce, load_quietly
from daskgamp.data.panel import Panel
from daskgamp.data.vintages import Vintages
from daskgamp.errors import InputError
from daskgamp.forecasting.forecast.inputs import stored_known, stored_panel
from daskgamp.forecasting.forecast.published import Round
from daskgamp.forecasting.forecast.view import ForecastView
from daskgamp.forecasting.forecasters.context import Specification
from daskgamp.forecasting.known.futures import KnownSeries
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.known.reading import without_known
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.scenarios.cases import Assumptions, Figures
from daskgamp.forecasting.scenarios.constraints import BASELINE, Constraint
from daskgamp.forecasting.settings import ModelSettings
from daskgamp.forecasting.specifying import require_rows_up_to


@dataclass(frozen=True)
class Earlier:
    """What the earlier forecast of `case` rests on. An older release's `round` has kept no `panel`.

    `changes` say in words how its method and settings differ from today's. It has no forecast of the targets
    that are `lacking`.
    """

    origin: pd.Period
    panel: Panel | None
    known: KnownSeries | None
    case: str
    constraints: Sequence[Constraint]
    round: Round | None = None
    changes: Sequence[str] = ()
    lacking: Sequence[str] = ()

    @classmethod
    def of_release(
        cls,
        old: Panel,
        new: Panel,
        spec: Specification,
        asked: Assumptions,
        settings: ModelSettings,
        is_all: bool,
    ) -> "Earlier":
        """Under today's assumptions, with those that have been published since.

        `is_all` says that the targets were not named, so that a new series may be among them.
        """
        old = _described_like(without_known(old, spec.known_series), new, () if is_all else spec.targets)
        figures = Figures(old, spec.known_series)
        own = {spec.main_case: figures.possible(asked.by_case.get(spec.main_case, ()))}
        then = figures.settled(Assumptions(own.pop(BASELINE, None), own))[0]
        constraints = figures.cases(then).get(spec.main_case, ())
        info, last = InformationSet(old, settings.components), spec.last_period(new.levels.index[-1])

        def is_lacking(target: Target) -> bool:
            if target.name not in old.levels:
                return True
            try:
                require_rows_up_to(info, target, last, settings)
            except InputError:
                return True
            return False

        lacking = _lacking(spec, is_lacking)
        return cls(info.period, old, spec.known_series, spec.main_case, constraints, lacking=lacking)

    @classmethod
    def of_round(
        cls, published: Round, new: Panel, spec: Specification, settings: Mapping[str, Any], is_all: bool
    ) -> "Earlier":
        """A target that was named must have been asked of that round too."""
        view = published.view
        lacking = _lacking(
            spec, lambda one: one.name not in view.targets if is_all else one.name in view.skipped
        )
        shared = {name: target for name, target in spec.targets.items() if name not in lacking}
        published.check(list(shared.values()), new.levels.index[-1])
        if (stored := stored_panel(view.data, view.origin_frequency)) is None:
            return cls(view.origin, None, None, BASELINE, (), published, lacking=lacking)
        old, known = _described_like(stored, new, shared), stored_known(view.data)
        constraints = Figures(old, known).cases(Assumptions(view.assumptions(BASELINE), {}))[BASELINE]
        drawn = {*shared, *spec.variables, *(one.series for one in constraints)}
        drawn |= set(spec.parts.weights.parts if spec.parts else ())
        changes = list(published.changes(settings, stored, new, drawn))
        return cls(view.origin, old, known, BASELINE, constraints, published, changes, lacking)

    @property
    def notices(self) -> list[str]:
        name = "--since" if self.round is None else self.round.name
        lacks = "too little data" if self.round is None else "no forecast"
        notices = [f"There is no news for {listing(self.lacking)}, of which {name} has {lacks}."]
        notices *= bool(self.lacking)
        if self.panel is None:
            notices.append(
                f"{name} was stored by an earlier release of daskgamp, without its data, so the news has "
                "only the plain difference. Give --since that round's data to have it split."
            )
        if self.changes:
            notices.append(
                f"The method differs from that of {name}: {'; '.join(self.changes)}. The news shows that as "
                "a part of its own."
            )
        return notices


def _lacking(spec: Specification, is_lacking: Callable[[Target], bool]) -> list[str]:
    """If it is every target, none is set aside, so that the comparison fails with its reason."""
    names = [name for name, target in spec.targets.items() if is_lacking(target)]
    return names if len(names) < len(spec.targets) else []


def _described_like(old: Panel, new: Panel, targets: Iterable[str]) -> Panel:
    _check_comparable(old, new, targets)
    old = replace(old, codes=old.codes.drop(new.codes.index, errors="ignore"))
    return old.settled(like=new).with_logarithms()


def read_since(since: Any, data: Panel | Vintages, reading: Mapping[str, Any]) -> Panel | Round | None:
    """`since` is a round, data that is read as `data` was, or the month of one of its releases."""
    sources: list[Any] = list(since) if isinstance(since, list | tuple) else [] if since is None else [since]
    if not sources:
        return None
    if any(map(_is_store, sources)):
        if len(sources) > 1:
            raise InputError("--since takes one round, or the files of one release, but not several rounds.")
        name = (
            "--since" if isinstance(sources[0], xr.Dataset) else os.path.basename(str(sources[0]).rstrip("/"))
        )
        return Round(ForecastView.of(open_store(sources[0], kind="forecast")), name)
    if len(sources) == 1 and _is_month(sources[0]):
        month = pd.Period(sources[0], "M")
        if isinstance(data, Panel):
            raise InputError(
                f"--since {month} names a release, but the data is only one. Give the older file."
            )
        if month not in list(data):
            raise InputError(
                f"--since {month} is none of the releases, which span {min(data)} to {max(data)}."
            )
        return data[month]
    # What each series is comes from the newer data, so that no other guess passes for a revision.
    reading = {key: value for key, value in reading.items() if key not in ("about", "kinds", "anchors")}
    if all(isinstance(source, Panel | Vintages) for source in sources):
        reading = {"codes": reading.get("codes")}
    earlier = load_quietly(sources, lazy=True, **reading)
    announce(f"--since: {notice}" for notice in earlier.notices if notice not in data.notices)
    return earlier if isinstance(earlier, Panel) else earlier.latest


def _is_store(source: Any) -> bool:
    if not isinstance(source, str | os.PathLike):
        return isinstance(source, xr.Dataset) and "daskgamp_format" in source.attrs
    path = os.fspath(source).partition("?")[0].rstrip("/")
    return path.lower().endswith(".zarr") or os.path.isfile(os.path.join(path, ROOT))


def _is_month(source: Any) -> bool:
    if isinstance(source, str):
        return bool(re.fullmatch(r"[12]\d{3}-(0[1-9]|1[0-2])", source)) and not os.path.exists(source)
    return isinstance(source, pd.Period)


def last_ordinals(panel: Panel, names: pd.Index) -> Ints:
    """For each of `names`, the ordinal of the last row in which it has a value."""
    observed = panel.levels[names].notna().to_numpy()
    return np.where(observed, panel.levels.index.asi8[:, None], panel.levels.index.asi8[0] - 1).max(axis=0)


def with_series_of(old: Panel, new: Panel) -> Panel:
    """`old` without the series that `new` dropped, and with those that it added, as late as they are now."""
    added = new.levels.columns.difference(old.levels.columns)
    last = last_ordinals(new, added) - (new.levels.index[-1] - old.levels.index[-1]).n
    gained = new.levels[added].reindex(old.levels.index).where(old.levels.index.asi8[:, None] <= last)
    levels = pd.concat([old.levels, gained], axis=1)[new.levels.columns]
    return replace(old, levels=levels, codes=new.codes, frequencies=new.frequencies, about=new.about)


def series_differences(old: Panel, new: Panel) -> str:
    """Which series only one of the two has. It is empty if they have the same."""
    names, earlier = new.levels.columns, old.levels.columns
    sides = {"the data": names.difference(earlier), "--since": earlier.difference(names)}
    return ", and ".join(f"only {side} has {listing(own)}" for side, own in sides.items() if len(own))


def _check_comparable(old: Panel, new: Panel, targets: Iterable[str]) -> None:
    names = new.levels.columns.intersection(old.levels.columns)
    if 2 * len(names) <= max(new.levels.shape[1], old.levels.shape[1]) or not set(targets) <= set(names):
        raise InputError(
            "--since must be an earlier release with the targets and most of the same series, but "
            f"{series_differences(old, new)}. Repeat --since for a release in several files."
        )
    if len(changed := names[new.frequencies[names] != old.frequencies[names]]):
        now, then = (Frequency.of(panel.frequencies[changed[0]]).adjective for panel in (new, old))
        raise InputError(f"{changed[0]} is {now} in the data, but {then} in --since.")
    ends = (old.levels.index[-1], new.levels.index[-1])
    gained = last_ordinals(new, names) - last_ordinals(old, names)
    for name in old.dated.keys() & new.dated.keys():
        gained[names.get_loc(name)] = (new.dated[name].index[-1] - old.dated[name].index[-1]).days
    if ends[0] > ends[1]:
        raise InputError(
            f"--since is newer than the data: it ends in {ends[0]}, and the data in {ends[1]}. Swap the two."
        )
    if gained.min() < 0 and gained.max() <= 0:
        later = listing(names[gained < 0])
        raise InputError(f"--since is newer than the data: it has later values of {later}. Swap the two.")
