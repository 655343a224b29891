"""The brief document of a backtest, which the terminal prints."""

from collections import Counter, defaultdict
from collections.abc import Callable
from functools import partial

import pandas as pd
import xarray as xr

from daskgamp._wording import counted
from daskgamp.forecasting.backtest.given import given_notice
from daskgamp.forecasting.known.published import LOOK_AHEAD_NOTICE
from daskgamp.forecasting.view import ResultView
from daskgamp.report.backtest.league_tables import (
    STYLES,
    density_remarks,
    left_out,
    shown_scores,
    table_by_month,
)
from daskgamp.report.backtest.overview import overview_tables
from daskgamp.report.document import FEW_TARGETS, Cell, Document, Element, Entry, Row, Section, Table, listed
from daskgamp.report.numerals import number
from daskgamp.report.record import sweep_warnings
from daskgamp.report.writers.terminal import terminal_text
from daskgamp.scoring.columns import COLUMNS
from daskgamp.scoring.diebold_mariano import stars
from daskgamp.scoring.scores import choose_benchmark, month_table, score_table

_NOTES_SHOWN = 6


def score_text(results: xr.Dataset, benchmark: str | None) -> str:
    return terminal_text(_brief_document(results, choose_benchmark(results, benchmark)))


def _brief_document(results: xr.Dataset, benchmark: str) -> Document:
    """For each target, the paper's table: models down, horizons across, one block for each score.

    Of many targets, it has only the overview.
    """
    view = ResultView(results)
    # The quantile score says what the CRPS says, unless somebody's density is known only by quantiles.
    shown = ["msfe", "log_score", "crps", *["quantile_score"] * ("quantile_score" in results), "coverage_90"]
    behind = ["origins", "left_out", "unconverged", "relative_msfe", "dm_p_value"]
    scores = score_table(results, benchmark, [*behind, *shown, "crps_over_baseline"])
    shown = list(scores)[len(behind) :]
    are_few = len(view.targets) <= FEW_TARGETS
    blocks: list[Element] = [] if are_few else [*overview_tables(view, scores, benchmark)]
    for name, target in view.targets.items() if are_few else ():
        own = shown_scores(results, scores, name)
        caption = f"{view.label(name)}: {view.units(name)}"
        blocks += [_all_scores(own, caption, shown, benchmark), *left_out(results, own, name)]
        if target.is_nowcast and not view.is_of_rounds:
            by_month = month_table(results.sel(target=[name]), benchmark, ["origins", "msfe"])
            blocks.append(table_by_month(by_month.xs(name), name))
    remarks = [*view.remarks, *density_remarks(scores), *_note_lines(results)]
    if view.known_series:
        remarks.append(f"The future of {listed(view.known_series)} was taken as known in advance (--known).")
    warnings = sweep_warnings(results, "forecast") + look_ahead_warnings(view)
    return Document("", [], warnings, [Section("Scores", "", blocks + remarks)])


def look_ahead_warnings(view: ResultView) -> list[str]:
    published = [LOOK_AHEAD_NOTICE] * (view.settings.get("protocol") == "published")
    return published + [given_notice(view.given)] * bool(view.given)


def _all_scores(scores: pd.DataFrame, caption: str, shown: list[str], benchmark: str) -> Table:
    horizons, models = scores.index.unique("horizon"), scores.index.unique("model")
    cells = scores.to_dict("index")

    def block(heading: str, entry: Callable[[dict[str, float]], Entry]) -> list[Row]:
        return [[heading], *([model, *(entry(cells[h, model]) for h in horizons)] for model in models)]

    rows = block(
        f"MSFE relative to {benchmark}",
        lambda row: Cell(number(row["relative_msfe"]), stars(row["dm_p_value"])),
    )
    for name in shown:
        rows += block(COLUMNS[name].heading, partial(_score_shown, name))
    by_horizon = scores.groupby("horizon", sort=False)
    rows.append(["Origins scored", *by_horizon["origins"].max()])
    note = f"Stars: MSFE differs from {benchmark}'s at 10% (*), 5% (**), 1% (***), by Diebold-Mariano."
    if len(untested := horizons[by_horizon["dm_p_value"].count() == 0]):
        note += f" Not tested, for too few origins or equal errors: h = {listed(untested, 20)}."
    header = ["", *(f"h={horizon}" for horizon in horizons)]
    return Table(caption, header, rows, note=note * (len(models) > 1), footer_rows=1)


def _score_shown(name: str, row: dict[str, float]) -> str:
    return STYLES[COLUMNS[name].style](row[name])


def _note_lines(results: xr.Dataset) -> list[str]:
    """One note of each kind, so that a rare warning is not hidden by a routine one."""
    kinds: dict[str, Counter[str]] = defaultdict(Counter)
    examples: dict[str, str] = {}
    for model, texts in zip(
        results["model"].values, results["notes"].transpose("model", ...).values, strict=True
    ):
        for text, count in Counter(texts.ravel().tolist()).items():
            for note in filter(None, text.split("; ")):
                kind = "".join(letter for letter in note.partition(":")[0] if not letter.isdigit())
                kinds[kind][str(model)] += count
                examples.setdefault(kind, note)
    return [
        f"There are `notes` on {counted(counts.total(), 'cell')} of {listed(counts)}, "
        f"such as: {examples[kind][:200]}."
        for kind, counts in list(kinds.items())[:_NOTES_SHOWN]
    ] + ["The store's `notes` hold more."] * (len(kinds) > _NOTES_SHOWN)
