"""A real backtest on the demo data, with one model that can be held at an origin."""

from dataclasses import dataclass

import daskgamp as dg
from daskgamp.forecasting.models.linear import AR
from tests.cluster.sweeps import gate


@dataclass(frozen=True)
class HeldAR:
    name: str = "held-ar"

    def forecast(self, problem, rng):
        gate(".", "2004Q1")({"row": str(problem.origin)})
        return AR(own_terms=1).forecast(problem, rng)


def held_backtest(**options):
    models = ["ar", "factor-ar", "tvp-gamp", HeldAR()]
    return dg.backtest(models=models, horizons=[1, 4], first_origin="2000Q1", last_origin="2005Q4", **options)
