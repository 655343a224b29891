"""The table of each target's trend, its gap, and where its forecast is heading."""

import numpy as np

from daskgamp._wording import listing
from daskgamp.forecasting.forecast.trends import YEARS_AHEAD
from daskgamp.forecasting.forecast.view import ForecastView
from daskgamp.report.document import Row, Section, Table
from daskgamp.report.numerals import decimals_for, rounded

_FIGURES = {"inflation": "Inflation, %", "drift": "Growth, %", "level": "Level"}
_NOTES = {
    "inflation": "The trend of inflation is underlying inflation, and its gap is in points.",
    "drift": "The trend of growth is potential growth, and the gap beside it is the level's, in percent.",
    "level": "Levels are seasonally adjusted.",
}


def trend_section(view: ForecastView, is_brief: bool) -> Section:
    """The terminal shows it only if an anchor is stated."""
    about = {name: one for name, one in view.data.attrs.get("long_run", {}).items() if name in view.targets}
    if not about or (is_brief and all(one["anchor"] is None for one in about.values())):
        return Section("", "", [])
    rows: list[Row] = []
    for name, one in about.items():
        own = view.data.sel(target=name)
        now, trend, gap, ahead = (
            float(own[key]) for key in ("long_run_latest", "trend", "gap", "long_run_median")
        )
        decimals = decimals_for(np.abs([now, trend, ahead]).max() / 5) if one["of"] == "level" else 1
        figures = [rounded(value, decimals, signed=value is gap) for value in (now, trend, gap, ahead)]
        source = "estimated" if one["anchor"] is None else "anchor"
        links = listing(map(view.label, one["linked_to"])) if one["linked_to"] else ""
        rows.append([view.label(name), _FIGURES[one["of"]], source, links, *figures])
    header = ["", "Figure", "Trend is", "Linked to", "Latest", "Trend", "Gap", f"In {YEARS_AHEAD} years"]
    notes = [note for of, note in _NOTES.items() if any(one["of"] == of for one in about.values())]
    notes.append("The last column is the long run's own median, without any assumption.")
    return Section(
        "The long run", "", [Table("Trends and gaps", header, rows, text_columns=4, note=" ".join(notes))]
    )
