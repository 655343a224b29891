"""Matching the names that users type to those in their data."""

from collections.abc import Collection

from daskgamp.errors import unknown_name


def resolve_name(name: str, known: Collection[str], kind: str = "series") -> str:
    """The data's spelling of `name`. Letter case matters only where it tells two series apart."""
    if name in known:
        return name
    matches = [option for option in known if str(option).casefold() == str(name).strip().casefold()]
    if len(matches) != 1:
        raise unknown_name(kind, name, known)
    return matches[0]
