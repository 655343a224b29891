"""What a model can do. Ours state it, and a user's own shows it by its methods."""

from dataclasses import dataclass, replace
from typing import Any

from daskgamp.errors import InputError


@dataclass(frozen=True)
class Capabilities:
    joint: bool = False  # it has `forecast_paths`, in place of `forecast`
    nowcasts: bool = False  # it forecasts a quarterly target from months
    takes_years: bool = True  # it forecasts yearly series
    takes_variables: bool = False
    needs_predictors: bool = False
    knows_kinds: bool = False  # it keeps a series within the range of its kind, and not just of its code
    bounded_tails: bool = False  # the mean of a level exists, though its logarithm was forecast
    has_long_run: bool = False  # its far horizons follow the trend and gap model, and so any anchors
    spreads_fit: bool = False  # over the workers, so that its cells need none
    is_random: bool = True  # it draws from its `rng`
    members: tuple[str, ...] = ()  # of a combination

    def require_nowcasts(self, label: str, series: str) -> None:
        if not self.nowcasts:
            raise InputError(
                f"{label} cannot forecast a quarterly target, {series}, from monthly data. Choose auto, ar, "
                "var or a model of your own with forecast_paths, or give only quarterly data."
            )


def capabilities_of(model: Any) -> Capabilities:
    """The adapter of the released protocols: nothing else asks a model what it is."""
    if isinstance(own := vars(type(model)).get("capabilities"), Capabilities):
        return own
    # A subclass of ours may draw where its parent does not, and may have gained methods.
    inherited, joint = getattr(model, "capabilities", None), hasattr(model, "forecast_paths")
    stated = inherited if isinstance(inherited, Capabilities) else Capabilities()
    return replace(
        stated,
        joint=joint,
        nowcasts=joint or hasattr(model, "nowcast"),
        takes_variables=joint or stated.takes_variables,
        is_random=True,
        members=tuple(getattr(model, "members", stated.members)),
    )
