"""The earlier release that a forecast is compared with."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from daskgamp._arrays import Ints
from daskgamp._wording import listing
from daskgamp.data.frequencies import Frequency
from daskgamp.data.load import Data, announce, load_quietly
from daskgamp.data.panel import Panel
from daskgamp.data.vintages import Vintages
from daskgamp.errors import InputError


def earlier_release(since: Data, data: Panel | Vintages, reading: Mapping[str, Any]) -> Panel | None:
    """`since` is data that is read as `data` was, or the month of one of its releases."""
    sources: list[Any] = list(since) if isinstance(since, list | tuple) else [] if since is None else [since]
    if not sources:
        return None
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


def check_comparable(old: Panel, new: Panel, targets: Iterable[str]) -> None:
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
