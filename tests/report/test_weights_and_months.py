import numpy as np
import pandas as pd
import pytest

import daskgamp as dg
from daskgamp.report.backtest.page import backtest_document
from daskgamp.report.backtest.text import score_text
from daskgamp.report.weights import weights_sections
from daskgamp.scoring.league.gather import gather
from tests.forecasting.panels import synthetic_panel

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")


class Shifting:
    members = ("calm", "eager")

    def forecast(self, problem, rng):
        share = 0.1 * problem.origin.quarter
        return dg.Predictive(0, 1, member_weights={"calm": share, "eager": 1 - share})


def test_weights_are_averaged_over_origins_and_survive_a_league():
    options = {"horizons": [1], "first_origin": "2000Q1", "last_origin": "2000Q4", "workers": 0}
    plain, mixed = (dg.backtest(models=model, **options) for model in ("ar", Shifting()))
    assert weights_sections(plain, ["cpi"], [1]) == []
    (section,) = weights_sections(gather([plain, mixed], None, {}), ["cpi"], [1])
    assert section.blocks[0].rows == [["calm", "25%"], ["eager", "75%"]]


def test_a_nowcast_is_scored_by_month_of_the_quarter_beside_outside_forecasts():
    levels = synthetic_panel(series=2).levels
    levels["GDP"] = levels.pop("PRICE").where(levels.index.month % 3 == 0)
    results = dg.backtest(
        levels,
        codes={"GDP": 5},
        targets=["GDP"],
        models="ar",
        horizons=[0],
        first_origin="2011-01",
        workers=0,
    )
    origins, actual = results.indexes["origin"].to_period("M"), results["actual"].values.ravel()
    table = pd.DataFrame(
        {"origin": origins, "period": origins.asfreq("Q"), "forecast": actual + origins.month % 3}
    )
    league = gather(results, table[~np.isnan(actual)], {})
    by_month = backtest_document(league, None).tables[-1]
    assert by_month.header[1:3] == ["h = 0, month 1", "h = 0, month 2"]
    assert by_month.rows[1][:3] == ["outside", "1.000", "2.000"]
    assert "h = 0, month 2" in score_text(league, None)
