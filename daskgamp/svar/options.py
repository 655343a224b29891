"""The options of `shocks`. `daskgamp._options` says what follows from a declaration."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Annotated, Any, Literal, TypedDict

from daskgamp._options import Option, Settings, declared, finite_number
from daskgamp.errors import unknown_name
from daskgamp.forecasting.settings import File, ForecastOptions

SHARED = declared(ForecastOptions)
_TERMS = ("constant", "trend", "quadratic", "seasons")


def _items(value: Any) -> list[str]:
    items = value if isinstance(value, list | tuple) else [value]
    return [part.strip() for item in items for part in str(item).split(",")]


def _terms(value: Any) -> list[str]:
    if (terms := _items(value)) in ([], ["none"]):
        return []
    for term in terms:
        if term not in _TERMS:
            raise unknown_name("deterministic term", term, [*_TERMS, "none"])
    return [term for term in _TERMS if term in ("constant", *terms)]


def _sizes(value: Any) -> dict[str, float]:
    pairs = (
        value.items() if isinstance(value, Mapping) else [one.rpartition("=")[::2] for one in _items(value)]
    )
    if not all(name for name, _ in pairs):
        raise ValueError("Name a series and how far it moves on impact, as in 'rate=0.25'.")
    sizes = {str(name).strip(): finite_number(size) for name, size in pairs}
    if not all(sizes.values()):
        raise ValueError("A shock cannot have the size 0.")
    return sizes


def _scheme(value: Any) -> Any:
    if not isinstance(value, str | PathLike | Mapping):
        raise ValueError("Give recursive, long-run, or a scheme as a file or a dict.")
    return value


class ShockOptions(TypedDict, total=False):
    variables: Annotated[
        Sequence[str] | str | None,
        replace(SHARED["variables"], help="The series of the VAR, in their order."),
    ]
    identify: Annotated[
        File | Mapping[str, Any] | None,
        Option(
            "recursive, long-run, or a file of sign, zero and narrative restrictions.  [default: recursive]",
            "SCHEME",
            parse=_scheme,
            stored=False,
        ),
    ]
    instrument: Annotated[
        str | None,
        Option("Identify one shock by this series of the data. SHOCK=NAME names it.", "NAME", parse=str),
    ]
    instrument_sample: Annotated[
        str | None, Option("Use the instrument only in this span, such as 1991-01:.", "FROM:TO", parse=str)
    ]
    lags: Annotated[int | None, Option("Lags of the VAR.  [default: a year's]", least=1)]
    deterministic: Annotated[
        Sequence[str] | str,
        Option("From: constant, trend, quadratic, seasons; or none.", "A,B", "constant", parse=_terms),
    ]
    prior: Annotated[
        Literal["minnesota", "flat"],
        Option("The prior of the VAR.", default="minnesota", choices=("minnesota", "flat")),
    ]
    method: Annotated[
        Literal["var", "projections"],
        Option(
            "Responses from the VAR, or local projections.", default="var", choices=("var", "projections")
        ),
    ]
    horizons: Annotated[
        Sequence[int | str] | int | str | None,
        replace(
            SHARED["horizons"],
            help="Periods after the shock.  [default: 0-48 months or 0-20 quarters]",
            metavar="0-48",
        ),
    ]
    size: Annotated[
        Mapping[str, float] | str | None,
        Option(
            "Scale a shock to move this series by so much on impact. SHOCK:NAME=X says which shock.  "
            "[default: one standard deviation]",
            "NAME=X,...",
            parse=_sizes,
        ),
    ]
    cumulate: Annotated[
        Sequence[str] | str | None,
        replace(SHARED["variables"], help="Add up the responses of these series, such as growth rates."),
    ]
    exclude: Annotated[
        Sequence[str] | str | None,
        Option(
            "Leave a span out of the estimates, such as 2020-03:2020-12. Either end may be open.",
            "FROM:TO",
            parse=_items,
            repeats=True,
        ),
    ]
    draws: Annotated[int, Option("Posterior draws that meet all restrictions.", default=1000, least=20)]
    seed: Annotated[int, SHARED["seed"]]
    out: Annotated[
        File | Sequence[File] | None,
        replace(SHARED["out"], help=SHARED["out"].help.replace("fan chart", "chart")),
    ]
    overwrite: Annotated[bool, SHARED["overwrite"]]


class ShockSettings(Settings):
    options = ShockOptions
