"""Tables of a simulation's results."""

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp.cluster.sweep.job import Status


def summarize(results: xr.Dataset) -> pd.DataFrame:
    """A row for each grid point and estimator that ran.

    `mean`, `standard_error` and `median` describe the deviation; `seconds` is the median time of a fit.
    Unconverged fits count in all of them, and `converged` is the share of the others.
    """
    axes = [axis for axis in results["deviation"].dims if axis not in ("estimator", "replication")]
    keys = [*axes, "estimator"]
    cells = results[["deviation", "seconds", "converged", "status"]].to_dataframe([*keys, "replication"])
    cells["failed"] = cells["status"] == Status.FAILED
    table = cells.groupby(level=keys, sort=False).agg(
        replications=("deviation", "count"),
        mean=("deviation", "mean"),
        standard_error=("deviation", "sem"),
        median=("deviation", "median"),
        seconds=("seconds", "median"),
        converged=("converged", "mean"),
        failed=("failed", "sum"),
    )
    return table[table["replications"] + table["failed"] > 0]


def summary_text(results: xr.Dataset) -> str:
    """The deviations and the times, with grid points down and estimators across."""
    table = summarize(results)
    table = table[table["replications"] > 0]
    if table.empty:
        return "No fit has a result: every cell was skipped or failed."
    deviations = table["mean"].map("{:#.3g}".format) + table["standard_error"].map(_in_brackets)
    counts = table["replications"].groupby("estimator", sort=False).min()
    total = results.sizes["replication"]
    notes = [
        f"{name} has results for as few as {count:,} of the {total:,} replications."
        for name, count in counts[counts < total].items()
    ]
    parts = [
        "Mean absolute deviation from the true coefficients (standard error)",
        _across(deviations),
        "\nMedian seconds for one fit",
        _across(table["seconds"].map(lambda seconds: _digits(seconds, 3))),
    ]
    notes += unconverged_notes(results)
    return "\n".join([*parts, "", *notes]).rstrip()


def unconverged_notes(results: xr.Dataset) -> list[str]:
    notes = []
    for name in results["estimator"].values:
        verdicts = results["converged"].sel(estimator=name)
        if stopped := int((verdicts == 0).sum()):
            notes.append(f"{stopped:,} of {int(verdicts.count()):,} {name} fits did not converge.")
    return notes


def _in_brackets(standard_error: float) -> str:
    return f" ({_digits(standard_error, 1)})" if np.isfinite(standard_error) else ""


def _digits(value: float, count: int) -> str:
    return np.format_float_positional(value, count, fractional=False, trim="-")


def _across(cells: pd.Series) -> str:
    if cells.index.nlevels == 1:
        return cells.rename_axis(None).to_frame().T.to_string(index=False)
    # Unstacking would sort the labels.
    points, names = cells.index.droplevel("estimator").unique(), cells.index.unique("estimator")
    wide = cells.unstack("estimator").reindex(index=points, columns=names).fillna("-")
    return wide.rename_axis(columns=None).reset_index().to_string(index=False)
