"""Figures C.1 to C.3: the true and the estimated level in one draw of each design of exercise C.1."""

import click
import numpy as np
from common import Output, job

from daskgamp.report import style
from daskgamp.simulation.designs import LEVEL_DESIGNS, VARIANTS, changing_level
from daskgamp.simulation.estimators import resolve_estimators
from daskgamp.simulation.exercises import EXERCISES
from daskgamp.simulation.trial import run_trial

ESTIMATORS = ("tvp-gamp", "mcmc-tight", "mcmc-loose", "auto", "auto-known-noise")


@job
@click.option("--variant", type=click.Choice(VARIANTS), default="paper", help="The text's or code's designs.")
@click.option("--seed", type=click.IntRange(min=0), default=2, help="The default draws jumps that show.")
def main(output: Output, quick: bool, variant: str, seed: int) -> None:
    """Draw Figures C.1 to C.3, with the package's default beside the paper's three estimators."""
    exercise, thinning = EXERCISES["c1"], 10 if quick else 1
    estimators = resolve_estimators(
        ESTIMATORS, draws=exercise.draws // thinning, burn_in=exercise.burn_in // thinning
    )
    for number, design in enumerate(LEVEL_DESIGNS, start=1):
        rng = np.random.default_rng([seed, number])
        draw = changing_level(rng, design, 200, variant)
        periods = np.arange(1, len(draw.y) + 1)
        figure, panels = style.new_figure(len(estimators), columns=1, panel_height=1.5)
        for axes, (name, estimator) in zip(panels, estimators.items(), strict=True):
            trial = run_trial(estimator, draw, rng)
            axes.plot(periods, draw.coefficients, color=style.PALETTE[1], linewidth=0.9)
            axes.plot(periods, trial.coefficients, color=style.PALETTE[0], linewidth=1.1)
            axes.sharey(panels[0])
            verdict = ["not converged"] if trial.converged == 0 else []
            style.set_title(axes, name, f"mean absolute deviation {trial.deviation:.2f}", *verdict)
        panels[-1].set_xlabel("period")
        keys = {f"true level: {design}": style.PALETTE[1], "estimate": style.PALETTE[0]}
        style.add_legend(figure, {name: style.line_key(colour) for name, colour in keys.items()})
        output.figure(f"figure-c{number}", figure)


if __name__ == "__main__":
    main()
