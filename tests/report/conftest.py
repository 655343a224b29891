from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import daskgamp as dg
from daskgamp.data.demo import demo_panel
from daskgamp.forecasting.models.linear import AR
from tests.report.pages import AWKWARD, TARGET, read_report


@dataclass(frozen=True)
class Unreliable:
    """Fails at the origins of 1990, and at those of 1991 leaves a note and does not converge."""

    name: str

    def forecast(self, problem, rng):
        if problem.origin.year == 1990:
            raise ArithmeticError("no <script>answer</script>")
        if problem.origin.year == 1991:
            problem.notes.append("a & b were dropped")
        return dg.Predictive(12.0, 1.0, converged=problem.origin.year != 1991)


@pytest.fixture(scope="package")
def panel():
    demo = demo_panel()
    names = {"cpi": TARGET, "m1": "<b>", "unemp": "$x$"}
    return dg.Panel(demo.levels.rename(columns=names), demo.codes.rename(names))


@pytest.fixture(scope="package")
def backtest_store(panel, tmp_path_factory):
    store = tmp_path_factory.mktemp("backtest") / "run.zarr"
    models = ["ar", *map(AR, (1, 4, 6), AWKWARD[1:4]), Unreliable(AWKWARD[4])]
    with pytest.warns(dg.ConvergenceWarning), pytest.warns(RuntimeWarning, match="failed"):
        dg.backtest(
            panel,
            targets=[TARGET],
            horizons=[1, 4],
            models=models,
            first_origin="1989Q1",
            out=store,
            workers=0,
        )
    return store


@pytest.fixture(scope="package")
def backtest(backtest_store):
    return xr.open_zarr(backtest_store).load()


@pytest.fixture(scope="package")
def backtest_report(backtest_store):
    exports = {"csv": backtest_store.with_suffix(".csv"), "latex": backtest_store.with_suffix(".tex")}
    return read_report(dg.write_report(backtest_store, **exports))


@pytest.fixture(scope="package")
def regression():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(80, 3)), pd.period_range("2000-01", periods=80, freq="M"), AWKWARD[2:])
    return X, X @ [2.0, -1.0, 0.0] + rng.normal(size=80)
