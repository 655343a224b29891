"""What a cell of a backtest or a forecast keeps of its distribution."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from daskgamp.cluster.sweep.job import Variable
from daskgamp.errors import FitError
from daskgamp.forecasting.forecasters.context import Specification
from daskgamp.forecasting.paths.distribution import QUANTILES, Distribution

_SUMMARY_VARIABLES = {
    "forecast": Variable(),
    "quantiles": Variable(dims=("quantile",)),
    "converged": Variable("bool"),
    "notes": Variable("str"),
}


@dataclass(frozen=True)
class Summary:
    """What every cell keeps of its distribution. `members` are those of the combinations among the models."""

    members: Sequence[str]

    @classmethod
    def of(cls, spec: Specification) -> "Summary":
        names = (name for one in spec.capabilities.values() for name in one.members)
        return cls(list(dict.fromkeys(names)))

    @property
    def variables(self) -> dict[str, Variable]:
        return _SUMMARY_VARIABLES | ({"weights": Variable(dims=("member",))} if self.members else {})

    @property
    def coords(self) -> dict[str, Any]:
        return {"quantile": QUANTILES} | ({"member": self.members} if self.members else {})

    def values(self, distribution: Distribution) -> dict[str, Any]:
        values = {
            "forecast": distribution.mean,
            "quantiles": distribution.quantiles(QUANTILES),
            "converged": distribution.converged,
            "notes": "; ".join(distribution.notes),
        }
        require_finite(values["forecast"], values["quantiles"])
        if self.members and (weights := distribution.member_weights):
            values["weights"] = [weights.get(name, np.nan) for name in self.members]
        return values


def require_finite(*parts: Any) -> None:
    """Cells silence NumPy's own warnings, so this is where an overflow comes to light."""
    if not all(math.isfinite(part) if isinstance(part, float) else np.isfinite(part).all() for part in parts):
        raise FitError("The forecast is not finite. Check the target's last values, its kind and its code.")
