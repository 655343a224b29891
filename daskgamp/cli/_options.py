"""Declared options as the flags of a command."""

from collections.abc import Callable
from typing import Any

import click

from daskgamp._options import Option, declared

Decorator = Callable[[Any], Any]


def stacked(*options: Decorator) -> Decorator:
    """`--help` lists them in the order given."""

    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def flags(*options: type) -> Decorator:
    return stacked(*(_flag(name, option) for one in options for name, option in declared(one).items()))


def _flag(name: str, option: Option) -> Decorator:
    details: dict[str, Any] = {"metavar": option.metavar, "default": option.default}
    if option.repeats:
        details = {
            "metavar": option.metavar,
            "multiple": True,
            "callback": lambda _context, _own, values: values or option.default,
        }
    elif option.default is False:
        details["is_flag"] = True
    elif option.choices:
        details["type"] = click.Choice(option.choices, case_sensitive=False)
    elif option.least is not None:
        details |= {"type": int, "metavar": option.metavar or "N"}
    return click.option(f"--{name.replace('_', '-')}", help=option.help, **details)


benchmark_option = click.option(
    "--benchmark", metavar="MODEL", help="The model to compare with.  [default: ar, or else the first]"
)
