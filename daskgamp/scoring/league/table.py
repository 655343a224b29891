"""Read a table of outside forecasts, with a row for each forecast."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from daskgamp._wording import listing
from daskgamp.data.side import FileOptions, read_rows
from daskgamp.errors import InputError

# Each column's spellings. Of several that a table has, the first counts.
_SPELLINGS = {
    "model": ("model", "forecaster", "source"),
    "target": ("target", "series", "variable"),
    "origin": ("origin", "forecastorigin", "origindate"),
    "horizon": ("horizon", "h", "forecasthorizon"),
    "period": ("period", "targetperiod", "targetdate", "outcomeperiod"),
    "units": ("units", "unit"),
    "forecast": ("forecast", "mean", "point", "pointforecast", "prediction", "value", "median", "q50"),
    "sd": ("sd", "std", "stdev", "stddev", "standarddeviation", "sigma"),
    "converged": ("converged",),
    "scenario": ("scenario",),
}
_QUANTILE = re.compile(r"(?:q|p|quantile)[ _]?(\d+(?:[.,]\d+)?)%?|(\d+(?:[.,]\d+)?) ?%", re.IGNORECASE)
_ALSO_WRITTEN_BY_FORECAST = re.compile(r"drivers|notes|(above|below|difference|scenario)(_.*)?")
_REQUIRED = (["origin"], ["forecast"], ["horizon", "period"])


@dataclass(frozen=True)
class Row:
    """One forecast. What the table does not give is "", None or NaN. `quantiles` are by level."""

    place: str
    model: str
    target: str
    origin: pd.Period
    horizon: int | None
    period: pd.Period | None
    units: str
    forecast: float
    sd: float
    quantiles: dict[float, float]
    converged: bool


@dataclass(frozen=True)
class Forecasts:
    rows: list[Row]
    notices: list[str]


def read_forecasts(
    source: pd.DataFrame | str | os.PathLike[str],
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Forecasts:
    options = FileOptions(sheet, encoding, decimal, date_order)
    table = read_rows(source, _SPELLINGS, _REQUIRED, _is_wanted, options)
    is_file = isinstance(source, str | os.PathLike)
    usual_model = (Path(source).name.partition(".")[0] if is_file else "") or "outside"
    levels = _quantile_levels(list(table.columns))
    numbers = table.numbers(["horizon", "forecast", "sd", *levels.values()])
    origins, periods = table.dates(["origin", "period"])
    texts = {key: table.texts(key) for key in ("model", "scenario", "target", "units", "converged")}
    names_models = any(texts["model"])
    rows = []
    for row, (origin, period) in enumerate(zip(origins, periods, strict=True)):
        place, horizon = table.place(row), numbers["horizon"][row]
        if origin is None:
            raise InputError(f"{place} has no origin.")
        if np.isnan(horizon) and period is None:
            raise InputError(f"{place} has neither a horizon nor a period.")
        if horizon % 1 > 0 or abs(horizon) > 1e4:
            raise InputError(f"{place}: the horizon {horizon:g} is not a whole number of periods.")
        if names_models and not texts["model"][row]:
            raise InputError(f"{place} names no model.")
        quantiles = {level: float(numbers[key][row]) for level, key in levels.items()}
        rows.append(
            Row(
                place,
                ": ".join(filter(None, [texts["model"][row] or usual_model, texts["scenario"][row]])),
                texts["target"][row],
                origin,
                None if np.isnan(horizon) else int(horizon),
                period,
                texts["units"][row],
                float(numbers["forecast"][row]),
                float(numbers["sd"][row]),
                {level: value for level, value in quantiles.items() if not np.isnan(value)},
                texts["converged"][row].casefold() not in ("false", "0", "no"),
            )
        )
    return Forecasts(rows, table.notices)


def _is_wanted(heading: str) -> bool:
    return bool(_QUANTILE.fullmatch(heading) or _ALSO_WRITTEN_BY_FORECAST.fullmatch(heading))


def _quantile_levels(headings: list[str]) -> dict[float, str]:
    """q05, p5 and 5% are in percent, and so is q0.5 unless no level reaches 1."""
    found = filter(None, map(_QUANTILE.fullmatch, headings))
    numbers = {match.string: float((match[1] or match[2]).replace(",", ".")) for match in found}
    whole = 1 if max(numbers.values(), default=0) < 1 else 100
    levels = {round(number / whole, 10): heading for heading, number in numbers.items()}
    if len(levels) < len(numbers) or not all(0 < level < 1 for level in levels):
        raise InputError(
            f"the columns {listing(numbers)} must name different quantiles between 0 and 100%, such as q05 "
            "and q97.5."
        )
    return dict(sorted(levels.items()))
