"""The package's exceptions and warnings."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from numbers import Integral

from daskgamp._wording import listing


class DaskgampError(Exception):
    """Base of every error whose message is written for the user."""


class InputError(DaskgampError, ValueError):
    """Data, an argument or a setting cannot be used."""


class ShortDataError(InputError):
    """A model has too few observations to train on."""


class StoreError(InputError):
    """A store is missing, in use, or holds something else."""


class FitError(DaskgampError, ArithmeticError):
    """An estimator reached no usable answer."""


class ClusterError(DaskgampError, RuntimeError):
    """Workers could not be started or kept."""


class ConvergenceWarning(UserWarning):
    """A fit stopped at its iteration limit."""


class DataWarning(UserWarning):
    """Data was repaired, reinterpreted or left out."""


def require_count(name: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name outside `known`, with the nearest spellings or the full choice."""
    by_lower_case = {option.lower(): option for option in known}
    near = [by_lower_case[match] for match in get_close_matches(str(name).lower(), by_lower_case)]
    if near:
        return InputError(f"Unknown {kind} {name!r}. Did you mean {' or '.join(map(repr, near))}?")
    return InputError(f"Unknown {kind} {name!r}. Choose from: {listing(by_lower_case.values(), 20)}.")


@contextmanager
def naming(origin: object) -> Iterator[None]:
    """Start the message of any `InputError` with the file or table that it is about."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{origin}: {error}") from None
