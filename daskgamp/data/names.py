"""Matching the names that users type to those in their data."""

from collections.abc import Collection, Sequence
from typing import Any

from daskgamp.errors import unknown_name


def resolve_name(name: str, known: Collection[str], kind: str = "series") -> str:
    """The data's spelling of `name`. Letter case matters only where it tells two series apart."""
    if name in known:
        return name
    matches = [option for option in known if str(option).casefold() == str(name).strip().casefold()]
    if len(matches) != 1:
        raise unknown_name(kind, name, known)
    return matches[0]


def rejoined(pieces: Sequence[Any], known: Collection[Any]) -> list[Any]:
    """Mend names such as "GDP, real", which a comma-separated list has cut apart."""

    def key(parts: Sequence[Any]) -> tuple[str, ...]:
        return tuple(str(part).strip().casefold() for part in parts)

    cut = {key(name.split(",")): name for name in known if isinstance(name, str) and "," in name}
    names, start = [], 0
    while start < len(pieces):
        stop = next(
            (end for end in range(len(pieces), start, -1) if key(pieces[start:end]) in cut), start + 1
        )
        names.append(cut.get(key(pieces[start:stop]), pieces[start]))
        start = stop
    return names
