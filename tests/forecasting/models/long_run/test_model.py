"""The trend and gap model's equations, against an ODE solver, a simulation and a known truth."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import minimize_scalar

from daskgamp.forecasting.models.long_run import model
from daskgamp.forecasting.models.long_run.estimates import estimates, parameters
from daskgamp.forecasting.models.long_run.history import YEARS, History
from daskgamp.forecasting.models.long_run.observed import PROCESSES
from jobs.long_run.fitting import estimate
from jobs.long_run.samples import LEVELS, Sample

P = parameters("unemployment")._replace(pull_years=3.0, trend_years=8.0, momentum_years=0.8)


def history(values):
    return History.of(values, np.diff(values), np.diff(values), 0.0, 1, False)


@pytest.mark.parametrize("is_anchored", [False, True])
def test_paths_solve_the_stated_equations(is_anchored):
    state = model.State(*map(np.array, (5.0, 0.0, 1.5, -0.7, 2.0, 2.0, 5.0)), is_anchored)
    years = np.arange(121) / 12
    output_gap = np.exp(-years / 2)

    def slopes(t, now):
        gap = now[0] - now[1]
        links = P.on_output_gap * np.exp(-t / 2) - P.on_output_growth * np.exp(-t / 2) / 2
        push = 2.0 * (-0.7 * np.exp(-t / 0.8) + links)
        return [push - gap / 3 - gap / 8, 0.0] if is_anchored else [push - gap / 3, gap / 8]

    exact = solve_ivp(slopes, (0, 10), [8.0, 5.0], t_eval=years, rtol=1e-8).y[0]
    assert model.z_path(state, P, model.gap_path(state, P, 120, output_gap=output_gap)) == pytest.approx(
        exact, abs=0.06
    )


@pytest.mark.parametrize(("month", "span"), [(12, 12), (36, 36), (36, 12)])
def test_the_error_in_a_price_level_is_that_of_simulated_paths(month, span):
    p, rng, count = parameters("inflation"), np.random.default_rng(0), 20_000
    trend_error, inflation, levels = (
        p.trend_error * rng.standard_normal(count),
        np.zeros(count),
        [np.zeros(count)],
    )
    kept = np.exp(-1 / (12 * p.gap_years))
    for _ in range(month):
        gap = inflation + p.cyclical * rng.standard_normal(count) / np.sqrt(12) - trend_error
        step = trend_error / 12 + gap * p.gap_years * (1 - kept)
        levels.append(levels[-1] + step + p.permanent * rng.standard_normal(count) / np.sqrt(12))
        inflation = trend_error + kept * gap
    noise = p.transitory * rng.standard_normal(count) * np.sqrt(1 + (span < month))
    simulated = (levels[month] - levels[month - span] + noise).std()
    assert model.error_growth(PROCESSES["inflation"], p, month, span) == pytest.approx(simulated, rel=0.02)


def test_the_trend_minimises_hubers_loss_and_so_resists_a_surge():
    values = np.r_[2 + 0.3 * np.random.default_rng(1).standard_normal(20), 9.0, 8.0, 2.0]
    p = P._replace(pooled_scale=0.3, dispersion_weight=0.0, wandering_weight=0.0, pooled_years=0.0)
    state, weights = model.state_of(history(values), PROCESSES["share"], p), np.exp(-np.arange(23)[::-1] / 8)
    best = minimize_scalar(lambda at: weights @ np.hypot(values - at, 1.345 * state.scale)).x
    assert state.trend == pytest.approx(best, abs=0.02)
    assert state.trend < 2.4 < 3.2 < np.average(values, weights=weights)


def test_every_family_has_its_estimates():
    assert set(estimates()) == set(PROCESSES)
    assert all(
        parameters(name).gap_years > 0.25 and estimates()[name]["median_years"] > 0 for name in PROCESSES
    )


def test_the_estimation_finds_how_fast_a_known_process_reverts():
    """An AR(1) whose gap closes with a time constant of three years, around a constant mean."""
    rng, count, kept = np.random.default_rng(2), 600, np.exp(-1 / 3)
    values = np.zeros((count, YEARS + 6))
    for year in range(1, values.shape[1]):
        values[:, year] = kept * values[:, year - 1] + rng.standard_normal(count)
    outcomes = np.full((count, 61), np.nan)
    outcomes[:, ::12] = values[:, -6:] - values[:, -6:-5]
    labels = pd.DataFrame(
        {"file": "", "country": range(count), "series": "", "origin": "", "year": 1, "rows": YEARS}
    )
    past = History(*map(np.array, zip(*(history(one[:-5]) for one in values), strict=True)))
    rows = Sample(
        labels, past, outcomes, np.full((count, 13), np.nan), np.full((count, 13, len(LEVELS)), np.nan), {}
    )
    found = estimate({"stationary": rows}, ("stationary",))["stationary"]
    p = model.Parameters(**{name: found[name] for name in found.keys() & model.Parameters._fields})
    state = model.state_of(past, PROCESSES["stationary"], p)
    third_year = model.z_path(state, p, model.gap_path(state, p, 36))[:, -1]
    assert np.polyfit(values[:, -6], third_year, 1)[0] == pytest.approx(kept**3, abs=0.15)
    spread = np.median(state.error_scale) * model.error_growth(PROCESSES["stationary"], p, 36, 36)
    true_sd = np.sqrt((1 - kept**6) / (1 - kept**2))
    assert spread * model.error_shape(p, np.array(1.645)) == pytest.approx(1.645 * true_sd, rel=0.15)
