import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

import daskgamp as dg
from daskgamp.scoring.confidence_set import confidence_set
from daskgamp.scoring.ranking import league_table
from tests.forecasting.panels import synthetic_panel


def overlapping_losses(rng, origins, horizon, spreads):
    """Squared h-step errors of models that share one shock, and add their own with the given spreads."""
    periods = origins + horizon - 1
    shocks = rng.normal(size=(periods, 1)) + spreads * rng.normal(size=(periods, len(spreads)))
    return sliding_window_view(shocks, horizon, axis=0).sum(axis=-1) ** 2


def test_the_set_keeps_equally_good_models_when_errors_overlap():
    rng = np.random.default_rng(0)
    samples = [overlapping_losses(rng, 340, 12, np.ones(5)) for _ in range(200)]
    kept = np.mean([(confidence_set(losses, 12, resamples=100) >= 0.1).all() for losses in samples])
    print(f"All five were kept in {kept:.1%} of 200 samples.")
    # 90%, less three standard errors of this experiment.
    assert kept > 0.836


def test_the_set_drops_a_worse_model_whatever_the_units():
    losses = overlapping_losses(np.random.default_rng(1), 300, 3, np.array([3.0, 1.0, 1.0]))
    p_values = confidence_set(losses, 3)
    assert p_values[0] < 0.01
    assert p_values[losses.mean(axis=0).argmin()] == 1
    np.testing.assert_array_equal(confidence_set(losses * 1e-12, 3), p_values)


def test_copies_share_a_p_value_and_a_constant_handicap_loses():
    good, other = overlapping_losses(np.random.default_rng(2), 100, 1, np.ones(2)).T
    alone = confidence_set(np.column_stack([good, other]), 1)
    p_values = confidence_set(np.column_stack([good + 0.01, good, other, good * (1 + 1e-14)]), 1)
    assert p_values.tolist() == [0, alone[0], alone[1], alone[0]]
    assert confidence_set(np.column_stack([good, good]), 1).tolist() == [1, 1]
    assert confidence_set(np.zeros((50, 2)), 1).tolist() == [1, 1]


@pytest.mark.parametrize(("origins", "models", "overlap"), [(100, 1, 1), (0, 3, 1), (19, 3, 1), (143, 3, 12)])
def test_there_is_no_set_without_rivals_or_enough_origins(origins, models, overlap):
    p_values = confidence_set(np.random.default_rng(0).random((origins, models)), overlap)
    assert p_values.shape == (models,)
    assert np.isnan(p_values).all()


def test_the_p_values_are_those_of_arch():
    from arch.bootstrap import MCS

    losses = overlapping_losses(np.random.default_rng(3), 200, 4, np.array([1.2, 1.0, 1.4, 1.0, 1.1]))
    reference = MCS(losses, 0.1, 300, 8, "max", "stationary", seed=0)
    reference.compute()
    np.testing.assert_allclose(confidence_set(losses, 4, 300), reference.pvalues["Pvalue"].sort_index())


class Biased:
    def forecast(self, problem, rng):
        return dg.Predictive(50, 1)


def test_score_has_the_set_that_a_report_shows():
    options = {"targets": ["PRICE"], "horizons": [1], "first_origin": "2009-01", "workers": 0}
    results = dg.backtest(synthetic_panel(series=2), models=["ar", Biased()], **options)
    scores = dg.score(results)
    assert league_table(results, "ar")[scores.columns].equals(scores)
    assert scores["mcs_p_value"].tolist() == [1, 0]
