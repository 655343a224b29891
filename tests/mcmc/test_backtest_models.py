import dataclasses

import numpy as np
import pytest

import daskgamp as dg
from daskgamp.data.demo import demo_panel
from daskgamp.forecasting.extremes import FAR_NOTE
from daskgamp.forecasting.models import SAMPLER_NAMES
from daskgamp.forecasting.models.samplers import sampler_model
from daskgamp.mcmc.sampler import Sampler

pytestmark = pytest.mark.filterwarnings(
    "ignore::daskgamp.errors.DataWarning", "ignore::daskgamp.errors.ConvergenceWarning"
)

CELL = {"targets": ["cpi"], "horizons": [4], "first_origin": "1998Q1", "last_origin": "1998Q1", "workers": 0}


@pytest.mark.parametrize("protocol", ["causal", "published"])
@pytest.mark.parametrize("form", ["gap", "level"])
def test_every_sampler_forecasts_on_the_scale_of_the_outcome(protocol, form):
    models = ["ar", *SAMPLER_NAMES]
    results = dg.backtest(
        models=models, protocol=protocol, form=form, draws=100, burn_in=100, **CELL
    ).squeeze()
    assert (results["status"] == 1).all()
    low, high = results["quantiles"].sel(model="ar", quantile=[0.025, 0.975])
    assert ((low < results["forecast"]) & (results["forecast"] < high)).all()
    assert np.isfinite(results["log_score"] + results["crps"]).all()


def test_later_data_changes_no_causal_forecast():
    panel = demo_panel()
    levels = panel.levels.copy()
    levels.loc["1998Q2":] *= 1.5
    original, changed = (
        dg.backtest(data, models=SAMPLER_NAMES, draws=20, burn_in=5, **CELL)
        for data in (panel, dataclasses.replace(panel, levels=levels))
    )
    assert (original["quantiles"] == changed["quantiles"]).all()
    assert (original["actual"] != changed["actual"]).all()


def test_a_short_chain_is_not_called_converged():
    models = {str(draws): sampler_model("ucsv", draws=draws, burn_in=100) for draws in (20, 1000)}
    results = dg.backtest(models=models, **CELL).squeeze()
    assert results["converged"].values.tolist() == [False, True]
    assert "effective draws" in results["notes"].values[0]


def test_each_sampler_sees_its_own_regressors_with_the_own_terms_protected(monkeypatch):
    seen, fit = [], Sampler.fit

    def watched(self, X, y, seed):
        seen.append((type(self).__name__, (X.shape[1], list(getattr(self, "protected", [])))))
        return fit(self, X, y, seed=seed)

    monkeypatch.setattr(Sampler, "fit", watched)
    dg.backtest(models=SAMPLER_NAMES, components=5, draws=10, burn_in=0, **CELL)
    own = [0, 1, 2]
    assert dict(seen) == {
        **dict.fromkeys(["KPAR", "GKAR", "TVPAR"], (3, [])),
        "UCSV": (1, []),
        "TVD": (6, own),
        "TVS": (6, own),
        "TVPBMA": (8, own),
        "BMA": (13, own),
    }


def test_a_forecast_far_outside_every_past_outcome_has_a_note():
    panel = demo_panel()
    levels = panel.levels.copy()
    levels.loc["1998Q1":, "cpi"] *= 1.5
    usual, wild = (
        dg.backtest(data, models=["tvd"], draws=20, burn_in=5, **CELL)["notes"].item()
        for data in (panel, dataclasses.replace(panel, levels=levels))
    )
    assert (FAR_NOTE in usual, FAR_NOTE in wild) == (False, True)
