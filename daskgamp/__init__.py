"""Macroeconomic forecasting with many predictors and changing coefficients.

The names in `__all__`, here and in `daskgamp.mcmc`, are the public interface. Each loads on first use.
"""

from importlib import import_module
from typing import Any

__version__ = "0.4.0"

_HOMES = {
    "ClusterError": "errors",
    "ConvergenceWarning": "errors",
    "DaskgampError": "errors",
    "DataWarning": "errors",
    "FitError": "errors",
    "InputError": "errors",
    "StoreError": "errors",
    "GAMP": "estimators",
    "GAMPRegressor": "regressor",
    "TVPGAMP": "estimators",
    "VAR": "forecasting.models.var",
    "Fit": "result",
    "fit": "stored_fit",
    "Gaussian": "gamp.algorithm.priors",
    "Grouped": "gamp.algorithm.priors",
    "SBL": "gamp.algorithm.priors",
    "SpikeAndSlab": "gamp.algorithm.priors",
    "Panel": "data.panel",
    "read_panel": "data.read",
    "read_vintages": "data.read",
    "inspect": "report.inspection",
    "write_example": "data.example",
    "fetch": "data.fetch",
    "backtest": "forecasting.backtest.run",
    "forecast": "forecast_round",
    "outlook": "forecasting.forecast.outlook",
    "Paths": "forecasting.paths.joint",
    "score": "report.score",
    "Predictive": "forecasting.paths.predictive",
    "simulate": "simulation.simulate",
    "status": "cluster.sweep.status",
    "fan_chart": "report.forecast.figures",
    "write_netcdf": "report.netcdf",
    "write_report": "report.write",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "mcmc":
        return import_module("daskgamp.mcmc")
    if name not in _HOMES:
        raise AttributeError(f"module 'daskgamp' has no attribute {name!r}")
    return getattr(import_module(f"daskgamp.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
