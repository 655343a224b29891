"""The report of one fit."""

from collections.abc import Sequence
from functools import partial

import pandas as pd
import xarray as xr

from daskgamp._wording import counted
from daskgamp.cluster.sweep.loading import reading_store
from daskgamp.report.document import Document, Element, Picture, Section, Table
from daskgamp.report.fit.figures import Excerpt, excerpt_figure, regressors_drawn
from daskgamp.report.numerals import number
from daskgamp.report.record import notices_table

REGRESSORS_LISTED = 200
REGRESSORS_TYPESET = 40
_NOT_DETAILS = ("coefficients", "coefficient_sd", "regressor_scale", "constant_part")


def fit_document(fit: xr.Dataset, regressors: Sequence[str | int] | None) -> Document:
    with reading_store():
        listed = Excerpt.load(fit, regressors, REGRESSORS_LISTED)
    drawn = listed.largest(regressors_drawn(fit)) if regressors is None else listed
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
    table: list[Element] = [*_tables(listed), *notices_table(fit)]
    converged, iterations = fit.attrs["converged"], fit.attrs["iterations"]
    passes = counted(int(iterations), "iteration")
    return Document(
        title=f"Regression with {'changing' if varies else 'constant'} coefficients",
        summary=[_scope(fit) + (f" It converged in {passes}." if converged else ""), _noise(listed.fit)],
        warnings=[]
        if converged
        else [f"The fit did not converge in {passes}, so these estimates may be far off."],
        sections=[
            Section(
                "Coefficient paths" if varies else "Coefficients",
                explanation,
                [Picture(partial(excerpt_figure, drawn.fit), caption.strip())],
            ),
            Section(
                "Estimates",
                "Each row gives one regressor's effect; one under twice its s.d. is hard to tell from zero.",
                table,
            ),
        ],
        data=partial(pd.concat, [_estimates(listed.fit), _details(listed.fit)], axis=1),
        tables=_tables(listed.largest(REGRESSORS_TYPESET)),
    )


def _scope(fit: xr.Dataset) -> str:
    periods = f" over {counted(fit.sizes['time'], 'period')}" if "time" in fit.sizes else ""
    coefficients = counted(fit["coefficients"].size, "coefficient")
    return f"The fit has {coefficients}, for {counted(fit.sizes['regressor'], 'regressor')}{periods}."


def _noise(fit: xr.Dataset) -> str:
    volatility = fit["noise_variance"] ** 0.5
    low, high = number(float(volatility.min())), number(float(volatility.max()))
    return f"The errors' standard deviation {f'is {low}' if low == high else f'runs from {low} to {high}'}."


def _estimates(fit: xr.Dataset) -> pd.DataFrame:
    mean, sd = fit["coefficients"], fit["coefficient_sd"]
    if "time" not in mean.dims:
        return _frame(fit, {"estimate": mean, "sd": sd})
    over_time = {"average": mean.mean("time"), "lowest": mean.min("time"), "highest": mean.max("time")}
    return _frame(fit, over_time | {"last": mean.isel(time=-1), "last_sd": sd.isel(time=-1)})


def _details(fit: xr.Dataset) -> pd.DataFrame:
    """Whatever else the estimator says of each regressor."""
    names = sorted(str(name) for name in fit if fit[name].dims == ("regressor",) and name not in _NOT_DETAILS)
    return _frame(fit, {name: fit[name] for name in names})


def _frame(fit: xr.Dataset, columns: dict[str, xr.DataArray]) -> pd.DataFrame:
    index = pd.Index(fit["regressor"].values.tolist(), name="regressor")
    return pd.DataFrame({name: array.values.tolist() for name, array in columns.items()}, index)


def _tables(excerpt: Excerpt) -> list[Table]:
    frames = {
        "Posterior means of the coefficients": _estimates(excerpt.fit),
        "What the estimator made of each regressor": _details(excerpt.fit),
    }
    tables = []
    for caption, frame in frames.items():
        header = [name.replace("sd", "s.d.").replace("_", " ").capitalize() for name in frame]
        rows = [
            [str(name), *(number(value, 4) if isinstance(value, float) else str(value) for value in values)]
            for name, *values in frame.itertuples()
        ]
        if header:
            tables.append(Table(caption, ["Regressor", *header], rows, note=excerpt.note))
    return tables
