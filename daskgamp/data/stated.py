"""What the user states of each series: in the table `about`, and with `kinds` and `codes`."""

import os
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from daskgamp.data.about import KIND_WORDS, KINDS, POSITIVE_KINDS, About, Kind
from daskgamp.data.codes import Codes, check_logarithms, checked_codes, parse_codes
from daskgamp.data.extracts import Extract
from daskgamp.data.names import resolve_name
from daskgamp.data.panel import Panel
from daskgamp.data.side import SideSource, read_by_name
from daskgamp.data.transforms import MEANINGS
from daskgamp.errors import InputError, naming, unknown_name

Kinds: TypeAlias = Mapping[str, str] | pd.Series
# For each column of the table, the value of each series that has one. "*" stands for the rest.
_Columns: TypeAlias = dict[str, dict[str, Any]]

_SPELLINGS = {
    "kind": ("kind", "kinds"),
    "floor": ("floor",),
    "ceiling": ("ceiling",),
    "delay": ("delay", "delaydays", "delays"),
    "code": ("code", "codes", "tcode", "transform"),
    "group": ("group", "groups"),
    "label": ("label", "labels", "description"),
    "reason": ("reason",),  # `inspect` writes it for the reader alone
}
_NUMBERS = ("floor", "ceiling", "delay", "code")
# A figure may come out within its own quarter, as a survey does, and none takes more than two years.
_DELAYS = range(-92, 731)


@dataclass(frozen=True)
class Stated:
    """Each of `layers` overrides those before it."""

    layers: tuple[_Columns, ...]
    notices: tuple[str, ...]

    @classmethod
    def of(
        cls,
        about: SideSource | None,
        kinds: Kinds | str | None,
        codes: Codes | str | None,
        series: Collection[str],
    ) -> "Stated":
        codes = parse_codes(codes) if isinstance(codes, str) else {} if codes is None else codes
        if not hasattr(codes, "items"):
            checked_codes(codes, ())
        table, notices = ({}, []) if about is None else _read_about(about, series)
        return cls((table, {"kind": _read_kinds(kinds), "code": dict(codes.items())}), tuple(notices))

    @property
    def names(self) -> list[str]:
        columns = (column for layer in self.layers for column in layer.values())
        return list(dict.fromkeys(name for column in columns for name in column if name != "*"))

    def check_names(self, series: Collection[str]) -> None:
        for name in self.names:
            resolve_name(name, series)

    def applied_to(self, extract: Extract) -> Panel:
        """A name that this panel lacks is passed over, since another release may have it."""
        panel, changes = extract.panel, dict[str, dict[str, Any]]()
        series = dict.fromkeys(panel.levels.columns.tolist())
        spelt = {name: _spelling(name, series) for name in self.names} | {"*": "*"}
        for key, column in (item for layer in self.layers for item in layer.items()):
            given = {own: value for name, value in column.items() if (own := spelt[name]) is not None}
            names = series if "*" in given else given
            found: dict[str, dict[str, Any]]
            if key == "code":
                panel = (
                    replace(panel, codes=checked_codes(given, series).fillna(panel.codes)) if given else panel
                )
                found = {name: {"has_inferred_code": False} for name in names if name in panel.about}
            else:
                found = {name: {key: given.get(name, given.get("*"))} for name in names}
            for name, change in found.items():
                changes.setdefault(name, {}).update(change | ({"reason": None} if key == "kind" else {}))
        check_logarithms(panel.levels, panel.codes, extract.locate)
        if not changes:
            return panel
        about = dict(panel.about)
        for name, change in changes.items():
            about[name] = replace(about.get(name, About()), **change)
            if not change.keys().isdisjoint(("kind", "floor", "ceiling")):
                _check_bounds(name, about[name], extract)
        return replace(panel, about=about)


def _spelling(name: str, series: Collection[str]) -> str | None:
    try:
        return resolve_name(name, series)
    except InputError:
        return None


def _read_kinds(kinds: Kinds | str | None) -> dict[str, Kind]:
    if isinstance(kinds, str):
        pair = r"\s*(.+?)\s*=\s*([^=,]+?)\s*(?:,|$)"
        if not re.fullmatch(f"(?>{pair})+", kinds):
            raise InputError(f"Cannot read the kinds {kinds!r}. Write them as oil=price,UNRATE=share.")
        kinds = dict(re.findall(pair, kinds))
    if kinds is not None and not isinstance(kinds, Mapping | pd.Series):
        raise InputError(f"Kinds map series to kinds, as in {{'oil': 'price'}}, which {kinds!r} does not.")
    return {} if kinds is None else {name: _kind(kind, name) for name, kind in kinds.items()}


def _kind(text: object, name: str) -> Kind:
    spelt = re.sub(r"[\s_]+", "-", str(text).strip().casefold())
    for kind in KINDS:
        if kind == spelt:
            return kind
    raise InputError(f"The kind of {name} is unknown: {text!r}. Choose from: {', '.join(KINDS)}.")


def _read_about(source: SideSource, series: Collection[str]) -> tuple[_Columns, list[str]]:
    title = str(source) if isinstance(source, str | os.PathLike) else "The table `about`"
    if isinstance(source, Mapping):
        for key in (key for row in source.values() if isinstance(row, Mapping) for key in row):
            if key not in _SPELLINGS and key not in series and key != "*":
                raise unknown_name("column of `about`", key, _SPELLINGS)
    with naming(title):
        table = read_by_name(source, _SPELLINGS, series, lone="kind")
        names, numbers = table.texts("name"), table.numbers(_NUMBERS)
        columns: _Columns = {key: {} for key in _SPELLINGS if key != "reason"}
        rows: dict[str, int] = {}
        for row, name in enumerate(names):
            if rows.setdefault(_spelling(name, series) or name, row) != row:
                raise InputError(f"{table.place(row)}: {name} already has a row.")
        for key, column in columns.items():
            for row, (name, text) in enumerate(zip(names, table.texts(key), strict=True)):
                if not np.isnan(numbers[key][row]) if key in numbers else text:
                    with naming(table.place(row, key)):
                        column[name] = _checked(
                            key, float(numbers[key][row]) if key in numbers else text, name
                        )
    return columns, [f"{title}: {notice}" for notice in table.notices]


def _checked(key: str, value: Any, name: str) -> Any:
    if key == "delay" and value not in _DELAYS:
        raise InputError(
            f"The delay of {name} is {value:g}. It counts whole days from a period's end to its publication, "
            f"from {_DELAYS[0]} to {_DELAYS[-1]}."
        )
    if key == "code" and value not in MEANINGS:
        raise InputError(f"The transformation code of {name} is {value:g}. Codes run from 1 to 7.")
    return _kind(value, name) if key == "kind" else int(value) if key in ("delay", "code") else value


def _check_bounds(name: str, about: About, extract: Extract) -> None:
    if about.floor is not None and about.ceiling is not None and about.floor >= about.ceiling:
        raise InputError(
            f"The floor of {name}, {about.floor:g}, is not below its ceiling, {about.ceiling:g}."
        )
    levels, kind = extract.panel.levels[name], about.stated[0]
    faults = []
    if about.floor is not None:
        faults.append((levels < about.floor, f"its floor is {about.floor:g}"))
    elif kind in POSITIVE_KINDS:
        faults.append((levels <= 0, f"{KIND_WORDS[kind]} is above 0"))
    elif kind == "share":
        faults.append((levels < 0, "a share is at least 0"))
    if about.ceiling is not None:
        faults.append((levels > about.ceiling, f"its ceiling is {about.ceiling:g}"))
    elif kind == "share":
        faults.append((levels > 100, "a share is at most 100"))
    for breaks, bound in faults:
        if breaks.any():
            period = breaks.idxmax()
            raise InputError(
                f"{extract.locate(name, period)} is {levels[period]:g} in {period}, but {bound}. Correct the "
                "value, or state another kind or bound. The kind balance has no bounds."
            )
