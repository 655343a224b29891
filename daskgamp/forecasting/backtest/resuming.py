"""What a backtest takes over from the store that it continues."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from daskgamp.cluster.store.metadata import hash_data
from daskgamp.data.panel import Panel
from daskgamp.data.periods import parse_period
from daskgamp.data.vintages import Vintages
from daskgamp.legacy.codes_0_1 import first_codes


def attrs_of_store(out: str | os.PathLike[str] | None) -> dict[str, Any]:
    if out is None:
        return {}
    from daskgamp.cluster.store.location import Location
    from daskgamp.cluster.store.stores import is_vacant, read_root

    location = Location(out)
    root = None if location.is_file() or is_vacant(location) else read_root(location)
    return (root or {}).get("attributes", {})


def coded_as_stored(data: Panel | Vintages, stored: dict[str, Any]) -> tuple[Panel | Vintages, list[str]]:
    """A store that was begun under the first rule for inferring codes is finished under it."""
    panels = [data] if isinstance(data, Panel) else list(data.values())
    first_origin = stored.get("settings", {}).get("first_origin")
    if first_origin is None or not any(panel.codes.hasnans for panel in panels):
        return data, []
    until = parse_period(first_origin, data.periods_per_year)
    coded = [replace(panel, codes=first_codes(panel, until)) for panel in panels]
    if hash_panels(coded) != stored.get("data_hash") or all(
        old.codes.equals(panel.with_codes(infer_until=until).codes)
        for old, panel in zip(coded, panels, strict=True)
    ):
        return data, []
    notices = [
        "The store was begun with codes inferred by an earlier rule, and keeps them. A new store would not."
    ]
    if isinstance(data, Panel):
        return coded[0], notices
    return Vintages(dict(zip(data, coded, strict=True)), data.notices), notices


def hash_panels(panels: Sequence[Panel]) -> str:
    return hash_data(*(part for panel in panels for part in (panel.levels, panel.codes)))
