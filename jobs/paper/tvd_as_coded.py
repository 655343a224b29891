"""Backtest `tvd` with its own lag selectable, as in the replication code, for CPI at h = 6 in Table 1."""

from dataclasses import dataclass

import click
import numpy as np

import daskgamp as dg
from daskgamp.forecasting.models.problem import Problem
from daskgamp.report.backtest.text import score_text


@dataclass(frozen=True)
class SelectableLags:
    """`tvd` with only the intercept protected."""

    draws: int
    burn_in: int

    def forecast(self, problem: Problem, rng: np.random.Generator) -> dg.Predictive:
        regression = problem.regression(components=3)
        sampler = dg.mcmc.TVD(draws=self.draws, burn_in=self.burn_in, protected=[0])
        posterior = sampler.fit(regression.X, regression.y, seed=rng)
        return regression.predictive(*posterior.predictive(regression.x_new, steps=problem.horizon, seed=rng))


@click.command()
@click.argument("data")
@click.option("--draws", default=300)
@click.option("--burn-in", default=200)
@click.option("--first-origin", default="1987-10")
@click.option("--workers", type=int)
@click.option("--out", metavar="STORE", help="A store to write, which `daskgamp score` can join to others.")
def main(
    data: str, draws: int, burn_in: int, first_origin: str, workers: int | None, out: str | None
) -> None:
    """DATA is the paper's panel."""
    results = dg.backtest(
        data,
        targets=["CPIAUCSL"],
        horizons=[6],
        models={"ar": "ar", "tvd-as-coded": SelectableLags(draws, burn_in)},
        protocol="published",
        form="gap",
        first_origin=first_origin,
        workers=workers,
        out=out,
    )
    click.echo(score_text(results, "ar"))


if __name__ == "__main__":
    main()
