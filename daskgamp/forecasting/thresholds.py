"""The values of `--above` and `--below`, which hold for one target or for all."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from daskgamp._options import finite_number

Thresholds: TypeAlias = float | str | Sequence[float | str] | Mapping[str, float | Sequence[float]] | None
# As a store keeps them. A list holds for every target, and so does the key "*".
Checked: TypeAlias = list[float] | dict[str, list[float]]
_ALL = "*"


def checked_thresholds(given: Any) -> Checked:
    """In a text such as "cpi=2,3,unemployment=7", a number belongs to the last name before it."""
    by_name = _grouped((name.strip(), finite_number(value)) for name, value in _pairs(given))
    return by_name if by_name.keys() - {_ALL} else by_name.get(_ALL, [])


def spelt_as(targets: Collection[str], thresholds: Checked | None) -> Checked | None:
    from daskgamp.data.names import resolve_name

    if not isinstance(thresholds, dict):
        return thresholds
    return _grouped(
        (name if name == _ALL else resolve_name(name, targets, "target of a threshold,"), value)
        for name, value in _pairs(thresholds)
    )


def values_for(target: str | None, thresholds: Checked | None) -> list[float]:
    """A target's own values replace those for all. None asks for the values of any target."""
    by_name = thresholds if isinstance(thresholds, dict) else {_ALL: thresholds or []}
    if target is None:
        return list(dict.fromkeys(value for values in by_name.values() for value in values))
    return by_name.get(target, by_name.get(_ALL, []))


def _grouped(pairs: Iterable[tuple[str, float]]) -> dict[str, list[float]]:
    by_name: dict[str, list[float]] = {}
    for name, value in dict.fromkeys(pairs):
        by_name.setdefault(name, []).append(value)
    return by_name


def _pairs(given: Any, name: str = _ALL) -> Iterator[tuple[str, Any]]:
    if hasattr(given, "items") and not _is_numbered(given):
        for own, values in given.items():
            yield from _pairs(values, str(own))
    elif isinstance(given, str):
        yield from _written_pairs(given, name)
    elif isinstance(given, Iterable):
        for item in given:
            yield from _pairs(item, name)
    else:
        yield name, given


def _is_numbered(given: Any) -> bool:
    """A pandas Series without names is a list of numbers."""
    return not isinstance(given, Mapping) and not any(isinstance(key, str) for key, _ in given.items())


def _written_pairs(text: str, name: str) -> Iterator[tuple[str, str]]:
    """A name may hold commas, and a config file's list of numbers stands in brackets."""
    begun: list[str] = []
    for piece in text.split(","):
        before, is_named, value = piece.rpartition("=")
        if is_named:
            name, begun = ",".join([*begun, before]), []
        elif begun or not value.strip(" []")[:1] or value.strip(" []")[0] not in "+-.0123456789":
            begun.append(piece)
            continue
        yield name, value.strip(" []")
    if begun:
        yield name, ",".join(begun)
