"""What every predictive distribution answers, whether it is exact, drawn or given by quantiles."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Self, TypeAlias

from numpy.typing import ArrayLike

from daskgamp._arrays import Floats

# The levels of the quantiles that every result keeps.
QUANTILES = (0.025, 0.05, 0.1, 0.16, 0.25, 0.5, 0.75, 0.84, 0.9, 0.95, 0.975)
# A function is called only when the drivers are wanted, which in a backtest is never.
Drivers: TypeAlias = Mapping[str, float] | Callable[[], Mapping[str, float]]
# After a target's name, it labels the driver that is the target's own past.
OWN_TERMS = " (own terms)"


class Distribution(ABC):
    """One figure's distribution, and what its model has to say about it.

    `converged` is the fit's own verdict, and `notes` are its remarks. `drivers` are names and their
    contributions to the mean, and `season` is the season's part of it. A combination has `member_weights`.
    """

    converged: bool = True
    notes: Sequence[str] = ()
    season: float = 0.0
    member_weights: Mapping[str, float] = {}
    _drivers: Drivers = {}  # noqa: RUF012

    @property
    @abstractmethod
    def mean(self) -> float: ...

    @abstractmethod
    def quantiles(self, levels: ArrayLike) -> Floats: ...

    @abstractmethod
    def cdf(self, x: ArrayLike) -> Floats: ...

    @abstractmethod
    def log_density(self, x: ArrayLike) -> Floats: ...

    @abstractmethod
    def crps(self, actual: float) -> float:
        """The ranked probability score, `E|X − actual| − ½ E|X − X′|`."""

    @abstractmethod
    def widened(self, scale: float) -> "Distribution":
        """With an independent error of about this standard deviation added. It keeps its shape."""

    def rough_quantiles(self, levels: Floats) -> Floats:
        """Right to about a thousandth of the spread, where that is quicker than `quantiles`."""
        return self.quantiles(levels)

    @property
    def drivers(self) -> Mapping[str, float]:
        if callable(self._drivers):
            self._drivers = dict(self._drivers())
        return self._drivers

    @drivers.setter
    def drivers(self, drivers: Mapping[str, float]) -> None:
        self._drivers = dict(drivers)

    def described(
        self,
        *,
        converged: bool | None = None,
        drivers: Drivers | None = None,
        season: float | None = None,
        member_weights: Mapping[str, float] | None = None,
        notes: Sequence[str] | None = None,
    ) -> Self:
        """A copy, with whatever is given in place of its own."""
        new = object.__new__(type(self))  # `copy` takes five times as long.
        vars(new).update(vars(self))
        if converged is not None:
            new.converged = bool(converged)
        if drivers is not None:
            new._drivers = drivers
        if season is not None:
            new.season = float(season)
        if member_weights is not None:
            new.member_weights = dict(member_weights)
        if notes is not None:
            new.notes = notes
        return new

    def described_as(self, other: "Distribution") -> Self:
        return self.described(
            converged=other.converged,
            drivers=other._drivers,  # noqa: SLF001  unevaluated
            season=other.season,
            member_weights=other.member_weights,
            notes=other.notes,
        )


# What a backtest keeps of how a distribution met its outcome. `scoring.columns` sums these up.
SCORES: dict[str, Callable[[Distribution, float], float]] = {
    "log_score": lambda distribution, actual: float(distribution.log_density(actual)),
    "crps": lambda distribution, actual: distribution.crps(actual),
    "pit": lambda distribution, actual: float(distribution.cdf(actual)),
}
