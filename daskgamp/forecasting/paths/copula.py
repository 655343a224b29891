"""The Gaussian copula of all targets' future innovations, by a wild bootstrap of their past ones.

    u[t] = √(1 − κ) Σₛ a[t, s] ξ[s] + √κ η[t]

a (`loadings`) holds a target's normalised past innovations, shifted by one date for each period t. ξ are
random signs that all targets share, so any two have their sample cross-correlations, though neither knows of
the other. The signs are renewed gradually, which tapers distant lags. η is the target's own normal draw, and
its share κ (`own`) shrinks the correlations. Draws have the shape (1 + periods, paths).
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from daskgamp._arrays import Floats, Ints
from daskgamp.cluster.sweep.grid import random_stream

_YEARS_KEPT = 30
# A correlation counts for 3/4 at half this lag, for 1/3 at this lag, and for nothing at twice this lag.
_RENEWAL_YEARS = 0.5
# A correlation from n innovations is shrunk by n / (n + this), which also keeps twins from being singular.
_SHRINKAGE = 6.0
# Sums of multiples of this are exact in single precision, so no BLAS or batch can change a bit.
_GRAIN = 2.0**-14
_TREND = "trend"


@dataclass(frozen=True)
class Innovations:
    """A target's coming innovations, of variance 1. The first is the error in its trend.

    `loadings` have, for each set of shared signs, a row for each innovation. `own` is the variance left.
    """

    loadings: dict[int | str, NDArray[np.float32]]
    own: float
    count: int

    @classmethod
    def of(cls, past: Floats, last: int, coming: Ints, step: int, year: int) -> "Innovations":
        """Dates count the panel's rows from the origin. `past` ones are `step` apart, and end at `last`."""
        kept, renewal = _YEARS_KEPT * year, max(round(_RENEWAL_YEARS * year), 1)
        # A quarter's innovation stands for the months on either side of its date too.
        dates = last + step // 2 + np.arange(1 - step * len(past), 1)
        inside = (dates > -kept) & (dates <= 0)
        history = np.zeros(kept)
        history[dates[inside] - 1] = np.repeat(past, step)[inside]
        if not history.any():
            return cls({}, 1.0, 1 + len(coming))
        history /= np.linalg.norm(history)
        effective_count = 3 / (step * (history**4).sum())
        own = _SHRINKAGE / (_SHRINKAGE + effective_count)
        blank = np.zeros((1 + len(coming), kept + 2 * renewal))
        loadings: dict[int | str, Floats] = {_TREND: blank.copy()}
        yearly = np.convolve(history, np.ones(2 * renewal))
        loadings[_TREND][0, :-1] = yearly / np.linalg.norm(yearly)
        for row, date in enumerate(coming.tolist(), 1):
            number, since = divmod(date, renewal)
            angle = np.pi / 2 * since / renewal
            for signs, weight, shift in (
                (number, np.cos(angle), since),
                (number + 1, np.sin(angle), since - renewal),
            ):
                if signs not in loadings:
                    loadings[signs] = blank.copy()
                loadings[signs][row, renewal - shift :][:kept] = weight * history
        grains = np.sqrt(1 - own) / _GRAIN
        rounded = {key: (np.rint(one * grains) * _GRAIN).astype(np.float32) for key, one in loadings.items()}
        return cls(rounded, own, len(blank))

    def draw(self, paths: int, seed: int, rng: np.random.Generator) -> Floats:
        """`seed` gives the shared signs, and `rng` the target's own part. More periods only add rows."""
        draws = np.sqrt(self.own) * rng.standard_normal((self.count, paths))
        shared = np.zeros(draws.shape, np.float32)
        for key, loadings in self.loadings.items():
            rows = loadings.any(axis=1)
            shared[rows] += loadings[rows] @ _signs(seed, key, loadings.shape[1], paths).astype(np.float32)
        return draws + shared

    def covariance(self, other: "Innovations") -> Floats:
        total = self.own * np.eye(self.count) if other is self else np.zeros((self.count, other.count))
        for key in self.loadings:
            if key in other.loadings:
                total += self.loadings[key].astype(np.float64) @ other.loadings[key].T
        return total


@lru_cache(maxsize=16)
def _signs(seed: int, key: int | str, dates: int, paths: int) -> NDArray[np.int8]:
    bits = np.unpackbits(
        np.frombuffer(random_stream(seed, "signs", {"set": key}).bytes(dates * paths // 8 + 1), np.uint8)
    )
    return 2 * bits[: dates * paths].reshape(dates, paths).astype(np.int8) - 1
