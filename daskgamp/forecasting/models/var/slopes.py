"""Slopes that drift or break, found by `TVPGAMP` in what an equation with constant slopes leaves."""

import warnings

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.errors import ConvergenceWarning
from daskgamp.estimators import TVPGAMP
from daskgamp.var.equation import SlopeChange


def slope_change(year: int, lags: Floats, residuals: Floats, noise: Floats) -> SlopeChange:
    """A path holds its slopes, so they are drawn as they may stand in half a year."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # The verdict becomes the system's.
        fit = TVPGAMP(variation="drift", noise=noise).fit(lags, residuals)
    varies = fit.regimes.values == "drifting"
    variance = fit.coefficient_sd.values[-1] ** 2 + fit.drift_variance.values * year / 2
    return SlopeChange(fit.predict(np.eye(lags.shape[1])) * varies, variance * varies, fit.converged)
