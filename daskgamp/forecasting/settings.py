"""The validated options of a backtest or a forecast."""

import re
from collections.abc import Iterable
from numbers import Integral
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, FiniteFloat, PositiveInt, ValidationError

from daskgamp.errors import InputError, unknown_name
from daskgamp.forecasting.known.origin import FEWEST_ROWS
from daskgamp.forecasting.known.targets import Form, Measure
from daskgamp.forecasting.paths.units import UNITS

QUANTILES = (0.025, 0.05, 0.1, 0.16, 0.25, 0.5, 0.75, 0.84, 0.9, 0.95, 0.975)
# The ends of a 90% band are then within about a twentieth of a standard deviation.
USUAL_PATHS = 2000


def _as_list(value: Any) -> Any:
    if isinstance(value, str):
        return [item.strip() for item in value.split(",")]
    return list(value) if isinstance(value, Iterable) else [value]


def _as_horizons(value: Any) -> list[Any]:
    """Also takes ranges, such as 1-12."""
    horizons: list[Any] = []
    for item in _as_list(value):
        span = re.fullmatch(r"(-?\d{1,4})-(\d{1,4})", item) if isinstance(item, str) else None
        horizons += range(int(span[1]), int(span[2]) + 1) if span and int(span[1]) <= int(span[2]) else [item]
    return horizons


def _as_names(value: Any) -> list[Any]:
    """Columns that are numbered are named by their numbers."""
    return [str(item) if isinstance(item, Integral) else item for item in _as_list(value)]


Names = Annotated[list[str], BeforeValidator(_as_names), Field(min_length=1)]
Thresholds = Annotated[list[FiniteFloat], BeforeValidator(_as_list)]


class _Settings(BaseModel):
    """None stands for a default that depends on the data."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    units: Any

    @classmethod
    def checked(cls, **options: Any) -> Self:
        if options["units"] not in (None, *UNITS):
            raise unknown_name("units", options["units"], UNITS)
        try:
            return cls(**options)
        except ValidationError as error:
            first = error.errors()[0]
            raise InputError(f"Bad {first['loc'][0]} {first['input']!r}. {first['msg']}.") from None


class OutlookSettings(_Settings):
    above: Thresholds | None
    below: Thresholds | None

    @property
    def chance_columns(self) -> list[str]:
        sides = {"above": self.above or [], "below": self.below or []}
        return [f"{side}_{threshold:.12g}" for side, thresholds in sides.items() for threshold in thresholds]


class ModelSettings(_Settings):
    """What a forecast and a backtest share."""

    targets: Names | None
    horizons: Annotated[list[int], BeforeValidator(_as_horizons), Field(min_length=1)] | None
    models: Any
    variables: Names | None
    form: Form | None
    measure: Measure | None
    window: Annotated[int, Field(ge=FEWEST_ROWS)] | None
    components: PositiveInt
    paths: Annotated[int, Field(ge=20)]
    draws: Annotated[int, Field(ge=10)]
    burn_in: Annotated[int, Field(ge=0)]
    seed: Annotated[int, Field(ge=0)]


class ForecastSettings(ModelSettings, OutlookSettings):
    groups: Any


class BacktestSettings(ModelSettings):
    first_origin: Any
    last_origin: Any
    origin_step: PositiveInt
    ragged_edge: bool
    protocol: Literal["causal", "published"]
    density: Literal["exact", "kernel"]
    outcomes: Literal["first", "latest"]
