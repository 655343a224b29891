"""A scheme of sign, zero and narrative restrictions, from a TOML file or a dict."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations
from os import PathLike
from pathlib import Path
from typing import Any, get_args

import numpy as np

from daskgamp._options import finite_number
from daskgamp._toml import read_toml
from daskgamp._wording import counted
from daskgamp.errors import InputError, naming, unknown_name
from daskgamp.structural.restrictions import (
    Contribution,
    Importance,
    Restriction,
    Scheme,
    Share,
    ShockSign,
    Sign,
)
from daskgamp.svar.options import SHARED
from daskgamp.svar.system import System, span

_SIGNS = {"positive": 1, "negative": -1, "zero": 0}
_VERBS = {1: "raises", -1: "lowers", 0: "does not move"}
_LONGEST_HORIZON = 400


class NamedScheme:
    """A `scheme` with the `names` of its shocks. Making one refuses what contradicts itself."""

    def __init__(self, source: str | PathLike[str] | Mapping[str, Any], system: System) -> None:
        if not isinstance(source, Mapping) and not Path(source).is_file():
            raise InputError(
                f"--identify takes recursive, long-run or a file, and there is no file {source}."
            )
        tables = source if isinstance(source, Mapping) else read_toml(source)
        self._system, self.names = system, list(map(str, tables))
        self.warnings: list[str] = []
        restrictions: list[Restriction] = []
        with naming("The scheme" if isinstance(source, Mapping) else source):
            if not tables or not all(isinstance(table, Mapping) for table in tables.values()):
                raise InputError("each shock needs a table of its own, which starts like [monetary].")
            for shock, table in enumerate(tables.values()):
                with naming(f"shock {self.names[shock]}"):
                    restrictions += self._read(shock, table)
            self.scheme = Scheme(len(tables), restrictions)
            self._check_counts()
            self._check_consistency()
            self._check_distinct()

    def in_words(self, one: Restriction) -> str:
        shock, series = self.names[one.shock], self._system.names
        if isinstance(one, Sign):
            first, last = one.horizons[0], one.horizons[-1]
            is_range = len(one.horizons) == last - first + 1 > 1
            when = f"{first}-{last}" if is_range else ", ".join(map(str, one.horizons))
            when = f"at horizon{'s' * (last > first)} {when}" if last else "on impact"
            return f"{shock} {_VERBS[one.sign]} {series[one.series]} {when}"
        if isinstance(one, Share):
            return f"{shock} makes at least {one.least:.0%} of the variance of {series[one.series]} on impact"
        when = ":".join(dict.fromkeys(str(self._system.periods[one.rows[at]]) for at in (0, -1)))
        if isinstance(one, ShockSign):
            return f"{shock} is {'positive' if one.sign > 0 else 'negative'} in {when}"
        return (
            f"{shock}'s contribution to {series[one.series]} in {when} is {one.importance.replace('-', ' ')}"
        )

    def _read(self, shock: int, table: Mapping[str, Any]) -> Iterator[Restriction]:
        _require_known(table, [*_SIGNS, "variance_share", "narrative"])
        for key, sign in _SIGNS.items():
            given = table.get(key, {})
            given = given if isinstance(given, Mapping) else dict.fromkeys(map(str, _listed(given)), 0)
            for name, text in given.items():
                horizons = sorted(set(SHARED["horizons"].checked(f"horizons of {name}:", text) or [-1]))
                if horizons[0] < 0 or horizons[-1] > _LONGEST_HORIZON:
                    raise InputError(f"the horizons of {name} must lie from 0 to {_LONGEST_HORIZON}.")
                yield Sign(shock, self._system.position(name), horizons, sign)
        try:
            shares = {name: finite_number(one) for name, one in table.get("variance_share", {}).items()}
        except (AttributeError, ValueError):
            shares = {"": np.nan}
        for name, share in shares.items():
            if not 0 < share < 1:
                raise InputError("variance_share gives series a share between 0 and 1, as in { rate = 0.5 }.")
            yield Share(shock, self._system.position(name), share)
        for event in _listed(table.get("narrative", [])):
            yield from self._read_event(shock, event)

    def _read_event(self, shock: int, event: Any) -> Iterator[Restriction]:
        keys, system = set(event) if isinstance(event, Mapping) else set(), self._system
        _require_known(keys, ["period", "sign", "series", "contribution"])
        if not keys > {"period"} or len(keys & {"series", "contribution"}) == 1:
            raise InputError(
                "a narrative restriction has a period, with a sign or a series and its contribution."
            )
        # One period more at each end shows a span that runs out of the sample.
        around = system.periods.union(system.periods - 1).union(system.periods + 1)
        marked = np.flatnonzero(span(event["period"], around))
        if not len(marked) or not np.pad(system.regression.used, 1)[marked].all():
            raise InputError(
                f"{event['period']} is not among the periods of the estimates, which run from "
                f"{system.periods[0]} to {system.periods[-1]} without any that are left out."
            )
        rows = range(marked[0] - 1, marked[-1])
        if "sign" in event:
            _require_known([event["sign"]], ["positive", "negative"], "sign")
            yield ShockSign(shock, rows, _SIGNS[event["sign"]])
        if "series" in event:
            _require_known([event["contribution"]], get_args(Importance), "contribution")
            yield Contribution(shock, rows, system.position(str(event["series"])), event["contribution"])

    def _check_counts(self) -> None:
        scheme, n = self.scheme, len(self._system.names)
        if scheme.shocks > n:
            raise InputError(f"a VAR of {n} series has {counted(n, 'shock')}, and {scheme.shocks} are named.")
        for place, shock in enumerate(scheme.order, 1):
            if not any(self._signs(shock).values()):
                raise InputError(
                    f"nothing tells the shock {self.names[shock]} from its opposite, so it is not "
                    "identified. Give it a positive or a negative response."
                )
            if len(scheme.zeros(shock)) > n - place:
                raise InputError(
                    f"the shock {self.names[shock]} has {counted(len(scheme.zeros(shock)), 'zero')}, and can "
                    f"have {n - place}. Among {n} series one can have {n - 1}, the next {n - 2}, and so on."
                )

    def _check_consistency(self) -> None:
        for one, other in combinations(self.scheme.restrictions, 2):
            first, second = _cells(one), _cells(other)
            clash = one.shock == other.shock and any(second.get(at, s) != s for at, s in first.items())
            if isinstance(one, Share) and isinstance(other, Share):
                clash = one.series == other.series and one.least + other.least >= 1
            elif isinstance(other, Share):
                clash = one.shock == other.shock and first.get((other.series, 0)) == 0
            if clash:
                raise InputError(
                    f"these contradict each other: {self.in_words(one)}, and {self.in_words(other)}."
                )

    def _check_distinct(self) -> None:
        """Two shocks are told apart if neither one, nor its opposite, can meet the other's signs."""
        ranked = {one.shock for one in self.scheme.restrictions if isinstance(one, Share | Contribution)}
        for one, other in combinations(sorted(set(range(self.scheme.shocks)) - ranked), 2):
            first, second, both = (
                self._signs(one),
                self._signs(other),
                f"{self.names[one]} and {self.names[other]}",
            )
            for side in (1, -1):
                if first == {at: side * sign for at, sign in second.items()}:
                    raise InputError(
                        f"the shocks {both} have the same restrictions, or just the opposite, so they are "
                        "not identified. Add a response in which they differ."
                    )
                if all(first.get(at, side * sign) == side * sign for at, sign in second.items()):
                    self.warnings.append(
                        f"One shock could meet the restrictions of both {both}, so their results are mixed. "
                        "They need a response with the same sign, and another with opposite signs."
                    )
                    break

    def _signs(self, shock: int) -> dict[tuple[int, int], int]:
        own = (one for one in self.scheme.restrictions if one.shock == shock)
        return {at: sign for one in own for at, sign in _cells(one).items()}


def _cells(one: Restriction) -> dict[tuple[int, int], int]:
    """The signs that it states, by series and horizon. Those of the shock itself are by −1 and row."""
    if isinstance(one, Sign):
        return {(one.series, horizon): one.sign for horizon in one.horizons}
    return {(-1, row): one.sign for row in one.rows} if isinstance(one, ShockSign) else {}


def _listed(value: Any) -> Sequence[Any]:
    return value if isinstance(value, list | tuple) else [value]


def _require_known(given: Iterable[Any], known: Sequence[str], kind: str = "key") -> None:
    for key in given:
        if key not in known:
            raise unknown_name(kind, key, known)
