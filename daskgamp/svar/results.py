"""The result of `shocks`, from its job's cells."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import exprel

from daskgamp._arrays import Floats
from daskgamp._wording import counted
from daskgamp.cluster.sweep.status import status
from daskgamp.errors import FitError
from daskgamp.structural.identification import PointIdentification
from daskgamp.structural.responses import historical_decomposition
from daskgamp.structural.weights import effective_draws, resampled
from daskgamp.svar.job import hardest_test, least_squares_responses, rejection_rates
from daskgamp.svar.model import NO_SHOCKS, OTHER_SHOCKS, Model
from daskgamp.svar.system import System
from daskgamp.variables import annotated, laid_out

_FEW_DRAWS, _FEW_PASS = 100, 0.001


def shocks_result(model: Model, cells: xr.Dataset) -> xr.Dataset:
    if errors := status(cells).errors:
        raise FitError(f"A block of draws failed: {next(iter(errors))}")
    system, horizons, weights = model.system, cells["horizon"].values, cells["weights"].values.ravel()
    if not (found := np.flatnonzero(weights)).size:
        raise FitError(f"No draw was found. {hardest_test(model, cells['candidates'].values.sum(axis=0))}")
    chosen = found[resampled(weights[found])]

    def by_draw(name: str) -> Floats:
        """With the dimensions reversed, so that the draws come last."""
        return np.asarray(cells[name].values.reshape(-1, *cells[name].shape[2:])[chosen].T)

    is_point = isinstance(model.identification, PointIdentification)
    sizes, responses = _sizes(model, by_draw("impacts"), is_point), by_draw("responses")
    responses *= sizes[:, None, None]
    arrays: dict[str, Any] = {"responses": responses, "shock_size": sizes, **model.statistics}
    arrays["effective_draws"] = effective_draws(weights)
    coords = {
        "shock": model.shocks,
        "series": system.names,
        "horizon": horizons,
        "draw": np.arange(len(found)),
    }
    attrs = cells.attrs | _attrs(model)
    if is_point and system.regression.has_least_squares:
        point = least_squares_responses(model, horizons[-1] + 1).T
        arrays["least_squares"] = point[:, :, horizons] * _sizes(model, point[:, :, :1], True)[:, None]
    if "variance_shares" in cells:
        sums = [cells[f"sum_of_{name}"].values.sum(axis=0) for name in ("coefficients", "shocks", "parts")]
        coefficients, shocks, parts = (one / weights.sum() for one in sums)
        observed, contributions = _decomposition(system, coefficients, parts)
        arrays |= {"variance_shares": by_draw("variance_shares"), "shocks": shocks.T}
        arrays |= {"contributions": contributions.T, "observed": observed.T}
        sources = [*model.shocks, *[OTHER_SHOCKS] * (len(model.shocks) < len(system.names)), NO_SHOCKS]
        coords |= {"source": sources, "period": system.periods.to_timestamp().as_unit("ns").to_numpy()}
    if model.tests:
        candidates = cells["candidates"].values.sum(axis=0)
        arrays["share_passing"] = candidates[-1] / candidates.sum()
        attrs["rejections"] = dict(zip(model.tests, rejection_rates(candidates).tolist(), strict=True))
        wanted = attrs["settings"]["draws"]
        attrs["warnings"] += _few_draws(model, candidates, len(found), arrays["effective_draws"], wanted)
    results = xr.Dataset(laid_out("shocks", arrays), coords, attrs)
    return annotated(results, "shocks", response=attrs["units"].values(), usual=attrs["usual_units"].values())


def _sizes(model: Model, impacts: Floats, in_each_draw: bool) -> Floats:
    """(m, D), in standard deviations, from `impacts` (m, n, D).

    Signs allow draws with almost no impact, so there the median draw has the stated size, as in Antolín-Díaz
    and Rubio-Ramírez (2018).
    """
    sizes = np.ones((len(impacts), impacts.shape[2]))
    for shock, (series, size) in model.sizes.items():
        sizes[shock] = size / (impacts[shock, series] if in_each_draw else np.median(impacts[shock, series]))
    return sizes


def _decomposition(system: System, coefficients: Floats, parts: Floats) -> tuple[Floats, Floats]:
    """The series in their usual units (T, n), and the sources (T, n, any) that add up to them.

    The shocks' mean `parts` of the residuals pass through the VAR at the mean of its `coefficients`.
    """
    regression, year = system.regression, system.frequency.periods_per_year
    if parts.shape[2] < parts.shape[1]:
        parts = np.dstack([parts, regression.residuals(coefficients).T - parts.sum(axis=2)])
    effects = historical_decomposition(coefficients, regression.lags, parts)
    effects[:, system.differenced] = effects[:, system.differenced].cumsum(axis=0)
    effects[year:, system.year_on_year] -= effects[:-year, system.year_on_year]
    values: pd.DataFrame = system.values - np.where(system.year_on_year, system.values.shift(year), 0)
    observed, total = values.loc[system.periods].to_numpy(copy=True), effects.sum(axis=2)
    baseline, logs = observed - total, system.in_logs
    # Parts of a log are scaled alike, by the logarithmic mean, so that they add up to the published figure.
    factor, less = (np.where(system.year_on_year, 100, otherwise)[logs] for otherwise in (1, 0))
    effects[:, logs] *= (factor / 100 * np.exp(baseline[:, logs] / 100) * exprel(total[:, logs] / 100))[
        ..., None
    ]
    for figures in (observed, baseline):
        figures[:, logs] = factor * np.exp(figures[:, logs] / 100) - less
    return observed, np.dstack([effects, baseline])


def _attrs(model: Model) -> dict[str, Any]:
    system, used = model.system, model.system.periods[model.system.regression.used]

    def by_series(values: Any) -> dict[str, Any]:
        return dict(zip(system.names, np.asarray(values).tolist(), strict=True))

    cumulated = model.cumulated & ~system.differenced
    units = np.strings.add(
        np.where(system.in_logs, "percent", "points"), np.where(cumulated, ", cumulated", "")
    )
    return model.facts | {
        "periods_per_year": system.frequency.periods_per_year,
        "sample": {"first": str(used[0]), "last": str(used[-1]), "periods": len(used)},
        "in_logs": by_series(system.in_logs),
        "cumulated": by_series(cumulated),
        "units": by_series(units),
        "usual_units": by_series(np.where(system.year_on_year, "year-on-year change, %", "level")),
        "sizes": {
            model.shocks[at]: [system.names[series], size] for at, (series, size) in model.sizes.items()
        },
        "notices": system.notices,
        "warnings": list(model.warnings),
    }


def _few_draws(model: Model, candidates: Floats, found: int, effective: float, wanted: int) -> list[str]:
    is_uneven = effective < max(found / 10, min(_FEW_DRAWS, found / 2))
    if found == wanted and not is_uneven and candidates[-1] >= _FEW_PASS * candidates.sum():
        return []
    sentences = [
        f"Few draws count: {candidates[-1]:,.0f} of {candidates.sum():,.0f} candidates passed, and the "
        f"effective number of the {counted(found, 'draw')} is {effective:,.0f}.",
        *[hardest_test(model, candidates)] * bool(candidates[:-1].any()),
        *["More --draws would steady the bands."] * (is_uneven or found < wanted),
    ]
    return [" ".join(sentences)]
