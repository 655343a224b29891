"""A forecast as text: a table for each target and model, and what drives it."""

import textwrap

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp._wording import listing
from daskgamp.forecasting.outlook import BANDS, origin_period, outlook_table, undefined_periods
from daskgamp.report.news_text import news_lines
from daskgamp.report.plain_text import Row, number_format, text_table

_LINE_LENGTH = 100
_BAND_ENDS = [name for name in BANDS if name != "q50"]


def forecast_text(results: xr.Dataset) -> str:
    table, origin = outlook_table(results), origin_period(results)
    by_cell = dict(list(table.groupby(["target", "model"], sort=False)))
    parts = []
    for target in results["target"].values.tolist():
        for model in results["model"].values.tolist():
            rows = outlook_rows(by_cell[target, model])
            parts += [
                f"{target} from {origin} by {model}: {table.attrs['units'][target]}",
                text_table([rows[:1], rows[1:]], label_columns=1),
                *_contributions(results, target, model),
                *news_lines(results, target, model),
                "",
            ]
    notes = list(dict.fromkeys(note for cell in results["notes"].values.ravel() for note in cell.split("; ")))
    notes += [failure.rstrip(".") for failure in results.attrs.get("news_failures", ())]
    if undefined := undefined_periods(table):
        notes.append(
            f"no figure for {listing(undefined)}: it needs a missing value, or a forecast that failed"
        )
    return "\n".join([*parts, *(f"Note: {note}." for note in notes if note)]).rstrip()


def outlook_rows(table: pd.DataFrame) -> list[Row]:
    """A header, and a row for each period of one model and target that has a figure."""
    chances = [name for name in table.columns if name.startswith(("above_", "below_"))]
    header = ["Period", "Forecast", *(f"{BANDS[name]:.0%}" for name in _BAND_ENDS)]
    rows = [header + [name.replace("_", " ").capitalize() for name in chances]]
    figures, shares = table[["mean", *_BAND_ENDS]].to_numpy(), table[chances].to_numpy()
    number = number_format(figures)
    for (*_, period), values, chance in zip(table.index, figures, shares, strict=True):
        if not np.isnan(values[0]):
            rows.append([str(period), *map(number, values), *map(_chance, chance)])
    return rows


def _chance(share: float) -> str:
    """Draws cannot show that an outcome is certain, or impossible."""
    return ">99%" if share > 0.99 else "<1%" if share < 0.01 else f"{share:.0%}"


def _contributions(results: xr.Dataset, target: str, model: str) -> list[str]:
    # A nowcast's indicators matter most for the current quarter.
    horizon = 0 if 0 in results["horizon"] else int(results["horizon"].max())
    parts = results["contributions"].sel(target=target, model=model, horizon=horizon).to_series().dropna()
    if parts.empty:
        return []
    parts = parts[parts != 0].sort_values(key=np.abs, ascending=False)
    number = number_format(parts.to_numpy())
    named = ", ".join(f"{group} {'+' * (part > 0)}{number(part)}" for group, part in parts.items())
    total = f"They add up to {number(parts.sum())} ({results.attrs['units'][target]})."
    return textwrap.wrap(f"Largest contributions at h={horizon}: {named}. {total}", _LINE_LENGTH)
