"""Tables of a simulation's results."""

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


def unconverged_notes(results: xr.Dataset) -> list[str]:
    notes = []
    for name in results["estimator"].values:
        verdicts = results["converged"].sel(estimator=name)
        if stopped := int((verdicts == 0).sum()):
            notes.append(f"{stopped:,} of {int(verdicts.count()):,} {name} fits did not converge.")
    return notes
