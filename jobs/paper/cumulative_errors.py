"""Figures D.3 and D.4: running sums of squared errors in forecasts of CPI inflation a year ahead."""

from typing import Any

import click
from common import Output, data_argument, job

import daskgamp as dg
from daskgamp.cli._options import flags
from daskgamp.cluster.store.stores import open_store
from daskgamp.cluster.sweep.options import Place
from daskgamp.report.backtest.figures import cumulative_errors

TARGET, HORIZON = "CPIAUCSL", 12
MODELS = ("ar", "kp-ar", "gk-ar", "tvp-ar", "ucsv", "tvd", "tvs", "bma", "tvp-bma", "tvp-gamp")
QUICK = {"origin_step": 12, "draws": 40, "burn_in": 20}


@job
@data_argument
@click.option("--table1", metavar="STORE", help="Draw Figure D.3 from this finished backtest.")
@click.option("--table3", metavar="STORE", help="Draw Figure D.4 from this one.")
@flags(Place)
def main(
    output: Output, quick: bool, data: str, table1: str | None, table3: str | None, **where: Any
) -> None:
    """Backtest all ten models on the panel in DATA, and draw Figures D.3 (gap form) and D.4 (level form).

    The full size takes hours, and resumes. The quick size has one origin a year and 60 sweeps.
    """
    for name, form, finished in [("figure-d3", "gap", table1), ("figure-d4", "level", table3)]:
        if finished is None:
            results = dg.backtest(
                data,
                targets=[TARGET],
                horizons=[HORIZON],
                models=MODELS,
                first_origin="1987-10",
                protocol="published",
                form=form,
                out=output.folder / f"{name}.zarr",
                progress=True,
                **(QUICK if quick else {}),
                **where,
            )
        else:
            results = open_store(finished, "backtest")
            if results.attrs["forms"].get(TARGET) != form or HORIZON not in results["horizon"]:
                raise dg.InputError(f"{finished} lacks {TARGET} at h={HORIZON} in the {form} form.")
        figure = cumulative_errors(results, TARGET, HORIZON)
        if results.attrs["looks_ahead"]:
            figure.get_axes()[0].set_xlabel(f"origin; {form} form, published protocol (looks ahead)")
        output.figure(name, figure)


if __name__ == "__main__":
    main()
