"""Draw the pictures of docs/shocks.md, from the examples on that page.

python -m jobs.draw_shocks
"""

from pathlib import Path

import pandas as pd

import daskgamp as dg
from daskgamp.report.document import Chart
from daskgamp.report.shocks.page import shocks_document
from daskgamp.report.shocks.responses import response_figure

ROOT = Path(__file__).parents[1]

if __name__ == "__main__":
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
