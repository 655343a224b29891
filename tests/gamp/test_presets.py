"""The presets against the replication code's output, and against the algorithm on the explicit matrix."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import daskgamp as dg
from daskgamp.gamp.algorithm import fused

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.errors.ConvergenceWarning")
PRESETS = ["forecasting", "simulation", "constant"]


@pytest.fixture(params=["fused", "general"])
def either_loop(request, monkeypatch):
    if request.param == "general":
        monkeypatch.setattr(fused, "_LARGEST", 0)


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.usefixtures("either_loop")
def test_a_preset_matches_the_replication_code(preset):
    case = json.loads((Path(__file__).parents[1] / "fixtures" / f"gamp-{preset}.json").read_text())
    estimator = dg.TVPGAMP if case["time_varying"] else dg.GAMP
    for run in case["runs"]:
        fit = estimator(preset, max_iterations=run["max_iterations"]).fit(case["X"], case["y"])
        for name in ("mean", "variance", "noise_variance"):
            np.testing.assert_allclose(getattr(fit, name), run[name], rtol=0, atol=1e-8)


def explicit_gamp(A, y, preset, iterations):
    """Algorithm 1, with the matrix written out."""
    m, v, alpha = np.zeros(A.shape[1]), np.ones(A.shape[1]), np.ones(A.shape[1])
    s, noise = np.zeros(len(y)), np.ones(len(y))
    passes, theta = (5, 0.9) if preset == "simulation" else (1, 1.0)
    for _ in range(iterations):
        for _ in range(passes):
            e, c = y - A @ m, A**2 @ v
            if preset == "forecasting":
                logs = np.log(e**2 + 1e-10) + 1.2703991528
                noise = np.exp(logs.mean()) + np.exp(logs) / 7
            w = 1 / (c + noise)
            s = (1 - theta) * s + theta * w * (e + c * s)
            information = w @ A**2
            v = 1 / (alpha + information)
            m = (1 - theta) * m + theta * v * (information * m + s @ A)
        alpha = (1 + 2e-10) / (2e-10 + m**2 + v * (preset != "forecasting"))
        if preset == "simulation":
            logs = np.log(e**2 + 1e-6) + 1.2703991528
            noise = np.exp((logs.mean() + logs) / 7)
        elif preset == "constant":
            noise = np.full(len(y), (2e-10 + e @ e) / (2e-10 + len(y)))
    return m, v, noise


@given(
    seed=st.integers(0, 2**32 - 1),
    rows=st.integers(12, 40),
    columns=st.integers(1, 9),
    iterations=st.integers(1, 12),
    preset=st.sampled_from(PRESETS),
)
def test_the_structured_operator_equals_the_explicit_matrix(seed, rows, columns, iterations, preset):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((rows, columns))
    y = X[:, 0] + rng.standard_t(4, rows)
    A = np.hstack([X, scipy.linalg.block_diag(*X)])
    settings = {"max_iterations": iterations, "tolerance": 0}
    expected = explicit_gamp(A, y, preset, iterations)
    for fit in (
        dg.TVPGAMP(preset, **settings).fit(X, y),
        dg.GAMP(preset, **settings).fit(A, y),
        dg.GAMP(preset, **settings).fit(scipy.sparse.csc_array(A), y),
    ):
        for ours, theirs in zip((fit.mean, fit.variance, fit.noise_variance), expected, strict=True):
            np.testing.assert_allclose(np.broadcast_to(ours, theirs.shape), theirs, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"damping": 0.7},
        {"protected": [0, 2]},
        {"constant": [1]},
        {"prior": dg.SBL(1, 0.1)},
        {"damping": "adaptive"},
        {"damping": "adaptive", "protected": range(30)},  # it restarts once
    ],
)
def test_the_fused_loop_equals_the_general_one(settings, monkeypatch):
    rng, adaptive = np.random.default_rng(0), settings.get("damping") == "adaptive"
    X = rng.standard_normal((90, 30 if adaptive else 7))
    y = X[:, 0] - X[:, 1] + rng.standard_t(3, 90)
    if adaptive:
        X += 5 * rng.standard_normal((90, 1))  # so correlated that the damping must work
    estimator = dg.TVPGAMP("forecasting", max_iterations=60, **settings)
    fast = estimator.fit(X, y)
    monkeypatch.setattr(fused, "_LARGEST", 0)
    general = estimator.fit(X, y)
    assert (fast.iterations, fast.converged) == (general.iterations, general.converged)
    for name in ("mean", "variance", "noise_variance"):
        np.testing.assert_allclose(getattr(fast, name), getattr(general, name), rtol=1e-8, atol=1e-10)
