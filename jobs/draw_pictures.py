"""Draw the pictures of docs/estimators.md and docs/shocks.md, from the examples on those pages.

python -m jobs.draw_pictures
"""

from pathlib import Path

import numpy as np
import pandas as pd

import daskgamp as dg
from daskgamp.report.document import Chart
from daskgamp.report.shocks.page import shocks_document
from daskgamp.report.shocks.responses import response_figure

ROOT = Path(__file__).parents[1]

if __name__ == "__main__":
    rng = np.random.default_rng(0)
    X = rng.standard_normal((400, 100))
    slope = np.where(np.arange(400) < 250, 1.0, -0.5)
    y = slope * X[:, 0] + X[:, 1] + rng.standard_normal(400)
    dg.TVPGAMP().fit(X, y).plot([0, 1]).savefig(ROOT / "docs" / "fit-break.png", dpi=100)

    schemes = ROOT / "configs" / "shocks"
    three = dg.shocks(variables="realgdp,cpi,tbilrate", identify=schemes / "supply-demand.toml")
    history = next(one for one in shocks_document(three).sections if one.title == "Historical decomposition")
    inflation = history.blocks[1]
    assert isinstance(inflation, Chart)
    assert inflation.draw is not None
    policy = dg.shocks(variables="realgdp,unemp,cpi,tbilrate", identify=schemes / "monetary.toml")
    hike = pd.DataFrame({"tbilrate:vs-baseline": 1.0}, pd.period_range("2010Q1", "2010Q4", freq="Q"))
    ahead = dg.forecast(targets="realgdp,tbilrate", horizons="1-12", scenario={"hike": hike}, through=policy)
    figures = {
        "responses": response_figure(three),
        "history": inflation.draw(),
        "policy": dg.fan_chart(ahead),
    }
    for name, figure in figures.items():
        figure.savefig(ROOT / "docs" / f"shocks-{name}.png", dpi=100)
