"""A predictive distribution: the mixture Σₖ weights[k] × t(means[k], scales[k], dof[k])."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from daskgamp._arrays import Floats
from daskgamp.errors import FitError
from daskgamp.forecasting.paths.distribution import Distribution

_GRID = np.linspace(-1, 1, 301)
# More levels than this, as for paths, are interpolated to about a thousandth of the spread.
_MOST_EXACT_QUANTILES = 250
_LARGEST_CLOSED_FORM_DOF = 12
_NEWTON_STEPS = 4
_NUMBERS = {int, float, np.float64}
_ROOT_OF_TAU = math.sqrt(math.tau)


class Predictive(Distribution):
    """A predictive distribution: one normal or Student-t component, or a mixture of them.

    Parameters
    ----------
    means, scales
        One number each, or one for each component.
    weights
        The components' weights, which are equal by default.
    dof
        The Student-t degrees of freedom, shared or one for each component. Infinity means normal.
    converged
        The fit's own verdict.
    drivers
        Names and their contributions to the mean, or a function that gives them when they are wanted.
    season
        The season's part of the mean.
    member_weights
        For a combination of models, the weight of each of its `members`.

    Examples
    --------
    >>> import daskgamp as dg
    >>> dg.Predictive([1.0, 3.0], 0.5, dof=5).mean
    2.0
    """

    def __init__(
        self,
        means: ArrayLike,
        scales: ArrayLike,
        *,
        weights: ArrayLike = 1.0,
        dof: ArrayLike = np.inf,
        converged: bool = True,
        drivers: Mapping[str, float] | Callable[[], Mapping[str, float]] | None = None,
        season: float = 0.0,
        member_weights: Mapping[str, float] | None = None,
    ) -> None:
        table, (least_scale, least_share, least_dof) = _components(means, scales, weights, dof)
        self.means, self.scales, self.weights, self.dof = table[0], table[1], table[2], table[3]
        if least_scale <= 0:
            raise FitError("A predictive distribution needs positive scales. Does the target ever vary?")
        if not least_share >= 0 or not least_dof > 1:
            raise FitError("A predictive distribution needs weights of 0 or more, and dof above 1.")
        self.converged = bool(converged)
        self.season = float(season)
        self.member_weights = dict(member_weights or {})
        self._drivers = drivers if callable(drivers) else dict(drivers or {})
        self._normal = least_dof == math.inf
        # A normal among t components is a t with so many degrees of freedom that no score can tell.
        self._dof = np.minimum(self.dof, 1e8)
        is_small = least_dof <= _LARGEST_CLOSED_FORM_DOF and least_dof.is_integer()
        self._whole_dof = int(least_dof) if is_small and (self.dof == least_dof).all() else 0

    @property
    def mean(self) -> float:
        return float(self.means[0] if len(self.means) == 1 else self.weights @ self.means)

    def log_density(self, x: ArrayLike) -> Floats:
        if normal := self._as_one_normal(x):
            return np.asarray(-0.5 * normal[0] * normal[0] - math.log(normal[1] * _ROOT_OF_TAU))
        terms = self._standard_log_density(self._standardize(x)) - np.log(self.scales)
        terms = np.where(self.weights > 0, terms, -np.inf)
        largest = terms.max(axis=-1)
        return np.asarray(largest + np.log(np.exp(terms - largest[..., None]) @ self.weights))

    def cdf(self, x: ArrayLike) -> Floats:
        if normal := self._as_one_normal(x):
            return np.asarray(0.5 * math.erfc(-normal[0] / math.sqrt(2)))
        return np.asarray(self._standard_cdf(self._standardize(x)) @ self.weights)

    def quantiles(self, levels: ArrayLike) -> Floats:
        if self._normal and len(self.means) == 1 and isinstance(levels, tuple):
            return self.means.item() + self.scales.item() * _normal_scores(levels)
        levels = np.asarray(levels, dtype=np.float64)
        if len(self.means) == 1 and (self._normal or levels.size <= _MOST_EXACT_QUANTILES):
            standard = special.ndtri(levels) if self._normal else special.stdtrit(self._dof[0], levels)
            return np.asarray(self.means[0] + self.scales[0] * standard)
        x = self._interpolated(levels)
        if levels.size > _MOST_EXACT_QUANTILES:
            return x
        grid, _, on_grid = self._grid
        above = np.searchsorted(on_grid, levels).clip(1, len(grid) - 1)
        low, high = grid[above - 1], grid[above]
        for _ in range(_NEWTON_STEPS):
            z = self._standardize(x)
            excess = self._standard_cdf(z) @ self.weights - levels
            if np.abs(excess).max(initial=0) < 1e-10:
                break
            low, high = np.where(excess < 0, x, low), np.where(excess < 0, high, x)
            density = np.exp(self._standard_log_density(z)) @ (self.weights / self.scales)
            stepped = x - excess / np.maximum(density, 1e-300)
            x = np.where((low <= stepped) & (stepped <= high), stepped, (low + high) / 2)
        return np.asarray(x)

    def rough_quantiles(self, levels: Floats) -> Floats:
        return self.quantiles(levels) if len(self.means) == 1 else self._interpolated(levels)

    def widened(self, scale: float) -> "Predictive":
        wider = Predictive(self.means, np.hypot(self.scales, scale), weights=self.weights, dof=self.dof)
        return wider.described_as(self)

    def crps(self, actual: float) -> float:
        if normal := self._as_one_normal(actual):
            at, scale = normal
            distance = at * math.erf(at / math.sqrt(2)) + 2 * math.exp(-0.5 * at * at) / _ROOT_OF_TAU
            return scale * (distance - 1 / math.sqrt(math.pi))
        z = self._standardize(actual)
        tail = 1.0 if self._normal else (self._dof + z**2) / (self._dof - 1)
        distances = z * (2 * self._standard_cdf(z) - 1) + 2 * tail * np.exp(self._standard_log_density(z))
        return float(self.weights @ (self.scales * distances) - self._half_mean_difference())

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        chosen = rng.choice(len(self.means), size=count, p=self.weights)
        return np.asarray(self.means[chosen] + self.scales[chosen] * rng.standard_t(self._dof[chosen]))

    def _interpolated(self, levels: Floats) -> Floats:
        """Against normal scores, the quantile function is nearly straight between the grid's points."""
        grid, _, on_grid = self._grid
        scores = special.ndtri(on_grid.clip(1e-15, 1 - 1e-15))
        return np.asarray(np.interp(special.ndtri(levels), scores, grid))

    def _half_mean_difference(self) -> float:
        if len(self.means) > 1:
            _, widths, below = self._grid
            return float(widths @ (below * (1 - below)))
        if self._normal:
            return float(self.scales[0] / np.sqrt(np.pi))
        dof = self._dof[0]
        betas = np.exp(special.betaln(0.5, dof - 0.5) - 2 * special.betaln(0.5, dof / 2))
        return float(self.scales[0] * 2 * np.sqrt(dof) / (dof - 1) * betas)

    @cached_property
    def _grid(self) -> tuple[Floats, Floats, Floats]:
        """Points that are dense in the body and reach far into the tails, their widths, and the CDF there."""
        center = self._weighted_median(self.means)
        offsets = np.abs(self.means - center)
        spread = self._weighted_median(offsets + self.scales)
        reach = np.arcsinh((offsets + self.scales * (9 if self._normal else 2000)).max() / spread)
        steps = reach * _GRID
        points = center + spread * np.sinh(steps)
        return points, spread * np.cosh(steps) * (2 * reach / (len(steps) - 1)), self.cdf(points)

    def _weighted_median(self, values: Floats) -> float:
        order = np.argsort(values)
        return float(values[order[np.searchsorted(self.weights[order].cumsum(), 0.5)]])

    def _as_one_normal(self, x: ArrayLike) -> tuple[float, float] | None:
        """The standardised value and the scale, where plain floats will do: arrays cost ten times as much."""
        if self._normal and len(self.means) == 1 and isinstance(x, float):
            scale = self.scales.item()
            return (float(x) - self.means.item()) / scale, scale
        return None

    def _standardize(self, x: ArrayLike) -> Floats:
        return np.asarray((np.asarray(x, dtype=np.float64)[..., None] - self.means) / self.scales)

    def _standard_cdf(self, z: Floats) -> Floats:
        if self._whole_dof:
            return _student_cdf(z, self._whole_dof)
        return np.asarray(special.ndtr(z) if self._normal else special.stdtr(self._dof, z))

    def _standard_log_density(self, z: Floats) -> Floats:
        if self._normal:
            return np.asarray(-0.5 * (z**2 + np.log(2 * np.pi)))
        dof = self._dof
        return np.asarray(
            -(dof + 1) / 2 * np.log1p(z**2 / dof) - np.log(dof) / 2 - special.betaln(0.5, dof / 2)
        )


@lru_cache(maxsize=8)
def _normal_scores(levels: tuple[float, ...]) -> Floats:
    return np.asarray(special.ndtri(levels))


def _components(*parts: Any) -> tuple[Floats, list[float]]:
    """Rows of means, scales, weights that add up to 1, and dof; with the least scale, weight and dof."""
    if _NUMBERS.issuperset(map(type, parts)) and math.isfinite(sum(parts[:3])):
        mean, scale, weight, dof = map(float, parts)  # A backtest makes thousands of these.
        return np.array([mean, scale, 1.0, dof])[:, None], [scale, weight or math.nan, dof]
    arrays = [np.asarray(part, dtype=np.float64) for part in parts]
    table = np.empty((4, *(np.broadcast(*arrays).shape or (1,))))
    table[0], table[1], table[2], table[3] = arrays
    if table.ndim != 2 or not np.isfinite(table[:3]).all():
        raise FitError("A predictive distribution needs vectors of finite means, scales and weights.")
    _, least_scale, least_weight, least_dof = table.min(axis=1).tolist()
    if (total := table[2].sum()) <= 0:
        return table, [least_scale, math.nan, least_dof]
    table[2] /= total
    return table, [least_scale, least_weight, least_dof]


def _student_cdf(z: Floats, dof: int) -> Floats:
    """The finite series for a whole number of degrees of freedom, at a tenth of the general cost."""
    tangent = z.clip(-1e100, 1e100) / np.sqrt(dof)
    cosine_squared = 1 / (1 + tangent * tangent)
    series: Floats | float = 1.0
    for order in range(dof - 2, 1, -2):
        series = 1 + (order - 1) / order * cosine_squared * series
    if dof % 2:
        return (0.5 + (np.arctan(tangent) + tangent * cosine_squared * series) / np.pi).clip(0, 1)
    return (0.5 + tangent * np.sqrt(cosine_squared) * series / 2).clip(0, 1)
