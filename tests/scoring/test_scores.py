import numpy as np
import pytest
from statsmodels.tsa.stattools import diebold_mariano_test

from daskgamp.scoring.diebold_mariano import diebold_mariano, stars


def overlapping_errors(rng, count, horizon):
    return np.convolve(rng.standard_normal(count + horizon - 1), np.ones(horizon), "valid")


@pytest.mark.parametrize("horizon", [1, 12])
def test_diebold_mariano_keeps_its_size_when_errors_overlap(horizon):
    rng = np.random.default_rng(horizon)
    p_values = [
        diebold_mariano(*(overlapping_errors(rng, 330, horizon) for _ in range(2)), horizon)[1]
        for _ in range(1000)
    ]
    assert 0.03 < np.mean(np.less(p_values, 0.05)) < 0.07


def test_diebold_mariano_finds_the_better_forecast():
    rng = np.random.default_rng(0)
    statistic, p_value = diebold_mariano(
        0.5 * overlapping_errors(rng, 330, 3), overlapping_errors(rng, 330, 3), 3
    )
    assert statistic < 0
    assert stars(p_value) == "***"


def test_no_stars_for_equal_forecasts_or_too_few_origins():
    errors = np.random.default_rng(0).standard_normal(20)
    assert stars(diebold_mariano(errors, errors, 1)[1]) == ""
    assert stars(diebold_mariano(errors / 10, errors, 12)[1]) == ""


@pytest.mark.parametrize(("count", "overlap"), [(8, 1), (60, 3), (330, 12)])
def test_the_statistic_is_that_of_statsmodels(count, overlap):
    rng = np.random.default_rng(count)
    errors = np.array([overlapping_errors(rng, count, overlap) for _ in range(3)])
    lags = max(2 * (overlap - 1), int(np.ceil(count ** (1 / 3))))
    expected = [
        diebold_mariano_test(np.zeros(count), one, errors[0], lags=lags, harvey_adj=True, horizon=overlap)
        for one in errors[1:]
    ]
    statistics, _ = diebold_mariano(errors[1:], errors[0], overlap)
    np.testing.assert_allclose(statistics, [test.statistic for test in expected], rtol=1e-10)
