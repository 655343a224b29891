from types import SimpleNamespace

import numba
import numpy as np
import pytest
import xarray as xr
from sklearn.linear_model import LinearRegression

import daskgamp as dg
from daskgamp.cluster.sweep.job import Status
from daskgamp.report.simulation.page import simulation_text
from daskgamp.simulation.designs import sparse_regression
from daskgamp.simulation.estimators import marginal_ols, ols
from daskgamp.simulation.summary import summarize
from daskgamp.simulation.trial import run_trial

SHORT_CHAINS = {"draws": 60, "burn_in": 30}


def line(rng, rows=20, noise=1.0):
    return np.ones((rows, 1)), 3 + noise * rng.standard_normal(rows), [3.0]


def run(exercise, **options):
    return dg.simulate(exercise, **{"workers": 0, "replications": 3, **options})


def test_an_own_sweep_finds_the_known_error_of_a_sample_mean():
    grid = {"rows": [10, 40], "noise": [0.5, 2.0]}
    results = run(line, grid=grid, estimators={"mean": lambda X, y: y.mean()}, replications=600)
    assert results["deviation"].dims == ("estimator", "rows", "noise", "replication")
    expected = results["noise"] * np.sqrt(2 / np.pi / results["rows"])
    np.testing.assert_allclose(results["deviation"].mean("replication") / expected, 1, rtol=0.1)
    row = summarize(results).loc[40, 2.0, "mean"]
    sample = results["deviation"].sel(rows=40, noise=2.0).values
    assert (row["mean"], row["standard_error"]) == pytest.approx(
        (sample.mean(), sample.std(ddof=1) / 600**0.5)
    )


def test_every_estimator_sees_the_same_draw_even_after_one_that_overwrites_it():
    def vandal(X, y):
        X[:], y[:] = 0, 0
        return np.zeros(4)

    estimators = [vandal, "ols", LinearRegression(fit_intercept=False)]
    together = run("C.3", estimators=estimators)["deviation"]
    alone = run("c3", estimators="ols", grid={"observations": 100}, replications=2)["deviation"]
    np.testing.assert_allclose(together.sel(estimator="vandal"), 0.81 / 4)
    np.testing.assert_allclose(together.sel(estimator="ols"), together.sel(estimator="LinearRegression"))
    xr.testing.assert_equal(alone, together.sel(alone.coords))
    assert not run("c3", estimators="ols", seed=1)["deviation"].isin(together).any()


def test_workers_and_a_store_change_nothing(tmp_path):
    options = {
        "estimators": {"guess": lambda X, y, rng: rng.normal(), "ols": "ols"},
        "grid": {"rows": [5, 9]},
    }
    run(line, **options, workers=1, out=tmp_path / "run.zarr")
    stored = xr.open_zarr(tmp_path / "run.zarr")
    assert (stored.attrs["kind"], stored.attrs["settings"]["exercise"]) == ("simulation", "line")
    xr.testing.assert_equal(stored["deviation"], run(line, **options)["deviation"])
    assert len(np.unique(stored["deviation"])) == 12


def test_a_store_resumes_only_with_the_same_code_and_settings(tmp_path):
    def constant(value):
        return {"mine": lambda X, y: value}

    out = tmp_path / "run.zarr"
    first = run(line, estimators=constant(1), out=out).load()
    xr.testing.assert_equal(run(line, estimators=constant(1), out=out), first)
    for changed in (constant(2), {"mine": lambda X, y: 5}):
        with pytest.raises(dg.StoreError):
            run(line, estimators=changed, out=out)


def test_the_fit_that_compiles_is_not_the_one_timed():
    calls, total = [], numba.njit(lambda values: values[0])

    def estimator(X, y, rng):
        calls.append(rng.random())
        return total(y)

    run(line, estimators=estimator)
    assert len(calls) == 4
    assert calls[0] == calls[1] != calls[2]


def test_estimates_on_orthogonalised_columns_are_mapped_back():
    draw, rng = sparse_regression(np.random.default_rng(0), "correlated", 100), np.random.default_rng(0)
    seen = []
    trial = run_trial(lambda X, y: seen.append(X) or ols(X, y), draw, rng)
    np.testing.assert_allclose(np.cov(seen[0].T), np.eye(100), atol=1e-10)
    np.testing.assert_allclose(trial.coefficients, ols(draw.X, draw.y), atol=1e-10)
    assert marginal_ols(draw.X, draw.y)[7] == pytest.approx(ols(draw.X[:, [7]], draw.y)[0])


def test_unconverged_fits_are_kept_counted_and_reported():
    def stubborn(X, y):
        return SimpleNamespace(coefficients=[2.0], converged=False)

    with pytest.warns(dg.ConvergenceWarning, match="3 of 3 stubborn fits did not converge"):
        results = run(line, estimators=[stubborn, "ols"])
    assert (results["deviation"].sel(estimator="stubborn") == 1).all()
    assert results["converged"].sel(estimator="ols").isnull().all()
    assert "3 of 3 stubborn fits" in simulation_text(results)


@pytest.mark.parametrize(
    ("generate", "estimate", "cause"),
    [
        (line, lambda X, y: np.zeros(7), "shape (7,)"),
        (line, lambda X, y: np.nan, "not finite"),
        (line, lambda X, y: "three", "must give numbers"),
        (lambda rng: (np.ones((4, 1)), np.ones(4)), ols, "X, y and the true coefficients"),
        (lambda rng: (np.ones((4, 1)), np.ones(5), 1), ols, "T values of y"),
    ],
)
def test_a_bad_answer_fails_its_cell_with_the_reason(generate, estimate, cause):
    with pytest.warns(RuntimeWarning, match="3 of 3 cells failed"):
        results = run(generate, estimators=estimate)
    assert cause in results["error"].values[0, 0]
    assert "No fit has a result" in simulation_text(results)


@pytest.mark.parametrize(
    ("exercise", "options", "cause"),
    [
        ("c4", {}, "Choose from: c1, c2, c3"),
        ("c1", {"estimators": ["drfit"]}, "Did you mean 'drift'"),
        ("c1", {"estimators": "auto,auto"}, "listed twice"),
        ("c1", {"estimators": []}, "at least one estimator"),
        ("c1", {"estimators": [dg.GAMP]}, "not the class"),
        ("c1", {"estimators": [3]}, "no estimator"),
        ("c1", {"grid": {"design": ["jump"]}}, "Did you mean 'jumps'"),
        ("c1", {"grid": {"observations": [30.5]}}, "whole number"),
        ("c2", {"grid": {"observations": [50]}}, "varies design and predictors"),
        ("c3", {"replications": 0}, "replications must be"),
        ("c3", {"variant": "book"}, "variant"),
        (line, {"grid": {"row": [5]}}, r"line\(rng, row\)"),
        (line, {"grid": {"rows": [5, "all"]}}, "mix text and numbers"),
        (line, {"grid": {"replication": [5]}}, "cannot be an axis"),
        (line, {"variant": "code"}, "your own generator"),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_written(tmp_path, exercise, options, cause):
    with pytest.raises(dg.InputError, match=cause):
        run(exercise, out=tmp_path / "run.zarr", **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("ignore::daskgamp.ConvergenceWarning")
def test_c1_ranks_the_estimators_by_what_each_design_rewards():
    results = run("c1", grid={"observations": 200}, replications=4, **SHORT_CHAINS)
    assert (results["status"] == Status.DONE).all()
    error = results["deviation"].mean(["replication", "observations"]).to_series()
    assert error["mcmc-tight", "random-walk"] < 0.4 < error["tvp-gamp", "random-walk"]
    assert error["drift", "random-walk"] < 0.4 < error["mcmc-loose", "random-walk"]
    assert error["jumps", "jumps"] < error["tvp-gamp", "jumps"]
    assert error["auto-known-noise", "regression"] < 0.85 < error["drift", "regression"]


@pytest.mark.filterwarnings("ignore::daskgamp.ConvergenceWarning")
def test_c2_shrinkage_beats_marginal_ols_and_samplers_can_be_thinned():
    grid = {"design": ["long", "correlated"], "predictors": [100, 200]}
    results = run("c2", grid=grid, sampler_replications=2, **SHORT_CHAINS)
    assert (results["status"].sel(design="correlated", predictors=200) == Status.SKIPPED).all()
    table = summarize(results).loc["long", 100]
    assert table["replications"].to_dict() == {
        name: 2 if name in ("lasso", "ssvs") else 3 for name in table.index
    }
    assert (table["mean"].drop("marginal-ols") < table["mean"]["marginal-ols"] / 4).all()
    assert "lasso has results for as few as 2 of the 3 replications" in simulation_text(results)


def test_c3_gamp_converges_and_is_within_a_tenth_of_ols():
    results = run("c3", estimators=["gamp", "ols"], grid={"observations": 500}, replications=200)
    error = results["deviation"].mean(["replication", "observations"])
    assert (results["converged"].sel(estimator="gamp") == 1).all()
    assert error.sel(estimator="gamp") < 1.1 * error.sel(estimator="ols")
