"""Scores as text tables."""

from collections.abc import Callable
from typing import Any

import pandas as pd
import xarray as xr

from daskgamp.cluster.sweep.job import Status
from daskgamp.forecasting.known.published import LOOK_AHEAD_NOTICE
from daskgamp.forecasting.scores import choose_benchmark, score, stars
from daskgamp.report.plain_text import plain_number, text_table


def score_text(results: xr.Dataset, benchmark: str | None) -> str:
    """For each target, the paper's table: models down, horizons across, one block for each score."""
    benchmark = choose_benchmark(results, benchmark)
    scores = score(results, benchmark)
    blocks: dict[str, Callable[[Any], str]] = {
        f"MSFE relative to {benchmark}": lambda row: (
            plain_number(row.relative_msfe) + f"{stars(row.dm_p_value):3}"
        ),
        "MSFE": lambda row: plain_number(row.msfe) + "   ",
        "Mean log score": lambda row: f"{row.log_score:.3f}   ",
        "CRPS": lambda row: plain_number(row.crps) + "   ",
        "90% interval coverage": lambda row: f"{row.coverage_90:.1%}   ",
    }
    parts = []
    for target, by_target in scores.groupby("target", sort=False):
        counts = by_target.groupby("horizon", sort=False)["origins"].first()
        by_model = list(by_target.groupby("model", sort=False))
        sections = [[["", "Model", *(f"h={horizon}   " for horizon in counts.index)]]]
        for title, show in blocks.items():
            sections.append([["", model, *map(show, rows.itertuples())] for model, rows in by_model])
            sections[-1][0][0] = title
        sections.append([["Origins scored", "", *(f"{count}   " for count in counts)]])
        parts += [f"{target}: {results.attrs['units'][target]}", text_table(sections), ""]
    legend = f"Stars: MSFE differs from {benchmark}'s at 10% (*), 5% (**), 1% (***), by Diebold-Mariano."
    if results.sizes["model"] > 1:
        tests = scores["dm_p_value"].groupby(["target", "horizon"], sort=False).count()
        untested = ", ".join(f"{target} h={horizon}" for target, horizon in tests.index[tests == 0])
        parts += [
            legend,
            *([f"Not tested, for too few origins or equal errors: {untested}."] if untested else []),
        ]
    return "\n".join([*parts, *_caveats(results, scores)]).rstrip()


def _caveats(results: xr.Dataset, scores: pd.DataFrame) -> list[str]:
    left_out = scores["left_out"].groupby(["target", "horizon"], sort=False).first()
    lines = [
        f"{target}, h={horizon}: {count} origin(s) left out for all models, as one failed or is pending."
        for (target, horizon), count in left_out.items()
        if count
    ]
    unscored = ((results["status"] == Status.DONE) & results["actual"].isnull()).any("model")
    if count := int(unscored.sum()):
        lines.append(f"{count} outcome(s) are not in the data, so their forecasts are not scored.")
    unconverged = scores["unconverged"].groupby("model", sort=False).sum()
    lines += [
        f"{count} scored {model} fit(s) did not converge." for model, count in unconverged.items() if count
    ]
    if noted := int((results["notes"] != "").sum()):
        example = next(note for note in results["notes"].values.ravel() if note)
        lines.append(f"{noted:,} cell(s) have `notes`, such as: {example[:200]}.")
    return [*lines, LOOK_AHEAD_NOTICE] if results.attrs["looks_ahead"] else lines
