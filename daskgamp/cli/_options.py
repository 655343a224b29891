"""Options that several commands share, as one decorator."""

from collections.abc import Callable
from typing import Any

Decorator = Callable[[Any], Any]


def stacked(*options: Decorator) -> Decorator:
    """`--help` lists them in the order given."""

    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate
