"""Scores as text tables."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
import xarray as xr

from daskgamp.cluster.sweep.job import Status
from daskgamp.forecasting.known.published import LOOK_AHEAD_NOTICE
from daskgamp.report.backtest.league_tables import density_remarks
from daskgamp.report.document import listed
from daskgamp.report.writers.terminal import Row, plain_number, text_table
from daskgamp.scoring.columns import COLUMNS
from daskgamp.scoring.diebold_mariano import stars
from daskgamp.scoring.league.calendar import Calendar
from daskgamp.scoring.scores import choose_benchmark, month_table, score_table

_NOTES_SHOWN = 6
_STYLES: dict[str, Callable[[float], str]] = {
    "size": plain_number,
    "log": "{:.3f}".format,
    "share": "{:.1%}".format,
}
# A block's title, and how it shows a row of scores.
Blocks = dict[str, Callable[[Any], str]]


def score_text(results: xr.Dataset, benchmark: str | None) -> str:
    """For each target, the paper's table: models down, horizons across, one block for each score."""
    benchmark = choose_benchmark(results, benchmark)
    # The quantile score says what the CRPS says, unless somebody's density is known only by quantiles.
    shown = ["msfe", "log_score", "crps", *["quantile_score"] * ("quantile_score" in results), "coverage_90"]
    behind = ["origins", "left_out", "unconverged", "relative_msfe", "dm_p_value"]
    scores = score_table(results, benchmark, behind + shown)
    blocks: Blocks = {
        f"MSFE relative to {benchmark}": lambda row: _shown(row.relative_msfe, marks=stars(row.dm_p_value)),
    } | {COLUMNS[name].heading: partial(_score_shown, name) for name in shown}
    by_target = defaultdict(list)
    for row in scores.itertuples():
        by_target[row.Index[0]].append(row)
    parts = []
    for target, rows in by_target.items():
        sections = [[["", "Model", *(f"h={horizon}   " for horizon in results["horizon"].values)]]]
        sections += _sections(rows, blocks, "Origins scored")
        if Calendar.of(results, target).is_nowcast:
            for month, table in month_table(
                results.sel(target=[target]), benchmark, ["origins", "msfe"]
            ).groupby("month"):
                block: Blocks = {f"RMSE in month {month} of the quarter": lambda row: _shown(row.msfe**0.5)}
                errors, counts = _sections(list(table.itertuples()), block, "Origins")
                sections.append(errors + counts)
        parts += [f"{target}: {results.attrs['units'][target]}", text_table(sections), ""]
    legend = f"Stars: MSFE differs from {benchmark}'s at 10% (*), 5% (**), 1% (***), by Diebold-Mariano."
    if results.sizes["model"] > 1:
        tests = scores["dm_p_value"].groupby(["target", "horizon"], sort=False).count()
        untested = ", ".join(f"{target} h={horizon}" for target, horizon in tests.index[tests == 0])
        parts += [
            legend,
            *([f"Not tested, for too few origins or equal errors: {untested}."] if untested else []),
        ]
    remarks = [*results.attrs.get("remarks", []), *density_remarks(scores)]
    return "\n".join([*parts, *remarks, *_caveats(results, scores)]).rstrip()


def _score_shown(name: str, row: Any) -> str:
    return _shown(getattr(row, name), _STYLES[COLUMNS[name].style])


def _shown(value: float, show: Callable[[float], str] = plain_number, marks: str = "") -> str:
    return f"{'-' if math.isnan(value) else show(value)}{marks:3}"


def _sections(rows: list[Any], blocks: Blocks, counts_title: str) -> list[list[Row]]:
    """`rows` are the scores of one target, by horizon and then by model."""
    by_model = defaultdict(list)
    for row in rows:
        by_model[row.Index[-1]].append(row)
    sections = []
    for title, show in blocks.items():
        sections.append([["", model, *map(show, own)] for model, own in by_model.items()])
        sections[-1][0][0] = title
    counts = (max(row.origins for row in column) for column in zip(*by_model.values(), strict=True))
    return [*sections, [[counts_title, "", *(f"{count}   " for count in counts)]]]


def _caveats(results: xr.Dataset, scores: pd.DataFrame) -> list[str]:
    by_cell = scores.groupby(["target", "horizon"], sort=False)
    lines = [
        f"{target}, h={horizon}: {count} origin(s) left out for all models, as one failed, is pending or has "
        "no forecast there."
        for (target, horizon), count in by_cell["left_out"].first().items()
        if count
    ]
    if (scores["origins"] < by_cell["origins"].transform("max")).any():
        lines.append("A model with no forecast at all of a target and horizon has a dash there.")
    unscored = ((results["status"] == Status.DONE) & results["actual"].isnull()).any("model")
    if count := int(unscored.sum()):
        lines.append(f"{count} outcome(s) are not in the data, so their forecasts are not scored.")
    unconverged = scores["unconverged"].groupby("model", sort=False).sum()
    lines += [
        f"{count} scored {model} fit(s) did not converge." for model, count in unconverged.items() if count
    ]
    lines += _note_lines(results)
    return [*lines, LOOK_AHEAD_NOTICE] if results.attrs["looks_ahead"] else lines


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
        f"{counts.total():,} cell(s) of {listed(counts)} have `notes` such as: {examples[kind][:200]}."
        for kind, counts in list(kinds.items())[:_NOTES_SHOWN]
    ] + ["The store's `notes` hold more."] * (len(kinds) > _NOTES_SHOWN)
