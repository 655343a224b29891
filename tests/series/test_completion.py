"""The ragged edge, against the equation written out."""

import numpy as np
import pytest

from daskgamp.series.completion import Completion


@pytest.mark.parametrize("series", [20, 200])
def test_late_series_follow_the_published_innovations_in_narrow_and_wide_panels(series):
    rng = np.random.default_rng(0)
    values = 0.5 * (rng.standard_normal((60, 1)) + rng.standard_normal((60, series))).clip(-2, 2)
    late = np.arange(series) < 5
    values[-1, late] = np.nan
    fit = Completion.of(values, 12)

    own = (np.column_stack([*values[-2:-5:-1], values[-13:-1].mean(axis=0)]) * fit.coefficients).sum(axis=1)
    published = ((values[-1] - own) / fit.innovation_sd)[~late]
    correlations = fit.past_innovations @ fit.past_innovations.T
    inverse = np.linalg.inv(correlations[~late][:, ~late] + fit.penalty * np.eye(series - 5))
    shared = correlations[late][:, ~late] @ inverse @ published * fit.innovation_sd[late]
    assert np.abs(shared).min() > 0.01
    np.testing.assert_allclose(fit.around(np.array([59]), 1, 0)[0, 0, late], own[late] + shared, atol=1e-10)
