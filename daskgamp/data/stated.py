"""What the user states of each series: in the table `about`, and with `kinds`, `anchors` and `codes`."""

import os
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from daskgamp.data.about import KIND_WORDS, KINDS, POSITIVE_KINDS, ROLES, About
from daskgamp.data.codes import Codes, check_logarithms, checked_codes, parse_codes
from daskgamp.data.extracts import Extract
from daskgamp.data.names import resolve_name
from daskgamp.data.panel import Panel
from daskgamp.data.side import SideSource, read_by_name
from daskgamp.data.side.table import SideTable
from daskgamp.data.tables.numbers import is_annotated_number, is_missing
from daskgamp.data.transforms import MEANINGS
from daskgamp.errors import InputError, naming, unknown_name

Kinds: TypeAlias = Mapping[str, str] | pd.Series
Anchors: TypeAlias = Mapping[str, float | str] | pd.Series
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
    "role": ("role", "roles"),
    "anchor": ("anchor", "anchors"),
    "seasonal": ("seasonal",),
    "reason": ("reason",),  # `inspect` writes it for the reader alone
}
_NUMBERS = ("floor", "ceiling", "delay", "code")
_NOT_GUESSED: _Columns = {"kind": {"reason": None}, "role": {"has_guessed_role": False}}
_ANSWERS = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}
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
        anchors: Anchors | str | None,
        codes: Codes | str | None,
        series: Collection[str],
    ) -> "Stated":
        codes = parse_codes(codes) if isinstance(codes, str) else {} if codes is None else codes
        if not hasattr(codes, "items"):
            checked_codes(codes, ())
        table, notices = ({}, []) if about is None else _read_about(about, series)
        kinds = _pairs(kinds, "kinds", {"oil": "price", "UNRATE": "share"})
        anchors = _pairs(anchors, "anchors", {"cpi": 2, "policy_rate": 2.5})
        options: _Columns = {
            "kind": {name: _choice("kind", kind, name) for name, kind in kinds.items()},
            "anchor": {name: _anchor(value, name) for name, value in anchors.items()},
            "code": dict(codes.items()),
        }
        return cls((table, options), tuple(notices))

    @property
    def names(self) -> list[str]:
        columns = (column for layer in self.layers for column in layer.values())
        named = (name for column in columns for name in column if name != "*")
        return list(dict.fromkeys([*named, *(anchor for _, anchor in self._named_anchors)]))

    @property
    def _named_anchors(self) -> list[tuple[str, str]]:
        pairs = (pair for layer in self.layers for pair in layer.get("anchor", {}).items())
        return [(name, anchor) for name, anchor in pairs if isinstance(anchor, str)]

    def check_names(self, series: Collection[str]) -> None:
        for name, anchor in self._named_anchors:
            with naming(f"The anchor of {name} is neither a number nor a series"):
                anchor = resolve_name(anchor, series)
            if anchor == _spelling(name, series):
                raise InputError(f"{name} cannot be its own anchor.")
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
                if isinstance(anchor := change.get("anchor"), str):
                    change = {"anchor": None if spelt[anchor] == name else spelt[anchor]}
                changes.setdefault(name, {}).update(change | _NOT_GUESSED.get(key, {}))
        check_logarithms(panel.levels, panel.codes, extract.locate)
        if not changes:
            return panel
        about = dict(panel.about)
        for name, change in changes.items():
            about[name] = replace(about.get(name, About()), **change)
            if not change.keys().isdisjoint(("kind", "floor", "ceiling")):
                _check_bounds(name, about[name], extract)
        panel = replace(panel, about=about)
        for name, change in changes.items():
            if isinstance(anchor := change.get("anchor"), float):
                _check_anchor(name, anchor, panel.about_of(name))
        return panel


def _spelling(name: str, series: Collection[str]) -> str | None:
    try:
        return resolve_name(name, series)
    except InputError:
        return None


def _pairs(given: Any, title: str, example: Mapping[str, object]) -> dict[str, Any]:
    """A value by series, from a mapping or from text such as "a=1,b=2"."""
    if isinstance(given, str):
        pair = r"\s*(.+?)\s*=\s*([^=,]+?)\s*(?:,|$)"
        if not re.fullmatch(f"(?>{pair})+", given):
            written = ",".join(f"{name}={value}" for name, value in example.items())
            raise InputError(f"Cannot read the {title} {given!r}. Write them as {written}.")
        return dict(re.findall(pair, given))
    if given is not None and not isinstance(given, Mapping | pd.Series):
        raise InputError(
            f"{title.capitalize()} map series to {title}, as in {example}, which {given!r} does not."
        )
    return {} if given is None else dict(given.items())


def _choice(key: str, text: object, name: str) -> Any:
    spelt = re.sub(r"[\s_]+", "-", str(text).strip().casefold())
    if key == "seasonal":
        if spelt not in _ANSWERS:
            raise InputError(f"Whether {name} is seasonal is yes or no, and not {text!r}.")
        return _ANSWERS[spelt]
    choices = KINDS if key == "kind" else (*ROLES, "none")
    if spelt not in choices:
        raise InputError(f"The {key} of {name} is unknown: {text!r}. Choose from: {', '.join(choices)}.")
    return spelt


def _anchor(value: object, name: str) -> float | str:
    """A number, with or without a percent sign, or else the name of a series."""
    if isinstance(value, str):
        text = value.strip()
        try:
            value = float(text.removesuffix("%").replace("\N{MINUS SIGN}", "-"))
        except ValueError:
            return text
    if isinstance(value, bool) or not isinstance(value, Real) or not np.isfinite(float(value)):
        raise InputError(f"The anchor of {name} is {value!r}. Give a finite number or the name of a series.")
    return float(value)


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
            cells = numbers[key].tolist() if key in numbers else table.texts(key)
            for row, cell in enumerate(_anchor_cells(table) if key == "anchor" else cells):
                if cell == cell and cell != "":
                    with naming(table.place(row, key)):
                        column[names[row]] = _checked(key, cell, names[row])
    return columns, [f"{title}: {notice}" for notice in table.notices]


def _anchor_cells(table: SideTable) -> list[float | str]:
    """This column mixes numbers, in the table's own notation, with names."""
    texts = table.texts("anchor")
    rows = [row for row, text in enumerate(texts) if is_missing(text) or is_annotated_number(text)]
    if not rows:
        return list(texts)
    numeric = replace(table, rows=[table.rows[row] for row in rows]).numbers(["anchor"])["anchor"]
    numbers = dict(zip(rows, numeric.tolist(), strict=True))
    return [numbers.get(row, text) for row, text in enumerate(texts)]


def _checked(key: str, value: Any, name: str) -> Any:
    if key == "delay" and value not in _DELAYS:
        raise InputError(
            f"The delay of {name} is {value:g}. It counts whole days from a period's end to its publication, "
            f"from {_DELAYS[0]} to {_DELAYS[-1]}."
        )
    if key == "code" and value not in MEANINGS:
        raise InputError(f"The transformation code of {name} is {value:g}. Codes run from 1 to 7.")
    if key in ("kind", "role", "seasonal"):
        return _choice(key, value, name)
    return _anchor(value, name) if key == "anchor" else int(value) if key in ("delay", "code") else value


def _check_anchor(name: str, anchor: float, about: About) -> None:
    if about.kind in ("index", "log-index"):
        if not -100 < anchor < 100:
            raise InputError(
                f"The anchor of {name} is {anchor:g}. For an index it is yearly growth in percent, such as "
                "2, and not a level."
            )
        return
    floor = about.floor if about.floor is not None else 0 if about.kind in ("price", "share") else -np.inf
    ceiling = about.ceiling if about.ceiling is not None else 100 if about.kind == "share" else np.inf
    if not floor < anchor < ceiling:
        bound = f"above {floor:g}" if anchor <= floor else f"below {ceiling:g}"
        raise InputError(
            f"The anchor of {name} is {anchor:g}. For {KIND_WORDS[about.kind]} it is a level, which must "
            f"here be {bound}."
        )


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
