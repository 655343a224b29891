"""The options of a backtest and a forecast. `daskgamp._options` says what follows from a declaration."""

import os
import re
from collections.abc import Collection, Iterable, Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, TypeAlias, TypedDict

from daskgamp._options import Option, Settings, whole_number
from daskgamp.errors import unknown_name
from daskgamp.forecasting.thresholds import Thresholds, checked_thresholds, spelt_as, values_for

if TYPE_CHECKING:
    from pandas import Period
    from xarray import Dataset

    from daskgamp.data.load import Data
    from daskgamp.data.side import SideSource
    from daskgamp.forecasting.forecast.groups import Groups
    from daskgamp.forecasting.known.reading import KnownSources
    from daskgamp.forecasting.known.targets import Form, Measure
    from daskgamp.forecasting.scenarios.reading import Sources
    from daskgamp.forecasting.scenarios.shock import ShockSource

# The ends of a 90% band are then within about a twentieth of a standard deviation.
USUAL_PATHS = 2000

File: TypeAlias = str | os.PathLike[str]


def _as_list(value: Any) -> list[Any]:
    if isinstance(value, str):
        return [item.strip() for item in value.split(",")]
    return list(value) if isinstance(value, Iterable) else [value]


def _horizons(value: Any) -> list[int]:
    """Also takes ranges, such as 1-12."""
    horizons: list[Any] = []
    for item in _as_list(value):
        span = re.fullmatch(r"(-?\d{1,4})-(\d{1,4})", item) if isinstance(item, str) else None
        horizons += range(int(span[1]), int(span[2]) + 1) if span and int(span[1]) <= int(span[2]) else [item]
    if not horizons:
        raise ValueError("Name at least one.")
    try:
        return [whole_number(horizon) for horizon in horizons]
    except ValueError as error:
        raise ValueError(f"{error} Count periods ahead, as in 3,12 or 1-36.") from None


def _day(day: int) -> int:
    if day > 31:
        raise ValueError("It should be a day of the month, from 1 to 31.")
    return day


def _names(value: Any) -> list[str]:
    """Columns that are numbered are named by their numbers."""
    names = _as_list(value)
    if not names or not all(isinstance(name, str | Integral) for name in names):
        raise ValueError("Name at least one series, by its name.")
    return [str(name) for name in names]


def _files(value: Any) -> list[str]:
    return [os.fspath(path) for path in ([value] if isinstance(value, str | os.PathLike) else value)]


def _unit(name: Any) -> str:
    from daskgamp.forecasting.paths.units import UNITS

    if name not in list(UNITS):
        raise unknown_name("units", name, UNITS)
    return name


def _window(rows: int) -> int:
    from daskgamp.data.frequencies import YEARLY

    if rows < YEARLY.fewest_rows:
        raise ValueError(f"It should be at least {YEARLY.fewest_rows} for years, and otherwise 12.")
    return rows


_Units: TypeAlias = Annotated[
    str | None,
    Option(
        "From: level, year-on-year, period-on-period, quarter-average, annual-average, q4-over-q4, horizon.",
        "UNITS",
        parse=_unit,
    ),
]


class ModelOptions(TypedDict, total=False):
    """What a forecast and a backtest share."""

    targets: Annotated[
        Sequence[str] | None,
        Option("Series to forecast, or all.  [default: CPI, or the only one]", "A,B", parse=_names),
    ]
    horizons: Annotated[
        Sequence[int | str] | int | str | None,
        Option("Periods ahead: a list, or a range such as 1-12.", "1,3", parse=_horizons),
    ]
    models: Annotated[
        Any,
        Option(
            "From: auto, ar, trailing-mean, factor-ar, tvp-gamp, tvp-drift, var, kp-ar, gk-ar, tvp-ar, "
            "ucsv, tvd, tvs, bma, tvp-bma.",
            "A,B",
            stored=False,
        ),
    ]
    variables: Annotated[
        Sequence[str] | None,
        Option("Series that a joint model holds besides the targets.", "A,B", parse=_names),
    ]
    parts: Annotated[
        "SideSource | None",
        Option(
            "Weights of the target's parts, by year or month. Forecast those, and add them up.",
            "FILE",
            stored=False,
        ),
    ]
    known: Annotated[
        "KnownSources",
        Option(
            "Series whose future is known, such as a tax rate: a file, a series of the data, easter, "
            "orthodox-easter, lunar-new-year, leap-year or working-days:COUNTRY. Repeat it for several.",
            "FILE",
            repeats=True,
            stored=False,
        ),
    ]
    units: _Units
    form: Annotated[
        "Form | None",
        Option(
            "Regress the gap from the current rate, or the level.  [default: by the target's code]",
            choices=("gap", "level"),
        ),
    ]
    measure: Annotated[
        "Measure | None",
        Option(
            "What to forecast of each target.  [default: by its code]",
            choices=("growth", "change", "value", "log"),
        ),
    ]
    window: Annotated[int | None, Option("Train on the last N rows.  [default: all]", least=0, parse=_window)]
    components: Annotated[int, Option("Most principal components.", default=20, least=1)]
    paths: Annotated[int, Option("Paths to draw.", default=USUAL_PATHS, least=20)]
    draws: Annotated[int, Option("Draws that an MCMC model keeps.", default=5000, least=10)]
    burn_in: Annotated[int, Option("Draws that it discards first.", default=1000, least=0)]
    seed: Annotated[int, Option("Seed of every random draw.", default=0, least=0)]


class OutlookOptions(TypedDict, total=False):
    units: _Units
    above: Annotated[
        Thresholds,
        Option(
            "Show the chance of an outcome above a value, as in cpi=3,unemployment=7. "
            "A value without a name holds for every target.",
            "A=X,B=Y",
            parse=checked_thresholds,
            repeats=True,
        ),
    ]
    below: Annotated[
        Thresholds,
        Option("The same for an outcome below a value.", "A=X,B=Y", parse=checked_thresholds, repeats=True),
    ]


class ForecastOptions(ModelOptions, OutlookOptions, total=False):
    assume: Annotated[
        "Sources",
        Option(
            "Future values and add-factors that the baseline rests on, by date and series. May be repeated.",
            "FILE",
            repeats=True,
            stored=False,
        ),
    ]
    scenario: Annotated[
        "Sources",
        Option(
            "Future values to condition on, by date and series. Repeat it to compare several.",
            "FILE",
            repeats=True,
            stored=False,
        ),
    ]
    through: Annotated[
        "ShockSource | None",
        Option(
            "Meet the scenarios with one identified shock alone, from a store of `daskgamp shocks`.",
            "STORE:SHOCK",
            stored=False,
        ),
    ]
    groups: Annotated[
        "Groups | None",
        Option("Series and their groups, by which drivers are added up.", "FILE", stored=False),
    ]
    since: Annotated[
        "Data | Dataset",
        Option(
            "Explain the change since an earlier round's .zarr store, or since an earlier release: its "
            "month, or its files one by one.",
            "ROUND",
            repeats=True,
            stored=False,
        ),
    ]
    out: Annotated[
        File | Sequence[File] | None,
        Option(
            "An .xlsx workbook, an .html report, a .csv table, a .png, .pdf or .svg fan chart, a .nc "
            "netCDF file or a .zarr store. Repeat it for several.",
            "FILE",
            default=(),
            parse=_files,
            repeats=True,
            stored=False,
        ),
    ]
    overwrite: Annotated[
        bool,
        Option(
            "Replace tables and charts that daskgamp did not write. Never a store.",
            default=False,
            stored=False,
        ),
    ]


class BacktestOptions(ModelOptions, total=False):
    first_origin: Annotated[
        "str | Period | None",
        Option("Such as 1987-10 or 1990Q1.  [default: mid-sample]", "PERIOD", stored=False),
    ]
    last_origin: Annotated[
        "str | Period | None", Option("[default: the last with an outcome]", "PERIOD", stored=False)
    ]
    origin_step: Annotated[int, Option("Use every Nth origin.", default=1, least=1)]
    ragged_edge: Annotated[
        bool, Option("Give each origin the publication lags of the file's end.", default=False)
    ]
    day: Annotated[
        int | None,
        Option(
            "Make each origin this day of its month, knowing what the delays of --about had published.",
            least=1,
            parse=_day,
        ),
    ]
    given: Annotated[
        Sequence[str] | None,
        Option("Tell each origin what these series then did. It looks ahead.", "A,B", parse=_names),
    ]
    protocol: Annotated[
        Literal["causal", "published"],
        Option(
            "published follows the paper's replication code, which looks ahead.",
            default="causal",
            choices=("causal", "published"),
        ),
    ]
    density: Annotated[
        Literal["exact", "kernel"],
        Option(
            "Log scores from the exact density, or the paper's kernel estimate.",
            default="exact",
            choices=("exact", "kernel"),
        ),
    ]
    outcomes: Annotated[
        Literal["first", "latest"],
        Option(
            "In real time, the release that outcomes come from.", default="first", choices=("first", "latest")
        ),
    ]
    out: Annotated[
        File | None,
        Option("A Zarr store to write, or to resume.  [default: print only]", "STORE", stored=False),
    ]


class OutlookSettings(Settings):
    options = OutlookOptions

    def thresholds(self, target: str | None = None) -> dict[str, tuple[str, float]]:
        """The side and the value of each, by its column in `outlook`. None gives those of any target."""
        sides = {"above": self.above, "below": self.below}
        return {f"{side}_{x:.12g}": (side, x) for side, own in sides.items() for x in values_for(target, own)}

    def for_targets(self, names: Collection[str]) -> Self:
        """It refuses a threshold of any other series."""
        return self.replaced(above=spelt_as(names, self.above), below=spelt_as(names, self.below))


class ModelSettings(Settings):
    options = ModelOptions


class ForecastSettings(ModelSettings, OutlookSettings):
    options = ForecastOptions


class BacktestSettings(ModelSettings):
    options = BacktestOptions
