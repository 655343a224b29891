import dataclasses
import itertools
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from daskgamp import FitError, InputError
from daskgamp.mcmc import BMA, GKAR, KPAR, TVD, TVPAR, TVPBMA, TVS, UCSV, Lasso, LocalLevel

SAMPLERS = [BMA, GKAR, KPAR, TVD, TVPAR, TVPBMA, TVS, UCSV, Lasso, LocalLevel]
SHORT = {"draws": 300, "burn_in": 300}
TINY = {"draws": 20, "burn_in": 5}


def simulate(coefficients, noise_sd=0.3):
    rng = np.random.default_rng(0)
    X = rng.standard_normal(coefficients.shape)
    X[:, 0] = 1
    return X, (X * coefficients).sum(axis=1) + noise_sd * rng.standard_normal(len(X))


def data_for(sampler, rows=40):
    X, y = simulate(np.full((rows, 3), 0.5))
    return (X if sampler.takes_regressors else None), y


@pytest.mark.parametrize("sampler", [TVPAR, TVPBMA, KPAR, GKAR, TVD, TVS, UCSV, LocalLevel])
def test_a_break_is_tracked(sampler):
    truth = np.repeat([[1.0, -0.8], [-0.5, 0.8]], 100, axis=0)[:, : 1 + sampler.takes_regressors]
    posterior = sampler(**SHORT).fit(*simulate(truth))
    assert np.abs(posterior.coefficients - truth).mean() < 0.13
    assert posterior.predict(np.ones(truth.shape[1])) == pytest.approx(truth[-1].sum(), abs=0.35)


@pytest.mark.parametrize("sampler", [TVPAR, KPAR, GKAR, TVD, TVS, UCSV])
def test_a_change_in_volatility_is_tracked(sampler):
    posterior = sampler(**SHORT).fit(*simulate(np.zeros((300, 1)), np.repeat([0.5, 1.5], 150)))
    np.testing.assert_allclose(np.sqrt(posterior.noise_variance[[75, 225]]), [0.5, 1.5], rtol=0.3)


def test_the_loose_prior_gives_a_rougher_level():
    _, y = simulate(np.zeros((200, 1)), 1.0)
    tight, loose = (LocalLevel(prior=name, **SHORT).fit(None, y).coefficients for name in ("tight", "loose"))
    assert np.diff(loose[:, 0]).std() > 5 * np.diff(tight[:, 0]).std()


@pytest.mark.parametrize(("sampler", "tolerance"), [(BMA, 0.15), (Lasso, 0.6)])
def test_sparse_coefficients_are_found_with_more_columns_than_rows(sampler, tolerance):
    truth = np.r_[0, 3, -2, np.zeros(77)]
    posterior = sampler(**SHORT).fit(*simulate(np.tile(truth, (50, 1))))
    np.testing.assert_allclose(posterior.coefficients, truth, atol=tolerance)


def test_inclusion_probabilities_match_an_enumeration_of_models():
    X, y = simulate(np.tile([0, 0.5, 0.3, 0], (30, 1)), 1.0)
    models = np.array(list(itertools.product([0, 1], repeat=4)))
    evidence = [
        stats.multivariate_normal(cov=(X * np.where(model, 4, 0.001) ** 2) @ X.T + np.eye(30)).logpdf(y)
        for model in models
    ]
    posterior = BMA(noise_prior=(1e8, 1e8), draws=10_000).fit(X, y)
    np.testing.assert_allclose(posterior.mean["inclusion"], special.softmax(evidence) @ models, atol=0.02)


@pytest.mark.parametrize("sampler", [BMA, TVPBMA, TVD])
def test_protected_columns_are_never_dropped(sampler):
    X, y = simulate(np.tile([0, 0, 0, 1.0], (150, 1)))
    frame = pd.DataFrame(X, columns=["one", "kept", "idle", "useful"])
    inclusion = sampler(protected=[0, "kept"], **SHORT).fit(frame, y).draws["inclusion"].mean(axis=0)
    assert (inclusion[:2] == 1).all()
    assert inclusion[2] < 0.3 < 0.7 < inclusion[3]


@pytest.mark.parametrize("sampler", [Lasso, TVS])
def test_protected_columns_are_shrunk_less(sampler):
    X, y = simulate(np.zeros((30, 12)), 1.0)
    free, protected = (sampler(protected=columns, **SHORT).fit(X, y) for columns in ([], range(12)))
    assert np.abs(free.coefficients).mean() < np.abs(protected.coefficients).mean()


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_a_seed_fixes_the_draws(sampler):
    model, data = pickle.loads(pickle.dumps(sampler(**TINY))), data_for(sampler)
    first, again, other = (model.fit(*data, seed=seed) for seed in (7, np.random.default_rng(7), 8))
    np.testing.assert_equal(first.draws, again.draws)
    assert (first.coefficients != other.coefficients).any()
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.draws = 1


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_running_moments_equal_those_of_the_kept_paths(sampler):
    posterior = sampler(keep_paths=True, **TINY).fit(*data_for(sampler))
    for name, paths in posterior.paths.items():
        np.testing.assert_allclose(posterior.mean[name], paths.mean(axis=0), atol=1e-10)
        np.testing.assert_allclose(posterior.sd[name], paths.std(axis=0), atol=1e-10)
    labelled = posterior.to_xarray()
    assert labelled["coefficients_paths"].dims == ("draw", *labelled["coefficients"].dims)
    assert posterior.summary()["effective_sample_size"].dropna().between(1, 20).all()


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_memory_does_not_grow_with_draws_times_rows(sampler):
    data, peaks = data_for(sampler, rows=500), []
    sampler(**TINY).fit(*data)
    for draws in (10, 110):
        tracemalloc.start()
        sampler(draws=draws, burn_in=0).fit(*data)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 100 * 500 * 8 / 4


def test_labels_are_kept_and_a_new_row_is_matched_by_name():
    X, y = data_for(TVPAR)
    frame = pd.DataFrame(X, pd.period_range("2000-01", periods=40, freq="M"), ["one", "b", "a"])
    posterior = TVPAR(**TINY).fit(frame, pd.Series(y, frame.index))
    assert posterior.predict(frame.iloc[-1:, ::-1]) == posterior.predict(X[-1])
    assert posterior.to_xarray()["coefficients"].to_pandas().index.equals(frame.index)
    assert "coefficients[a]" in posterior.effective_sample_sizes()
    with pytest.raises(InputError, match="lacks the regressor 'a'"):
        posterior.predict(frame.iloc[-1, :2])


X, Y = data_for(TVPAR)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: TVPAR(draws=0), "draws must be a whole number"),
        (lambda: TVPAR(burn_in=1.5), "burn_in must be a whole number"),
        (lambda: TVPAR(step_scale=-1), "step_scale must be a positive"),
        (lambda: KPAR(regimes=0), "regimes must be"),
        (lambda: BMA(spike=5), "narrower than slab"),
        (lambda: Lasso(noise_prior=3), "shape, scale"),
        (lambda: LocalLevel(prior="tigt"), "Did you mean 'tight'"),
        (lambda: TVPAR().fit(X, Y, seed=None), "seed must be"),
        (lambda: TVPAR().fit(X[1:], Y), "39 rows but y has 40"),
        (lambda: TVPAR().fit(X, X), "one series"),
        (lambda: TVPAR().fit(X[:2], Y[:2]), "at least 3"),
        (lambda: TVPAR().fit(X, np.r_[Y[:5], np.nan, Y[6:]]), "y has a missing .* row 5"),
        (lambda: TVPAR().fit(X, np.ma.masked_greater(Y, 1)), "y has a missing"),
        (lambda: TVPAR().fit(X, ["high"] * 40), "numbers only"),
        (lambda: TVPAR().fit(pd.DataFrame(X), pd.Series(Y)[::-1]), "different labels"),
        (lambda: TVPAR().fit(pd.DataFrame(X, columns=list("aab")), Y), "two columns named 'a'"),
        (lambda: UCSV().fit(X, Y), "no regressors"),
        (lambda: BMA(protected=[3]).fit(X, Y), "positions 0 to 2"),
        (lambda: BMA(protected=["gdp"]).fit(X, Y), "Unknown protected column"),
        (lambda: GKAR().fit(X[:, [0, 1, 1]], Y), "collinear"),
        (lambda: TVPAR(**TINY).fit(X, Y).predict(X[:2]), "one row of 3"),
        (lambda: TVPAR(**TINY).fit(X, Y).predict(), "one row of 3"),
        (lambda: TVPAR(**TINY).fit(X, Y).predict(X[0], steps=-1), "steps must be"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_overflow_is_an_error_and_not_a_result(sampler):
    X, y = data_for(sampler)
    with pytest.raises((FitError, InputError)):
        sampler(**TINY).fit(X, 1e200 * y)


def test_more_draws_than_memory_holds_are_refused_before_any_sweep():
    with pytest.raises(InputError, match="100,000,000,000 draws"):
        UCSV(draws=10**11, burn_in=10**9).fit(None, np.sin(np.arange(40)))
