"""The baseline's contributions, in the units of its table. All numbers are invented."""

import numpy as np
import pytest

import daskgamp as dg
from daskgamp.report.forecast.page import forecast_document
from daskgamp.report.writers.terminal import terminal_text
from tests.forecasting.scenarios.test_baseline import DATA, OIL, forecast, frame

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")


class OnePointFromOil:
    """Prices rise at 3% a year, of which oil gives a third."""

    def forecast(self, problem, rng):
        return dg.Predictive(3.0, 0.01, drivers={"oil": 1.0})


def table(results, target="cpi"):
    return results["baseline_contributions"].isel(model=0).sel(target=target).to_pandas().dropna()


@pytest.mark.parametrize(
    ("units", "late", "expected"),
    [
        ("year-on-year", 0, {"2020-03": 0.25, "2020-12": 1.0, "2021-06": 1.0}),
        ("year-on-year", 1, {"2019-12": 0.0, "2020-03": 0.25}),
        ("period-on-period", 0, {"2020-01": 1 / 12, "2021-06": 1 / 12}),
        ("quarter-average", 0, {"2020Q1": 2 / 3, "2020Q2": 1.0}),
        ("annual-average", 0, {"2020": 6.5 / 12}),
    ],
)
def test_a_point_of_growth_is_carried_into_each_unit(units, late, expected):
    data = DATA.assign(cpi=DATA["cpi"][: len(DATA) - late])
    results = forecast(data, targets="cpi", models=[OnePointFromOil()], horizons=[18], units=units)
    np.testing.assert_allclose(table(results)["oil"][list(expected)], list(expected.values()), rtol=0.08)
    np.testing.assert_allclose(table(results).sum(axis=1), dg.outlook(results)["mean"])


def test_they_are_the_baselines_whatever_the_scenarios():
    scenario, assume = frame({"oil": 1.3 * OIL}, "2020-03"), frame({"oil": 0.9 * OIL}, "2020-03")
    plain, judged = forecast(), forecast(assume=assume, scenario=scenario)
    assert table(forecast(scenario=scenario, models="auto")).equals(table(plain))
    change = (dg.outlook(judged) - dg.outlook(plain)).loc["auto", "cpi"]["mean"]
    np.testing.assert_allclose(table(judged)["(assumptions)"], change)
    np.testing.assert_allclose(table(judged).iloc[:, :-1], table(plain), atol=0.005)
    mean = dg.outlook(judged).loc["auto", "cpi"]["mean"].iloc[-1]
    printed = " ".join(terminal_text(forecast_document(judged, is_brief=True)).split())
    assert f"They add up to the mean, {mean:.2f} (year-on-year change, %)" in printed
