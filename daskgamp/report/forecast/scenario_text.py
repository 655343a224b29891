"""Scenarios beside the baseline: what each assumes, how unlikely it is, and the difference that it makes."""

import textwrap
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp.forecasting.forecast.outlook import outlook_table
from daskgamp.forecasting.scenarios.stored import BASELINE, case_names, scenario_names, under_scenario
from daskgamp.forecasting.settings import OutlookSettings
from daskgamp.report.writers.terminal import Row, number_format

CAVEAT = (
    "A conditional forecast is not the effect of a policy: it shows what has usually come with such values, "
    "whatever caused them"
)
_LINE_LENGTH = 100


class Case(NamedTuple):
    """The baseline or a scenario. Both tables are `outlook`'s, and the baseline has no `difference`."""

    name: str | None
    table: pd.DataFrame
    difference: pd.DataFrame | None

    def title(self, target: str, model: str, origin: pd.Period | None = None) -> str:
        case = (
            "" if self.name is None else f", {self.name}" if self.name == BASELINE else f", under {self.name}"
        )
        start = f" from {origin}" if origin else ""
        return f"{target}{start} by {model}{case}: {self.table.attrs['units'][target]}"


def cases(results: xr.Dataset, asked: OutlookSettings | None = None) -> Iterator[Case]:
    """A forecast without scenarios is one case, which has no name."""
    if not (names := case_names(results)):
        yield Case(None, outlook_table(results, asked), None)
    baseline = under_scenario(results, BASELINE) if BASELINE in names else None
    for name in sorted(names, key=lambda name: name != BASELINE):
        own, is_compared = under_scenario(results, name), baseline is not None and name != BASELINE
        difference = outlook_table(own, asked, versus=baseline) if is_compared else None
        yield Case(name, outlook_table(own, asked), difference)


def difference_cells(difference: pd.DataFrame) -> list[Row]:
    """A header, and a row for each period of one model and target that has a figure."""
    figures = difference[["mean", "q05", "q95"]].dropna().to_numpy()
    number = number_format(np.round(figures, 9))
    return [["From baseline", "5%", "95%"], *([*map(number, np.round(row, 9))] for row in figures)]


def chance_of(results: xr.Dataset, name: str, model: str) -> float:
    chances = results["scenario_chance"]
    chosen = {
        axis: label for axis, label in {"scenario": name, "model": model}.items() if axis in chances.dims
    }
    return float(chances.sel(chosen).mean())


def scenario_sentences(results: xr.Dataset) -> list[str]:
    """One for each scenario, and then the caveat."""
    sentences = []
    for name in scenario_names(results):
        verdicts = (
            _verdict(model, chance_of(results, name, model)) for model in results["model"].values.tolist()
        )
        sentences.append(
            f"Scenario {name!r} assumes {results.attrs['scenarios'][name]}. {' '.join(verdicts)}"
        )
    return [*sentences, f"{CAVEAT}."] if sentences else []


def scenario_lines(results: xr.Dataset) -> list[str]:
    return [
        line for sentence in scenario_sentences(results) for line in textwrap.wrap(sentence, _LINE_LENGTH)
    ]


def _verdict(model: str, chance: float) -> str:
    share = (
        "below 0.1%"
        if chance < 0.001
        else "above 99%"
        if chance > 0.99
        else f"{chance:.{int(chance < 0.1)}%}"
    )
    warning = ", so its results reach beyond what the data has seen" if chance < 0.01 else ""
    return f"Under {model}, the chance of shocks at least as large as it needs is {share}{warning}."
