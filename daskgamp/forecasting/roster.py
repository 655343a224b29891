"""The targets of a run. One that cannot be forecast is skipped with its reason, unless none would be left."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from daskgamp._wording import counted, itemised
from daskgamp.data.names import default_targets, rejoined, resolve_name
from daskgamp.data.panel import Panel
from daskgamp.errors import InputError

Value = TypeVar("Value")
_REASONS_SHOWN = 10


@dataclass
class Roster:
    """`names` are the targets that are left, and `skipped` has the reason of each of the others."""

    names: list[str]
    is_all: bool = False
    skipped: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, panels: Sequence[Panel], chosen: list[str] | None) -> "Roster":
        """`chosen` may be "all", unless a series has that name, or else "*"."""
        names = series_names(panels)
        words = {"*", "all"} - {str(name).casefold() for name in names}
        is_all = chosen is not None and len(chosen) == 1 and chosen[0].casefold() in words
        roster = cls(names if is_all else _resolved(chosen, names, panels[-1]), is_all)

        def require_variation(name: str) -> None:
            if not any(name in panel.levels and panel.levels[name].nunique() > 1 for panel in panels):
                raise InputError(f"The target {name} is empty or constant, so there is nothing to forecast.")

        roster.each(require_variation)
        return roster

    @property
    def asked(self) -> list[str]:
        return [*self.names, *self.skipped]

    def each(self, work: Callable[[str], Value]) -> dict[str, Value]:
        """By name. A target for which `work` raises an `InputError` is skipped from now on."""
        results, errors = {}, {}
        for name in self.names:
            try:
                results[name] = work(name)
            except InputError as error:
                errors[name] = error
        reasons = {name: str(error) for name, error in errors.items()}
        if not results and len(set((reasons | self.skipped).values())) == 1:
            raise next(iter(errors.values()))
        if not results:
            raise InputError("No target can be forecast." + _lines(self.skipped | reasons))
        self.names, self.skipped = list(results), self.skipped | reasons
        return results


def skipped_notices(skipped: Mapping[str, str]) -> list[str]:
    return [f"Skipped {counted(len(skipped), 'target')}:{_lines(skipped)}"] * bool(skipped)


def series_names(panels: Sequence[Panel]) -> list[str]:
    return list(dict.fromkeys(name for panel in panels for name in panel.levels.columns))


def _lines(reasons: Mapping[str, str]) -> str:
    lines = {name: reason if name in reason else f"{name}: {reason}" for name, reason in reasons.items()}
    return itemised(lines, _REASONS_SHOWN)


def _resolved(chosen: list[str] | None, names: list[str], newest: Panel) -> list[str]:
    if chosen is None and not (chosen := default_targets(names)):
        raise InputError(
            f"Name the series to forecast with --targets, such as {', '.join(names[:5])}, or all."
        )
    try:
        chosen = [resolve_name(name, names, "target") for name in rejoined(chosen, names)]
    except InputError as error:  # a caller may never see the notice that tells why
        causes = [notice for notice in newest.notices if "left out" in notice.lower()]
        raise InputError(" ".join([str(error), *causes])) from None
    for name in chosen:
        if chosen.count(name) > 1:
            raise InputError(f"The target {name} is listed more than once.")
    return chosen
