"""The package's exceptions and warnings."""

from collections.abc import Iterable
from difflib import get_close_matches


class DaskgampError(Exception):
    """Base of every error whose message is written for the user."""


class InputError(DaskgampError, ValueError):
    """Data, an argument or a setting cannot be used."""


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


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name outside `known`, with the nearest spellings or the full choice."""
    by_lower_case = {option.lower(): option for option in known}
    near = [by_lower_case[match] for match in get_close_matches(str(name).lower(), by_lower_case)]
    if near:
        return InputError(f"Unknown {kind} {name!r}. Did you mean {' or '.join(map(repr, near))}?")
    options = list(by_lower_case.values())
    shown = ", ".join(options[:20]) + (f" and {len(options) - 20} more" if len(options) > 20 else "")
    return InputError(f"Unknown {kind} {name!r}. Choose from: {shown}.")
