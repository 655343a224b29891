"""What every model does to a series, against pandas, NumPy or a planted truth."""

import numpy as np
import pandas as pd
import pytest

from daskgamp.series.bridging import bridged
from daskgamp.series.clipping import clip_shocks
from daskgamp.series.ridge import solve_ridge
from daskgamp.series.scale import centre_and_scale, median, median_and_sd
from daskgamp.series.seasons import seasonal_factors
from daskgamp.series.smoothing import latest_mean, smooth
from daskgamp.series.standardised import Standardised

NOISE = np.random.default_rng(0).standard_normal((905, 3))
HOLED = np.where(np.random.default_rng(1).random(NOISE.shape) < 0.1, np.nan, NOISE)
# A peak far beyond any limit of clipping, as sales have in December.
PATTERN = np.array([-4, -3, -2, -2, -2, -1, -1, -1, -2, -1, 1, 18.0])


@pytest.mark.parametrize("memory", [0.6, 24.0, np.inf])
def test_smoothing_is_pandas_exponentially_weighted_mean(memory):
    table = pd.DataFrame(NOISE)
    expected = (table.expanding() if memory == np.inf else table.ewm(alpha=1 - np.exp(-1 / memory))).mean()
    np.testing.assert_allclose(smooth(NOISE, memory), expected, atol=1e-11)
    assert latest_mean(NOISE[:, 0], memory) == pytest.approx(expected.iloc[-1, 0])


def test_bridging_is_pandas_interpolation():
    values = pd.Series(np.r_[np.nan, HOLED[:60, 0], np.nan])
    np.testing.assert_allclose(bridged(values.to_numpy()), values.interpolate(limit_area="inside"))
    np.testing.assert_allclose(bridged(values.to_numpy(), held=True), values.interpolate())


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("values", [NOISE, HOLED])
def test_the_median_is_numpys(values, axis):
    cube = values[:900].reshape(10, 90, 3)
    np.testing.assert_allclose(median(cube, axis), np.nanmedian(cube, axis))


def test_a_lockdown_hardly_moves_the_scale_and_a_rate_that_seldom_moves_has_one():
    values = 5 + 2 * HOLED
    values[100:103] = [[-90], [60], [40]]
    for centre, scale in (centre_and_scale(values), median_and_sd(values)):
        np.testing.assert_allclose(centre, 5 + 2 * np.nanmean(HOLED, axis=0), atol=0.15)
        np.testing.assert_allclose(scale, 2, rtol=0.1)
    assert median_and_sd(np.r_[np.zeros(96), np.full(4, 0.25)])[1] == pytest.approx(0.05)


@pytest.mark.parametrize("rows", [120, 125, 131])
def test_seasons_are_found_through_holes_and_a_shock_and_go_on_in_phase(rows):
    truth = np.resize(PATTERN, rows + 40)
    moves = 3 + truth[:rows, None] + HOLED[:rows]
    moves[50] -= 200
    found = Standardised.of(moves, 12).seasons_in(np.arange(rows + 40))
    assert np.sqrt(((found - truth[:, None]) ** 2).mean()) < 0.5
    np.testing.assert_allclose(seasonal_factors(moves[:, 1], 12), found[: rows + 12, 1])


def test_noise_has_no_season_to_speak_of():
    noise = NOISE[:900].reshape(180, 15)
    assert seasonal_factors(noise, 12).std() < 0.08
    assert not seasonal_factors(noise, 12, seasonal=None).any()


def test_a_lone_shock_is_clipped_and_a_new_regime_gets_through_within_a_year():
    lone, regime = NOISE[:200, 0].copy(), NOISE[:200, 0].copy()
    lone[150], regime[150:] = 30, regime[150:] + 30
    assert clip_shocks(lone, 12)[0][150] < 4.5
    np.testing.assert_allclose(clip_shocks(regime, 12)[0][162:], regime[162:])


def test_a_ridge_is_least_squares_with_a_row_for_each_penalty():
    X, y, penalties = NOISE[:20], NOISE[20:40, 0], np.array([0.1, 5.0, 40.0])
    expected = np.linalg.lstsq(np.vstack([X, np.diag(np.sqrt(penalties))]), np.r_[y, 0, 0, 0])[0]
    np.testing.assert_allclose(solve_ridge(X.T @ X, X.T @ y, penalties), expected)
