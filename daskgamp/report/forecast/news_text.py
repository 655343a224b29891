"""The news of a forecast as a table: from the earlier figures to the present ones."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp.forecasting.forecast.news import RE_ESTIMATION, REVISIONS, SERIES_CHANGED
from daskgamp.report.document import spread
from daskgamp.report.writers.terminal import Row, number_format, text_table

SERIES_SHOWN = 8
PERIODS_SHOWN = 4
_OTHER_PARTS = {
    SERIES_CHANGED: "Series added or dropped",
    REVISIONS: "Revisions",
    RE_ESTIMATION: "Re-estimation",
}


def news_table(results: xr.Dataset, target: str, model: str) -> pd.DataFrame:
    """A column for a few periods. The rows between the first and the last add up to their difference.

    It is empty where there is no news.
    """
    if "news" not in results:
        return pd.DataFrame()
    cell = results[["news", "news_before", "news_after"]].sel(target=target, model=model)
    parts = pd.DataFrame(cell["news"].transpose("source", "news_period").to_pandas()).dropna(axis=1)
    if parts.empty:
        return pd.DataFrame()
    parts = parts.iloc[:, spread(range(parts.shape[1]), PERIODS_SHOWN)]
    series = parts.drop(list(_OTHER_PARTS), errors="ignore")
    sizes = series.abs().max(axis=1).sort_values(ascending=False, kind="stable")
    largest, others = np.split(sizes.index[sizes > 0].to_numpy(), [SERIES_SHOWN])
    rows = [
        ("Earlier forecast", cell["news_before"].to_series()),
        *((f"New {name}", series.loc[name]) for name in largest),
        *[(f"{len(others)} other series", series.loc[others].sum())] * bool(len(others)),
        *((label, parts.loc[part]) for part, label in _OTHER_PARTS.items() if part in parts.index),
        ("Forecast now", cell["news_after"].to_series()),
    ]
    return pd.DataFrame({label: values[parts.columns] for label, values in rows}).T


def news_rows(table: pd.DataFrame) -> list[list[Row]]:
    """The header, the earlier forecast, the parts of the change, and the present forecast."""
    number = number_format(table.to_numpy())

    def written(rows: pd.DataFrame, write: Callable[[float], str]) -> list[Row]:
        return [[str(label), *map(write, values)] for label, values in rows.iterrows()]

    parts = written(table[1:-1], lambda part: "+" * (float(number(part)) > 0) + number(part))
    return [[["Source", *table.columns]], written(table[:1], number), parts, written(table[-1:], number)]


def news_lines(results: xr.Dataset, target: str, model: str) -> list[str]:
    table = news_table(results, target, model)
    if table.empty:
        return []
    title = f"What changed since the release that ends in {results.attrs['since']}:"
    return ["", title, text_table(news_rows(table), label_columns=1)]
