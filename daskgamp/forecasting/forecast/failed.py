"""A target whose fits fail leaves a forecast, like one that was found unfit before the work."""

import xarray as xr

from daskgamp.cluster.sweep.job import Status
from daskgamp.data.load import announce
from daskgamp.forecasting.roster import skipped_notices
from daskgamp.forecasting.view import ResultView


def without_failed_targets(results: xr.Dataset, is_all: bool) -> xr.Dataset:
    """One that was named stays if it has any forecast. One of all stays if a model has every horizon.

    If none would be left, they all stay, each cell with its error.
    """
    is_failed = results["status"] == Status.FAILED
    goes = is_failed.any("horizon").all("model")
    if not is_all:
        goes &= ~(results["status"] == Status.DONE).any(["model", "horizon"])
    if goes.all() or not goes.any():
        return results
    errors = results["error"].transpose("target", ...).isel(target=goes.values)
    reasons = {str(one["target"].item()): next(filter(None, one.values.ravel())) for one in errors}
    announce(skipped_notices(reasons))
    skipped = ResultView(results).skipped | reasons
    return results.isel(target=~goes.values).assign_attrs(skipped_targets=skipped)
