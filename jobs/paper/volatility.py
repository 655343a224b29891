"""Figure D.2: the paper's volatility estimate beside GARCH(1,1), with a constant mean in both."""

import numpy as np
import pandas as pd
from arch import arch_model
from common import Output, complete_rows, data_argument, job, read_series
from matplotlib.dates import YearLocator

import daskgamp as dg
from daskgamp.data.transforms import transform
from daskgamp.report import style

SERIES = (
    *("RPI", "DPCERA3M086SBEA", "INDPRO", "IPFPNSS", "IPDCONGD", "CUMFNS", "HWI", "CE16OV"),
    *("UNRATE", "S&P 500", "TB3MS", "EXUSUKx", "OILPRICEx", "PPICMM", "CPIAUCSL", "PCEPI"),
)
COLOURS = {"GAMP, the paper's rule": style.PALETTE[5], "GARCH(1,1)": style.PALETTE[1]}


@job
@data_argument
def main(output: Output, quick: bool, data: str) -> None:
    """Draw Figure D.2 from the FRED-MD panel in DATA. The quick size has four of the 16 series."""
    names = SERIES[:4] if quick else SERIES
    panel = read_series(data, names)
    figure, panels = style.new_figure(len(names), columns=4, panel_height=1.6)
    rows = {}
    for axes, name in zip(panels, names, strict=True):
        values = transform(panel.levels[name].to_numpy(), panel.codes[name])
        series = complete_rows(pd.DataFrame(values, panel.levels.index), name)[0]
        # Neither the preset nor the GARCH optimiser is free of scale.
        y = (series / series.std()).to_numpy()
        gamp = dg.GAMP(preset="forecasting").fit(np.ones((len(y), 1)), y)
        garch = arch_model(y, rescale=False).fit(disp="off")
        paths = np.sqrt(gamp.noise_variance), garch.conditional_volatility
        for path, colour in zip(paths, COLOURS.values(), strict=True):
            axes.plot(series.index, path, color=colour, linewidth=0.6)
        axes.set_ylim(bottom=0)
        style.set_title(axes, name)
        axes.xaxis.set_major_locator(YearLocator(20))
        rows[name] = {
            # GARCH reacts to a shock in the next period, and the paper's rule in the same one.
            "correlation": np.corrcoef(paths[0], paths[1])[0, 1].round(2),
            "with_next_garch": np.corrcoef(paths[0][:-1], paths[1][1:])[0, 1].round(2),
            "converged": gamp.converged and garch.convergence_flag == 0,
        }
    figure.supylabel("volatility, in standard deviations of the series", size=style.FONT_SIZE, c=style.GREY)
    style.add_legend(figure, {name: style.line_key(colour) for name, colour in COLOURS.items()})
    output.figure("figure-d2", figure)
    output.table("figure-d2", pd.DataFrame.from_dict(rows, orient="index").rename_axis("series"))


if __name__ == "__main__":
    main()
