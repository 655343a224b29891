"""Posterior draws as a job, whose cells are blocks of draws."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from daskgamp._arrays import Floats
from daskgamp._memory import require_memory
from daskgamp._wording import counted
from daskgamp.cluster.store.metadata import hash_data
from daskgamp.cluster.sweep.grid import random_stream
from daskgamp.cluster.sweep.job import Job, Labels, Variable
from daskgamp.errors import InputError
from daskgamp.structural.identification import Instrument, PointIdentification
from daskgamp.structural.posterior import least_squares
from daskgamp.structural.projections import local_projections, projection_rows
from daskgamp.structural.responses import impulse_responses, variance_shares
from daskgamp.svar.model import Model
from daskgamp.svar.options import ShockSettings
from daskgamp.svar.system import FEWEST_PERIODS

# Enough for NumPy to be quick, and few enough for their coefficients to stay in the processor's cache.
_BLOCK = 250
_USUAL_HORIZON = {"M": 48, "Q": 20, "Y": 10}
_BY_DRAW = ("slot", "horizon", "series", "shock")
# The dimensions of a cell's results. A slot without a draw has the weight 0. Sums are weighted.
_OF_ANY = {"weights": ("slot",), "impacts": ("slot", "series", "shock"), "responses": _BY_DRAW}
_OF_A_VAR = {
    "variance_shares": _BY_DRAW,
    "sum_of_coefficients": ("series", "regressor"),
    "sum_of_shocks": ("row", "shock"),
    "sum_of_parts": ("row", "series", "shock"),
    "candidates": ("outcome",),  # how many each test rejected, and how many passed
}


def shocks_job(model: Model, settings: ShockSettings) -> Job:
    system, regression, n = model.system, model.system.regression, len(model.system.names)
    horizons = sorted(set(settings.horizons or range(_USUAL_HORIZON[system.frequency.code] + 1)))
    slots, is_var = min(_BLOCK, settings.draws), settings.method == "var"
    numbers = n * max(slots * (horizons[-1] + 1) * n, 2 * settings.draws * len(horizons) * len(model.shocks))
    require_memory(8 * numbers, f"{settings.draws:,} draws up to horizon {horizons[-1]:,}", "Ask for fewer.")
    blocks = Blocks(model, horizons, settings.draws, slots)
    if not is_var:
        _require_periods(model, horizons[-1])
    elif model.tests:
        _require_a_draw(model, settings.seed)
    coords = {"slot": range(slots), "horizon": horizons, "series": system.names, "shock": model.shocks}
    lengths = {"row": len(regression.y), "regressor": regression.x.shape[1], "outcome": len(model.tests) + 1}
    identify = "scheme" if model.tests else "instrument" if settings.instrument else settings.identify
    return Job(
        "shocks",
        axes={"block": range(-(-settings.draws // slots))},
        compute=blocks.of_var if is_var else blocks.of_projections,
        variables={
            name: Variable(dims=dims) for name, dims in (_OF_ANY | (_OF_A_VAR if is_var else {})).items()
        },
        coords=coords | {name: range(length) for name, length in lengths.items()},
        settings=settings.stored()
        | {"identify": identify or "recursive", "restrictions": model.restrictions, "lags": regression.lags},
        data_hash=hash_data(system.values, regression.used, system.instrument),
        seed=settings.seed,
    )


@dataclass(frozen=True)
class Blocks:
    model: Model
    horizons: list[int]
    draws: int
    slots: int

    def of_var(self, prepared: None, labels: Labels, rng: np.random.Generator) -> dict[str, Any]:
        model, regression = self.model, self.model.system.regression
        draws = model.identification.draw(model.posterior, self._count(labels), rng)
        coefficients, factors, rotations = draws.coefficients, draws.factors, draws.rotations
        recursive = impulse_responses(coefficients, regression.lags, factors, self._length, model.cumulated)
        responses, weights = recursive @ rotations[:, None], draws.weights
        # ε = Q′P⁻¹[−B I][x; y], and a shock's part of u is its impact times ε. So the data enters once.
        rows = np.linalg.solve(factors.mT, rotations).mT
        loadings = np.concatenate([-rows @ coefficients, rows], axis=2) * weights[:, None, None]
        data, parts = np.hstack([regression.x, regression.y]), responses[:, 0].T @ loadings.swapaxes(0, 1)
        return self._by_slot(weights, responses) | {
            "variance_shares": self._padded(variance_shares(responses, recursive)[:, self.horizons]),
            "sum_of_coefficients": np.tensordot(weights, coefficients, 1),
            "sum_of_shocks": data @ loadings.sum(axis=0).T,
            "sum_of_parts": (parts @ data.T).T,
            "candidates": np.append(draws.rejected, draws.passed),
        }

    def of_projections(self, prepared: None, labels: Labels, rng: np.random.Generator) -> dict[str, Any]:
        """Each shock has the impact on its own series that least squares gives one standard deviation."""
        model, regression, count = self.model, self.model.system.regression, self._count(labels)
        multipliers = rng.standard_normal((count, len(regression.y)))
        responses = local_projections(
            regression, _impulses(model), self._length, model.cumulated, multipliers
        )
        shocks = np.arange(len(model.shocks))
        own = [model.instrumented] if isinstance(model.identification, Instrument) else shocks
        scales = least_squares_responses(model, 1)[0, own, shocks] / responses[:, 0, own, shocks]
        return self._by_slot(np.ones(count), responses * scales[:, None, None])

    @property
    def _length(self) -> int:
        return self.horizons[-1] + 1

    def _count(self, labels: Labels) -> int:
        return int(min(self.slots, self.draws - labels["block"] * self.slots))

    def _by_slot(self, weights: Floats, responses: Floats) -> dict[str, Floats]:
        arrays = {"weights": weights, "impacts": responses[:, 0], "responses": responses[:, self.horizons]}
        return {name: self._padded(array) for name, array in arrays.items()}

    def _padded(self, array: Floats) -> Floats:
        missing = self.slots - len(array)
        return np.concatenate([array, np.zeros((missing, *array.shape[1:]))]) if missing else array


def least_squares_responses(model: Model, length: int) -> Floats:
    """(H, n, m) of the VAR, for an identification without restrictions on signs."""
    assert isinstance(model.identification, PointIdentification)
    coefficients, factors = least_squares(model.system.regression)
    impact = factors @ model.identification.rotations(coefficients, factors, None)
    return impulse_responses(coefficients, model.system.regression.lags, impact, length, model.cumulated)[0]


def rejection_rates(candidates: Floats) -> Floats:
    """For each test, the share that it rejected of the candidates that reached it."""
    return np.asarray(candidates / np.maximum(candidates[::-1].cumsum()[::-1], 1))[:-1]


def hardest_test(model: Model, candidates: Floats) -> str:
    rates = rejection_rates(candidates)
    return (
        f"The restriction that {model.tests[rates.argmax()]} rejects the most: "
        f"{100 * rates.max():.4g}% of the candidates that reach it."
    )


def _require_a_draw(model: Model, seed: int) -> None:
    """Before any worker starts, and so that not every block has to find that out."""
    trial = model.identification.draw(model.posterior, 1, random_stream(seed, "trial", {}))
    if not trial.passed:
        raise InputError(
            f"None of {trial.rejected.sum():,} candidates meets the restrictions, so they contradict each "
            f"other or the data. {hardest_test(model, np.append(trial.rejected, 0.0))}"
        )


def _impulses(model: Model) -> Floats:
    how = model.identification
    return how.values[:, None] if isinstance(how, Instrument) else model.system.regression.y


def _require_periods(model: Model, horizon: int) -> None:
    regression, impulses = model.system.regression, _impulses(model)
    rows = projection_rows(regression, impulses, horizon)
    needed = regression.x.shape[1] + impulses.shape[1] + FEWEST_PERIODS
    if rows.sum() < needed or not np.ptp(impulses[rows], axis=0).all():
        raise InputError(
            f"There are too few periods for a local projection at horizon {horizon}: it has "
            f"{counted(int(rows.sum()), model.system.frequency.noun)}, and needs {needed} "
            "in which the shock varies. Use shorter horizons, or fewer lags."
        )
