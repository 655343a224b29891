"""Figure D.1: the changing intercept of annual CPI inflation on its own lag, under three priors."""

import numpy as np
import pandas as pd
from common import Output, complete_rows, data_argument, job, read_series

import daskgamp as dg
from daskgamp.data.transforms import transform
from daskgamp.report import style

PRICES = "CPIAUCSL"
PRIORS = (dg.SBL(a=1, b=1e-10), dg.SBL(a=1, b=0.1), dg.SBL(a=1, b=10))


@job
@data_argument
def main(output: Output, quick: bool, data: str) -> None:
    """Draw Figure D.1 from the panel in DATA. The quick size has its last ten years."""
    panel = read_series(data, [PRICES])
    log_prices = pd.Series(transform(panel.levels[PRICES].to_numpy(), 4), panel.levels.index)
    annual = 100 * log_prices.diff(panel.periods_per_year)
    rows = complete_rows(pd.DataFrame({"inflation": annual, "trend": 1.0, "lag": annual.shift()}), PRICES)
    rows = rows[-10 * panel.periods_per_year :] if quick else rows
    figure, panels = style.new_figure(len(PRIORS), columns=1, panel_height=1.9)
    for axes, prior in zip(panels, PRIORS, strict=True):
        estimator = dg.TVPGAMP(preset="forecasting", prior=prior, constant=["lag"])
        fit = estimator.fit(rows[["trend", "lag"]], rows["inflation"])
        trend, lag = np.asarray(fit.coefficients).T
        axes.plot(rows["inflation"], color=style.GREY, linewidth=1.1)
        axes.plot(rows.index, trend, color=style.PALETTE[0], linewidth=1.1)
        axes.set_ylabel("% a year")
        verdict = [] if fit.converged else ["not converged"]
        style.set_title(axes, f"a = {prior.a:g}, b = {prior.b:g}", f"lag coefficient {lag[0]:.2f}", *verdict)
        style.use_dates(axes)
    style.add_legend(
        figure, {"inflation": style.line_key(style.GREY), "trend": style.line_key(style.PALETTE[0])}
    )
    output.figure("figure-d1", figure)


if __name__ == "__main__":
    main()
