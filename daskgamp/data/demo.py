"""Real data that needs no download: US quarterly series, 1959 to 2009, as shipped with statsmodels."""

from importlib.util import find_spec
from pathlib import Path

import pandas as pd

from daskgamp.data.panel import Panel

# The file's `infl` and `realint` are left out: both are computed from `cpi`.
_CODES = {
    "realgdp": 5,
    "realcons": 5,
    "realinv": 5,
    "realgovt": 5,
    "realdpi": 5,
    "cpi": 6,
    "m1": 6,
    "tbilrate": 2,
    "unemp": 2,
    "pop": 6,
}


def demo_panel() -> Panel:
    """statsmodels' `macrodata`, with transformation codes."""
    # Importing statsmodels takes far longer than reading its file.
    package = find_spec("statsmodels")
    assert package is not None
    assert package.origin is not None
    table = pd.read_csv(Path(package.origin).parent / "datasets" / "macrodata" / "macrodata.csv")
    periods = pd.PeriodIndex.from_fields(year=table["year"], quarter=table["quarter"], freq="Q")
    return Panel(table[list(_CODES)].astype(float).set_axis(periods.rename("period")), pd.Series(_CODES))
