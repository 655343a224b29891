"""What a backtest takes over from the store that it continues.

A store records what was inferred for it, and resumes under that whatever the rules have become since.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from daskgamp import __version__
from daskgamp.data.about import About
from daskgamp.data.panel import Panel
from daskgamp.forecasting.known.lags import PublicationLags
from daskgamp.forecasting.settings import File
from daskgamp.legacy import inferred as legacy

Inferred = dict[str, dict[str, Any]]

_KEPT = "The store was begun with {} inferred by an earlier rule, and keeps them. A new store would not."


@dataclass(frozen=True)
class Begun:
    """The attributes of the store at `out`. There are none where the backtest starts afresh."""

    attrs: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def at(cls, out: File | None) -> "Begun":
        if out is None:
            return cls()
        from daskgamp.cluster.store.location import Location
        from daskgamp.cluster.store.stores import is_vacant, read_root

        location = Location(out)
        root = None if location.is_file() or is_vacant(location) else read_root(location)
        return cls((root or {}).get("attributes", {}))

    @property
    def release(self) -> str:
        return str(self.attrs.get("versions", {}).get("daskgamp", __version__))

    @property
    def inferred_by(self) -> str:
        return str(self.attrs.get("inferred_by", self.release))

    def lags(self, panel: Panel, ragged_edge: bool, fresh: PublicationLags) -> PublicationLags:
        if "lags" in self.attrs:
            rows = np.array([self.attrs["lags"].get(name, 0) for name in panel.levels])
        else:
            rows = legacy.lags(panel, ragged_edge) if self.release in legacy.RELEASES else fresh.rows
        if np.array_equal(rows, fresh.rows):
            return fresh
        return replace(fresh, rows=rows, notices=(_KEPT.format("publication lags"),))

    def settled(
        self, given: Panel, fresh: Panel, until: pd.Period, targets: list[str], number: int = 0
    ) -> Panel:
        """`fresh` is `given`, the data's release `number`, as a new store would have it."""
        recorded = self._recorded[number] if number < len(self._recorded) else {"codes": {}, "kinds": {}}
        codes, kinds = recorded["codes"], recorded["kinds"]
        # To those releases an inferred code was as good as a stated one.
        if as_stated := self.inferred_by in legacy.RELEASES and given.codes.hasnans:
            codes = legacy.codes(given, until, self.inferred_by)
        now = _inferred(given, fresh)
        codes = {name: codes.get(name, code) for name, code in now["codes"].items()}
        kinds = {name: kinds[name] for name in now["kinds"] if name in kinds}
        is_same = codes == now["codes"] and kinds.items() <= now["kinds"].items()
        if is_same and not as_stated:
            return fresh

        def about(name: str) -> About:
            one = replace(fresh.about[name], has_inferred_code=name in codes and not as_stated)
            return (
                one
                if one.kind == kinds[name]
                else replace(one, kind=kinds[name], reason="the store has it so")
            )

        like = replace(given, codes=given.codes.fillna(codes), about={name: about(name) for name in kinds})
        panel = given.settled(until, like).with_logarithms(None if as_stated else targets)
        if not is_same:
            vars(panel)["notices"] = (*panel.notices, _KEPT.format("codes and kinds"))
        return panel

    def record(self, given: Sequence[Panel], settled: Sequence[Panel]) -> dict[str, Any]:
        """For each release of the data, what was inferred otherwise than for the one before."""
        known: Inferred = {"codes": {}, "kinds": {}}
        changes = []
        for inferred in map(_inferred, given, settled):
            new = {part: dict(sorted(one.items() - known[part].items())) for part, one in inferred.items()}
            changes.append({part: one for part, one in new.items() if one})
            known = {part: known[part] | new[part] for part in known}
        return {"inferred": changes, "inferred_by": self.inferred_by}

    @cached_property
    def _recorded(self) -> list[Inferred]:
        known: Inferred = {"codes": {}, "kinds": {}}
        return [
            known := {part: one | changes.get(part, {}) for part, one in known.items()}
            for changes in self.attrs.get("inferred", ())
        ]


def _inferred(given: Panel, settled: Panel) -> Inferred:
    codes = settled.codes[given.codes.isna()] if given.codes.hasnans else {}
    return {
        "codes": {name: int(code) for name, code in codes.items()},
        "kinds": {name: about.kind for name, about in settled.about.items() if about.reason is not None},
    }
