import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

import daskgamp as dg
from daskgamp.report.league import confidence_set, league_table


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


def test_the_league_is_the_scores_plus_the_set(backtest):
    league = league_table(backtest, "ar")
    assert league.drop(columns="mcs_p_value").equals(dg.score(backtest))
    assert (league["mcs_p_value"].xs("_a", level="model") < 0.01).all()
