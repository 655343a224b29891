"""No figure is impossible, empty or unexplained."""

import numpy as np
import pandas as pd
import pytest

import daskgamp as dg
from jobs.accuracy import nonsense
from tests.forecasting.panels import synthetic_panel

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")


def test_a_seeded_part_of_the_sweep_finds_no_fault(fred_data):
    found = [
        one for case in nonsense.cases(fred_data, share=0.004) for one in nonsense.findings(case, paths=200)
    ]
    assert len(found) >= 10
    assert {str(one): one.faults for one in found if one.faults} == {}


def test_a_cell_without_a_number_is_never_done():
    class Overflowing:
        def forecast(self, problem, rng):
            return dg.Predictive(1e7, 1.0)

    with pytest.warns(RuntimeWarning, match="cells failed") as caught:
        results = dg.forecast(
            synthetic_panel(), targets="PRICE", models=[Overflowing()], horizons=[1], workers=0
        )
    assert not [one for one in caught if "encountered" in str(one.message)]
    assert results["status"].item() == 2
    assert "not finite" in results["error"].item()


def test_an_annual_target_gets_its_true_cause():
    yearly = pd.DataFrame({"debt": np.arange(1.0, 14)}, pd.period_range("2000", periods=13, freq="Y"))
    with pytest.raises(dg.InputError, match="annual"):
        dg.forecast([synthetic_panel().levels, yearly], targets=["debt"])


def test_series_that_an_identity_ties_get_a_notice():
    levels = synthetic_panel().levels[["X1", "X5"]].assign(gap=lambda table: table["X1"] - table["X5"])
    with pytest.warns(dg.DataWarning, match="An identity ties X1, X5.*gap"):
        dg.forecast(levels, targets=list(levels), codes={"*": 2}, horizons=[1], workers=0)
