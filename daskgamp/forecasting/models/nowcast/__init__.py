"""Models for a quarterly target in a monthly panel."""

from daskgamp.forecasting.models.nowcast.benchmark import QuarterlyAR
from daskgamp.forecasting.models.nowcast.nowcaster import Nowcaster

__all__ = ["Nowcaster", "QuarterlyAR"]
