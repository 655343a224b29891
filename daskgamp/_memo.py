"""Work that is done once."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

Value = TypeVar("Value")


class Memo:
    """`memo(key, work)` calls `work` the first time only. A failure is kept too, so no fit is repeated."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, Any] = {}

    def __call__(self, key: Hashable, work: Callable[[], Value]) -> Value:
        if key not in self._kept:
            try:
                self._kept[key] = work()
            except Exception as error:
                self._kept[key] = error
        if isinstance(kept := self._kept[key], Exception):
            raise kept
        return kept
