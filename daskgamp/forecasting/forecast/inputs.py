"""The data that a round was made from, as its results keep it for the next round's news."""

from dataclasses import asdict, fields
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp.cluster.store.metadata import as_json
from daskgamp.data.about import About
from daskgamp.data.panel import Panel
from daskgamp.forecasting.known.futures import KnownSeries
from daskgamp.variables import VARIABLES


def input_variables(panel: Panel, known: KnownSeries | None) -> xr.Dataset:
    tables = {"data_levels": panel.levels.to_timestamp()}
    tables |= {"data_days": pd.DataFrame(dict(panel.dated)).sort_index()} if panel.dated else {}
    tables |= {"data_known": known.values.to_timestamp()} if known else {}
    arrays = {}
    for name, table in tables.items():
        labels = (table.index.to_numpy(), table.columns.to_numpy(object))
        coords = list(zip(VARIABLES["forecast"][name].dims, labels, strict=True))
        arrays[name] = xr.DataArray(table.to_numpy(np.float64), coords)
    usual = asdict(About())
    series = {
        name: {"code": int(panel.codes[name]), "frequency": panel.frequencies[name]}
        | ({"unfinished": str(panel.unfinished[name])} if name in panel.unfinished else {})
        | {key: value for key, value in vars(panel.about_of(name)).items() if value != usual[key]}
        for name in panel.levels
    }
    return xr.Dataset(arrays, attrs={"series": as_json(series)})


def stored_panel(results: xr.Dataset, frequency: str) -> Panel | None:
    """None for a store from before release 0.4.0."""
    if "data_levels" not in results:
        return None
    series, described = results.attrs["series"], {field.name for field in fields(About)}
    days = _table(results, "data_days") if "data_days" in results else pd.DataFrame()
    return Panel(
        _table(results, "data_levels").to_period(frequency),
        pd.Series({name: one["code"] for name, one in series.items()}),
        frequencies=pd.Series({name: one["frequency"] for name, one in series.items()}),
        unfinished={
            name: pd.Period(one["unfinished"]) for name, one in series.items() if "unfinished" in one
        },
        dated={str(name): values.dropna() for name, values in days.items()},
        about={
            name: About(**{key: _number(key, one[key]) for key in described & one.keys()})
            for name, one in series.items()
        },
    )


def stored_known(results: xr.Dataset) -> KnownSeries | None:
    return KnownSeries(_table(results, "data_known").to_period("M")) if "data_known" in results else None


def _table(results: xr.Dataset, name: str) -> pd.DataFrame:
    rows, columns = VARIABLES["forecast"][name].dims
    values = results[name].transpose(rows, columns).values
    return pd.DataFrame(values, pd.DatetimeIndex(results[rows].values), results[columns].values.tolist())


def _number(key: str, value: Any) -> Any:
    """An infinite bound is stored by its name."""
    return float(value) if key in ("floor", "ceiling") else value
