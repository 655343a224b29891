"""`auto` for a quarterly target in a monthly panel."""

from typing import ClassVar

from daskgamp.forecasting.known.quarter import Quarter
from daskgamp.forecasting.models.auto import Combination
from daskgamp.forecasting.models.nowcast.nowcaster import nowcast
from daskgamp.forecasting.paths.distribution import Distribution


class Auto(Combination):
    knows_kinds: ClassVar[bool] = True

    def nowcast(self, quarter: Quarter) -> Distribution:
        return nowcast(quarter)
