"""Matching the names that users type to those in their data."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from daskgamp.errors import InputError, unknown_name

_USUAL_TARGETS = ("cpiaucsl", "cpi")
# A heading's last word, if it is in brackets or set apart, or is no word of a language.
_IDENTIFIER = re.compile(
    r".*(?:[(\[]([^\s()\[\]]{3,})[)\]]|(?:[:;|]| -) *(\S{3,})|\s(?=\S*\w[\d._@/]\w|\S*\d$)(\S{4,}))"
)


def resolve_name(name: str, known: Collection[str], kind: str = "series") -> str:
    """The data's spelling of `name`. Letter case matters only where it tells two series apart."""
    if name in known:
        return name
    matches = _matches(name, known)
    if len(matches) != 1:
        raise unknown_name(kind, name, matches or known)
    return matches[0]


def _matches(name: str, known: Collection[str]) -> list[str]:
    """The names that are spelt like `name`, or else those that end in it as an agency's identifier."""
    wanted = _folded(name)
    if matches := [option for option in known if _folded(option) == wanted]:
        return matches
    if wanted.partition(":")[0] == "obs_value":  # the column that a lone series of SDMX came from
        return [option for option in known if len(known) == 1 or re.fullmatch(r"\w+(\.\w+)+", str(option))]
    endings = ((option, _IDENTIFIER.fullmatch(_folded(option))) for option in known)
    return [option for option, found in endings if found and wanted in found.groups()]


def _folded(name: object) -> str:
    return unicodedata.normalize("NFC", str(name)).strip().casefold()


def default_targets(names: Sequence[str]) -> list[str]:
    """The only series, or else the consumer price index, if there is one."""
    if len(names) == 1:
        return list(names)
    return [name for usual in _USUAL_TARGETS for name in names if str(name).lower() == usual][:1]


def refuse_unreadable_targets(
    readable: Collection[str], unreadable: Mapping[str, str], targets: Sequence[Any] | None
) -> None:
    """A predictor with a bad cell is left out, but a target is not. None stands for the default target."""
    if not unreadable:
        return
    names = [*readable, *unreadable]
    chosen = default_targets(names) if targets is None else rejoined(targets, names)
    if not chosen and targets is None and len(readable) == 1:
        chosen = list(unreadable)  # lest the one series that is left become the target unasked
    for target in map(str, chosen):
        for name, fault in unreadable.items():
            if target == name or (target not in names and name in _matches(target, names)):
                raise InputError(fault)


def rejoined(pieces: Sequence[Any], known: Collection[Any]) -> list[Any]:
    """Mend names such as "GDP, real", which a comma-separated list has cut apart."""

    def key(parts: Sequence[Any]) -> tuple[str, ...]:
        return tuple(map(_folded, parts))

    cut = {key(name.split(",")): name for name in known if isinstance(name, str) and "," in name}
    names, start, longest = [], 0, max(map(len, cut), default=0)
    while start < len(pieces):
        stop = next(
            (
                end
                for end in range(min(len(pieces), start + longest), start, -1)
                if key(pieces[start:end]) in cut
            ),
            start + 1,
        )
        names.append(cut.get(key(pieces[start:stop]), pieces[start]))
        start = stop
    return names
