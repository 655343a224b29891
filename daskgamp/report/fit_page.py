"""The report of one fit."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
import xarray as xr

from daskgamp.report.document import Block, Document, Picture, Section, Table, counted, number
from daskgamp.report.fit_figures import Excerpt, excerpt_figure, regressors_drawn
from daskgamp.report.record import notices_table

REGRESSORS_LISTED = 200
REGRESSORS_TYPESET = 40
_NOT_LISTED = ("coefficients", "coefficient_sd", "regressor_scale")


def fit_document(fit: xr.Dataset, regressors: Sequence[str | int] | None) -> Document:
    listed = Excerpt.load(fit, regressors, REGRESSORS_LISTED)
    drawn = listed.largest(regressors_drawn(fit)) if regressors is None else listed
    data = _coefficient_data(listed.fit)
    varies = "time" in fit["coefficients"].dims
    caption = "Each coefficient is in units of the outcome per unit of its regressor. " + drawn.note
    if drawn.ranked_from:
        caption += " Choose others with --regressors."
    explanation = (
        "Each path is a regressor's estimated effect over time; the volatility, where it moves, is "
        "the size of the shocks left unexplained."
        if varies
        else "Each dot is a regressor's estimated effect; a band that covers zero leaves its sign in doubt."
    )
    table: list[Block] = [_table(listed), *notices_table(fit)]
    converged, iterations = (_fact(fit, name) for name in ("converged", "iterations"))
    passes = counted(int(iterations), "iteration")
    return Document(
        title=f"Regression with {'changing' if varies else 'constant'} coefficients",
        summary=[_scope(fit) + (f" It converged in {passes}." if converged else ""), *_noise(listed.fit)],
        warnings=[]
        if converged
        else [f"The fit did not converge in {passes}, so these estimates may be far off."],
        sections=[
            Section(
                "Coefficient paths" if varies else "Coefficients",
                explanation,
                [Picture(excerpt_figure(drawn.fit), caption.strip())],
            ),
            Section("Estimates", "Each row gives one regressor's coefficient in numbers.", table),
        ],
        data=data,
        tables=[_table(listed.largest(REGRESSORS_TYPESET))],
    )


def _fact(fit: xr.Dataset, name: str) -> Any:
    return fit.attrs[name] if name in fit.attrs else fit[name].item()


def _scope(fit: xr.Dataset) -> str:
    periods = f" over {counted(fit.sizes['time'], 'period')}" if "time" in fit.sizes else ""
    coefficients = counted(fit["coefficients"].size, "coefficient")
    return f"The fit has {coefficients}, for {counted(fit.sizes['regressor'], 'regressor')}{periods}."


def _noise(fit: xr.Dataset) -> list[str]:
    if "noise_variance" not in fit:
        return []
    volatility = fit["noise_variance"] ** 0.5
    low, high = number(float(volatility.min())), number(float(volatility.max()))
    return [f"The errors' standard deviation {f'is {low}' if low == high else f'runs from {low} to {high}'}."]


def _coefficient_data(fit: xr.Dataset) -> pd.DataFrame:
    coefficients = fit["coefficients"]
    columns = {"estimate": coefficients}
    if "time" in coefficients.dims:
        columns = {
            "average": coefficients.mean("time"),
            "lowest": coefficients.min("time"),
            "highest": coefficients.max("time"),
            "last": coefficients.isel(time=-1),
        }
    if "coefficient_sd" in fit:
        columns["last_sd" if "last" in columns else "sd"] = fit["coefficient_sd"].isel(
            time=-1, missing_dims="ignore"
        )
    details = {
        name: array for name, array in fit.items() if array.dims == ("regressor",) and name not in _NOT_LISTED
    }
    values = {name: array.values.tolist() for name, array in {**columns, **details}.items()}
    return pd.DataFrame(values, pd.Index(fit["regressor"].values.tolist(), name="regressor"))


def _table(excerpt: Excerpt) -> Table:
    data = _coefficient_data(excerpt.fit)
    header = [
        name.replace("_", " ").capitalize().replace("sd", "s.d.").replace("Sd", "S.d.") for name in data
    ]
    rows = [
        [str(name), *(number(value, 4) if isinstance(value, float) else str(value) for value in values)]
        for name, *values in data.itertuples()
    ]
    return Table("Posterior means of the coefficients", ["Regressor", *header], rows, note=excerpt.note)
