"""What each part, or group of parts, adds to a total's year-on-year change."""

from daskgamp.forecasting.forecast.view import ForecastView
from daskgamp.forecasting.scenarios.constraints import BASELINE
from daskgamp.report.document import Element, Section
from daskgamp.report.stacks import stacked_chart

_YEARS_DRAWN = 2
_UNITS = "points of the year-on-year change"


def parts_section(view: ForecastView) -> Section:
    blocks: list[Element] = []
    if (target := view.total) is not None:
        for model in view.models:
            for case in dict.fromkeys([view.cases[0], *view.scenarios]):
                points = view.part_contributions(model, case).loc[
                    view.origin - _YEARS_DRAWN * target.periods_per_year :
                ]
                under = "" if case in (None, BASELINE) else f", under {case}"
                caption = (
                    f"{view.label(target.name)} by {model}{under}: contributions of its parts, in {_UNITS}"
                )
                if len(points):
                    blocks.append(stacked_chart(caption, points, _UNITS, 2, view.origin))
    lead = f"They add up to the published change until {view.origin}, and to the forecast's mean after it."
    return Section("Parts", lead, blocks)
