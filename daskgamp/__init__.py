"""Macroeconomic forecasting with many predictors and changing coefficients.

The names in `__all__`, here and in `daskgamp.mcmc`, are the public interface. Each loads on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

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
    "FittedVAR": "forecasting.models.var.fitted",
    "Fit": "result",
    "fit": "stored_fit",
    "Gaussian": "gamp.algorithm.priors",
    "Grouped": "gamp.algorithm.priors",
    "SBL": "gamp.algorithm.priors",
    "SpikeAndSlab": "gamp.algorithm.priors",
    "Panel": "data.panel",
    "Vintages": "data.vintages",
    "read_panel": "data.read",
    "read_vintages": "data.read",
    "inspect": "report.inspection",
    "write_example": "data.example",
    "fetch": "data.fetch",
    "backtest": "forecasting.backtest.run",
    "forecast": "forecast_round",
    "outlook": "forecasting.forecast.outlook",
    "Problem": "forecasting.models.problem",
    "Regression": "forecasting.models.problem",
    "JointProblem": "forecasting.paths.joint",
    "Paths": "forecasting.paths.joint",
    "score": "report.score",
    "Predictive": "forecasting.paths.predictive",
    "shocks": "shock_analysis",
    "simulate": "simulation.simulate",
    "status": "cluster.sweep.status",
    "StoreStatus": "cluster.sweep.status",
    "fan_chart": "report.forecast.figures",
    "write_netcdf": "report.netcdf",
    "write_report": "report.write",
}

# Editors and type checkers read the first branch. To them, `__getattr__` would allow any name.
if TYPE_CHECKING:
    from daskgamp import mcmc as mcmc
    from daskgamp.cluster.sweep.status import StoreStatus as StoreStatus
    from daskgamp.cluster.sweep.status import status as status
    from daskgamp.data.example import write_example as write_example
    from daskgamp.data.fetch import fetch as fetch
    from daskgamp.data.panel import Panel as Panel
    from daskgamp.data.read import read_panel as read_panel
    from daskgamp.data.read import read_vintages as read_vintages
    from daskgamp.data.vintages import Vintages as Vintages
    from daskgamp.errors import ClusterError as ClusterError
    from daskgamp.errors import ConvergenceWarning as ConvergenceWarning
    from daskgamp.errors import DaskgampError as DaskgampError
    from daskgamp.errors import DataWarning as DataWarning
    from daskgamp.errors import FitError as FitError
    from daskgamp.errors import InputError as InputError
    from daskgamp.errors import StoreError as StoreError
    from daskgamp.estimators import GAMP as GAMP
    from daskgamp.estimators import TVPGAMP as TVPGAMP
    from daskgamp.forecast_round import forecast as forecast
    from daskgamp.forecasting.backtest.run import backtest as backtest
    from daskgamp.forecasting.forecast.outlook import outlook as outlook
    from daskgamp.forecasting.models.problem import Problem as Problem
    from daskgamp.forecasting.models.problem import Regression as Regression
    from daskgamp.forecasting.models.var import VAR as VAR
    from daskgamp.forecasting.models.var.fitted import FittedVAR as FittedVAR
    from daskgamp.forecasting.paths.joint import JointProblem as JointProblem
    from daskgamp.forecasting.paths.joint import Paths as Paths
    from daskgamp.forecasting.paths.predictive import Predictive as Predictive
    from daskgamp.gamp.algorithm.priors import SBL as SBL
    from daskgamp.gamp.algorithm.priors import Gaussian as Gaussian
    from daskgamp.gamp.algorithm.priors import Grouped as Grouped
    from daskgamp.gamp.algorithm.priors import SpikeAndSlab as SpikeAndSlab
    from daskgamp.regressor import GAMPRegressor as GAMPRegressor
    from daskgamp.report.forecast.figures import fan_chart as fan_chart
    from daskgamp.report.inspection import inspect as inspect
    from daskgamp.report.netcdf import write_netcdf as write_netcdf
    from daskgamp.report.score import score as score
    from daskgamp.report.write import write_report as write_report
    from daskgamp.result import Fit as Fit
    from daskgamp.shock_analysis import shocks as shocks
    from daskgamp.simulation.simulate import simulate as simulate
    from daskgamp.stored_fit import fit as fit
else:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> Any:
        if name == "mcmc":
            return import_module("daskgamp.mcmc")
        if name not in _HOMES:
            raise AttributeError(f"module 'daskgamp' has no attribute {name!r}")
        return getattr(import_module(f"daskgamp.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
