"""One model's forecast of one target as it is shown: the baseline and each scenario, in the same terms."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from statistics import median

import pandas as pd

from daskgamp.data.frequencies import Frequency
from daskgamp.forecasting.forecast.guard import cautions
from daskgamp.forecasting.forecast.outlook import MEAN, MEDIAN, Outlook, outlook_of, past_figures
from daskgamp.forecasting.forecast.view import ForecastView
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.scenarios.constraints import BASELINE, MODEL
from daskgamp.forecasting.settings import OutlookSettings
from daskgamp.report.document import Cell
from daskgamp.report.numerals import Numeral, decimals_for, rounded

ESTIMATE_MARK = "*"
ESTIMATE_NOTE = f"{ESTIMATE_MARK} The figure rests on the estimate of a value that is missing from the data."
_YEARS_OF_HISTORY = 5


@dataclass(frozen=True, eq=False)
class Cases:
    view: ForecastView
    model: str
    target: Target
    settings: OutlookSettings

    @cached_property
    def outlooks(self) -> dict[str | None, Outlook]:
        return {
            one: outlook_of(self.view, self.model, self.target, self.settings, one) for one in self.view.cases
        }

    @property
    def main(self) -> Outlook:
        """The baseline, unless only scenarios were selected."""
        return self.outlooks[self.view.cases[0]]

    @cached_property
    def rows(self) -> dict[pd.Period, dict[str, float]]:
        """Those of `main` that have a figure."""
        table = self.main.table
        columns = table.columns.tolist()
        rows = (dict(zip(columns, row, strict=True)) for row in table.to_numpy().tolist())
        return {at: row for at, row in zip(table.index, rows, strict=True) if not math.isnan(row[MEAN])}

    @property
    def thresholds(self) -> dict[str, tuple[str, float]]:
        return self.settings.thresholds(self.target.name)

    @property
    def subject(self) -> str:
        """For a table that holds every target."""
        return self.title if len(self.view.models) > 1 else self.label

    @property
    def others(self) -> list[str]:
        return [name for name in self.view.scenarios if name != self.view.cases[0]]

    @property
    def compared(self) -> list[str | None]:
        """The main case, and then the others."""
        return [self.view.cases[0], *self.others]

    @property
    def has_model_alone(self) -> bool:
        """Whether the model's own forecast stands beside a baseline with assumptions."""
        return {BASELINE, MODEL} <= set(self.view.cases) and bool(self.view.assumptions(BASELINE))

    @property
    def main_name(self) -> str:
        name = self.view.cases[0]
        return "Forecast" if name is None else "Baseline" if name == BASELINE else f"Under {name}"

    @cached_property
    def headline(self) -> str:
        """One column for all the cases, so that they can be compared."""
        return MEDIAN if any(one.headline == MEDIAN for one in self.outlooks.values()) else MEAN

    @property
    def headline_word(self) -> str:
        return "mean" if self.headline == MEAN else "median"

    @property
    def label(self) -> str:
        return self.view.label(self.target.name)

    @property
    def title(self) -> str:
        return f"{self.label} by {self.model}"

    def central(self, case: str | None = None) -> pd.Series:
        return (self.main if case is None else self.outlooks[case]).table[self.headline]

    def effect(self, scenario: str) -> pd.Series:
        """It has no band: that of a difference between paths is mostly the baseline's own uncertainty."""
        if self.view.is_through_shock:  # A difference of two medians would be mostly simulation error.
            paired = outlook_of(self.view, self.model, self.target, self.settings, scenario, BASELINE)
            return paired.table[MEDIAN].round(9)
        return (self.central(scenario) - self.central()).round(9)

    @cached_property
    def past(self) -> pd.DataFrame:
        """The last years of `past_figures`, up to the last that has a value."""
        figures = past_figures(self.view, self.model, self.target, self.main.unit)
        last = figures["value"].last_valid_index()
        per_year = Frequency.of(figures.index).periods_per_year
        count = max(_YEARS_OF_HISTORY * per_year, 2 * len(self.main.table), 8)
        return (
            figures[:0] if last is None else figures.loc[figures["value"].first_valid_index() : last][-count:]
        )

    @cached_property
    def warnings(self) -> list[str]:
        """A scenario's, unless the baseline has the same trouble."""
        by_case = [cautions(self.view, self.model, self.target, case) for case in self.view.cases]
        return [text for own in by_case[1:] if len(own) > len(by_case[0]) for text in own] + by_case[0]

    @cached_property
    def decimals(self) -> int:
        """By the usual band. Tens and hundreds are rounded off only if the narrowest band allows it too."""
        widths = [round(row["q84"] - row["q16"], 12) for row in self.rows.values()] or [0.0]
        return max(decimals_for(median(widths)), min(decimals_for(min(widths)), 0))

    def shown(self, value: float) -> Numeral:
        return rounded(value, self.decimals)

    def shown_change(self, value: float) -> Numeral:
        """Two forecasts share their random draws, so their difference is good for one more digit."""
        return rounded(value, self.decimals + 1, signed=True)

    def marked(self, period: pd.Period, text: str) -> Cell:
        return Cell(text, ESTIMATE_MARK * (period in self.main.estimated))


def all_cases(view: ForecastView, asked: OutlookSettings | None = None) -> list[Cases]:
    """By target, and then by model."""
    settings = view.shown(asked and asked.for_targets(view.targets))
    return [Cases(view, model, target, settings) for target in view.targets.values() for model in view.models]


def estimate_notes(rows: Iterable[Iterable[object]]) -> list[str]:
    return [ESTIMATE_NOTE] * any(getattr(cell, "stars", "") for row in rows for cell in row)
