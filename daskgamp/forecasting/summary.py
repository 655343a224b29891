"""What a cell of a backtest or a forecast keeps of its distribution."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from daskgamp.errors import FitError
from daskgamp.forecasting.paths.distribution import QUANTILES, Distribution


def summary_of(distribution: Distribution, members: Sequence[str]) -> dict[str, Any]:
    values = {
        "forecast": distribution.mean,
        "quantiles": distribution.quantiles(QUANTILES),
        "converged": distribution.converged,
        "notes": "; ".join(distribution.notes),
    }
    require_finite(values["forecast"], values["quantiles"])
    if members and (weights := distribution.member_weights):
        values["weights"] = [weights.get(name, np.nan) for name in members]
    return values


def require_finite(*parts: Any) -> None:
    """Cells silence NumPy's own warnings, so this is where an overflow comes to light."""
    if not all(math.isfinite(part) if isinstance(part, float) else np.isfinite(part).all() for part in parts):
        raise FitError("The forecast is not finite. Check the target's last values, its kind and its code.")
