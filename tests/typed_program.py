"""A user's program for `make lint` to type-check. It is never run.

An ignore that is not needed is an error, so each of those below shows that a mistake is found.
"""

from typing import assert_type

import numpy as np
import pandas as pd
import xarray as xr

import daskgamp as dg


class OwnModel:
    def forecast(self, problem: dg.Problem, rng: np.random.Generator) -> dg.Predictive:
        regression = assert_type(problem.regression(own_terms=3), dg.Regression)
        return regression.predictive(0.0, problem.horizn)  # type: ignore[attr-defined]

    def forecast_paths(self, problem: dg.JointProblem, rng: np.random.Generator) -> dg.Paths:
        draws = np.ones((len(problem.periods), problem.paths))
        return dg.Paths(problem.periods, {target.name: draws for target in problem.targets})


results = dg.forecast(
    "data.csv", targets="cpi", horizons="1-24", models=[OwnModel()], scenario=pd.DataFrame()
)
assert_type(results, xr.Dataset)
assert_type(dg.VAR().fit(), dg.FittedVAR)
assert_type(dg.status("run.zarr"), dg.StoreStatus)
dg.backtest(horizons=12, codes={"*": 5}, workers=0)
dg.mcmc.UCSV(draws=100)

dg.forcast()  # type: ignore[attr-defined]
dg.forecast(tragets=["cpi"])  # type: ignore[call-arg]
dg.backtest(paths="many")  # type: ignore[arg-type]
