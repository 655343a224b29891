"""An option is declared once, as a key of a TypedDict that is annotated with an `Option`.

Its flag, its config key, its place in the Python function's signature, its default and its check all follow.
`--help` reads the declarations, so their modules import nothing heavy.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from inspect import Parameter, signature
from numbers import Real
from typing import Any, ClassVar, Self, TypeVar

from daskgamp.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Option:
    """A default of False makes a flag, and None stands for a default that depends on the data."""

    help: str
    metavar: str | None = None
    default: Any = None
    least: int | None = None  # makes it a whole number
    choices: tuple[str, ...] = ()
    parse: Callable[[Any], Any] | None = None  # raises a ValueError that says what is wanted
    repeats: bool = False
    stored: bool = True  # among the settings of a store, which must be equal for it to resume

    def checked(self, name: str, value: Any) -> Any:
        if value is None and (self.default in (None, ()) or self.default is False):
            return self.default
        try:
            return self._parsed(value)
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"Bad {name} {value!r}. {error}") from None

    def _parsed(self, value: Any) -> Any:
        if self.choices and not (isinstance(value, str) and value in self.choices):
            raise ValueError(f"Choose from: {', '.join(self.choices)}.")
        if self.least is not None:
            if (value := whole_number(value)) < self.least:
                raise ValueError(f"It should be at least {self.least}.")
        elif self.default is False:
            value = _truth(value)
        return self.parse(value) if self.parse else value


def declared(options: type) -> dict[str, Option]:
    """The options of a TypedDict. A key without an `Option` is for Python alone."""
    hints = options.__annotations__.items()
    return {name: hint.__metadata__[0] for name, hint in hints if hasattr(hint, "__metadata__")}


class Settings:
    """The checked value of each of `options`, as an attribute."""

    options: ClassVar[type]

    def __init__(self, **given: Any) -> None:
        for name, option in declared(self.options).items():
            vars(self)[name] = option.checked(name, given.get(name, option.default))

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"{type(self).__name__} has no option {name!r}.")

    def replaced(self, **changes: Any) -> Self:
        return type(self)(**vars(self) | changes)

    def stored(self) -> dict[str, Any]:
        """A flag that is off is None, as it is to a store from before that flag."""
        kept = [name for name, option in declared(self.options).items() if option.stored]
        return {name: None if vars(self)[name] is False else vars(self)[name] for name in kept}


def takes(options: type, *, rest: str) -> Callable[[Function], Function]:
    """Spell out these of a function's `**options` in its signature. The others go by the name `rest`."""

    def decorate(function: Function) -> Function:
        own = signature(function)
        *named, others = own.parameters.values()
        spelt = [
            Parameter(name, Parameter.KEYWORD_ONLY, default=option.default)
            for name, option in declared(options).items()
        ]
        others = others.replace(name=rest, annotation=Parameter.empty)
        vars(function)["__signature__"] = own.replace(parameters=[*named, *spelt, others])
        return function

    return decorate


def among(options: type, given: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in given.items() if name in options.__annotations__}


def finite_number(value: Any) -> float:
    try:
        number = float(value) if isinstance(value, str | Real) or hasattr(value, "__float__") else math.nan
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"{value!r} is not a finite number.")
    return number


def whole_number(value: Any) -> int:
    if not finite_number(value).is_integer():
        raise ValueError(f"{value!r} is not a whole number.")
    # A seed may have more digits than a float.
    return int(value) if str(value).isdecimal() else int(float(value))


def _truth(value: Any) -> bool:
    text = str(value).lower()
    if text not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise ValueError("It should be true or false.")
    return text in ("true", "yes", "on", "1")
