"""A predictive distribution: a mixture of normal or Student-t components."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from daskgamp._arrays import Floats
from daskgamp.errors import FitError

_GRID_POINTS = 301
_NEWTON_STEPS = 4


class Predictive:
    """One component, or a mixture with `weights` (equal by default).

    `dof` is the Student-t degrees of freedom, shared or one for each component; infinity means normal.
    `converged` is the fit's own verdict. `drivers` maps names to their contributions to the mean.
    """

    def __init__(
        self,
        means: ArrayLike,
        scales: ArrayLike,
        *,
        weights: ArrayLike = 1.0,
        dof: ArrayLike = np.inf,
        converged: bool = True,
        drivers: Mapping[str, float] | None = None,
    ) -> None:
        parts = (np.atleast_1d(np.asarray(part, dtype=np.float64)) for part in (means, scales, weights, dof))
        self.means, self.scales, shares, self.dof = np.broadcast_arrays(*parts)
        if self.means.ndim != 1 or not np.isfinite(self.means + self.scales + shares).all():
            raise FitError("A predictive distribution needs vectors of finite means, scales and weights.")
        if self.scales.min() <= 0:
            raise FitError("A predictive distribution needs positive scales. Does the target ever vary?")
        if shares.min() < 0 or shares.sum() <= 0 or not (self.dof > 1).all():
            raise FitError("A predictive distribution needs weights of 0 or more, and dof above 1.")
        self.weights: Floats = shares / shares.sum()
        self.converged = bool(converged)
        self.drivers = dict(drivers or {})
        self._normal = bool(np.isinf(self.dof).all())
        # A normal among t components is a t with so many degrees of freedom that no score can tell.
        self._dof = np.minimum(self.dof, 1e8)

    @property
    def mean(self) -> float:
        return float(self.weights @ self.means)

    def log_density(self, x: ArrayLike) -> Floats:
        terms = self._standard_log_density(self._standardize(x)) - np.log(self.scales)
        terms = np.where(self.weights > 0, terms, -np.inf)
        largest = terms.max(axis=-1)
        return np.asarray(largest + np.log(np.exp(terms - largest[..., None]) @ self.weights))

    def cdf(self, x: ArrayLike) -> Floats:
        return np.asarray(self._standard_cdf(self._standardize(x)) @ self.weights)

    def quantiles(self, levels: ArrayLike) -> Floats:
        levels = np.asarray(levels, dtype=np.float64)
        if len(self.means) == 1:
            standard = special.ndtri(levels) if self._normal else special.stdtrit(self._dof[0], levels)
            return np.asarray(self.means[0] + self.scales[0] * standard)
        grid, _ = self._grid()
        on_grid = self.cdf(grid)
        above = np.searchsorted(on_grid, levels).clip(1, len(grid) - 1)
        low, high, x = grid[above - 1], grid[above], np.interp(levels, on_grid, grid)
        for _ in range(_NEWTON_STEPS):
            excess = self.cdf(x) - levels
            low, high = np.where(excess < 0, x, low), np.where(excess < 0, high, x)
            stepped = x - excess / np.exp(self.log_density(x)).clip(min=1e-300)
            x = np.where((low <= stepped) & (stepped <= high), stepped, (low + high) / 2)
        return np.asarray(x)

    def crps(self, actual: float) -> float:
        """E|X − actual| − ½ E|X − X′|. Only a mixture's second term needs quadrature."""
        z = self._standardize(actual)
        tail = 1.0 if self._normal else (self._dof + z**2) / (self._dof - 1)
        distances = z * (2 * self._standard_cdf(z) - 1) + 2 * tail * np.exp(self._standard_log_density(z))
        return float(self.weights @ (self.scales * distances) - self._half_mean_difference())

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        chosen = rng.choice(len(self.means), size=count, p=self.weights)
        return np.asarray(self.means[chosen] + self.scales[chosen] * rng.standard_t(self._dof[chosen]))

    def _half_mean_difference(self) -> float:
        if len(self.means) > 1:
            grid, widths = self._grid()
            below = self.cdf(grid)
            return float(widths @ (below * (1 - below)))
        if self._normal:
            return float(self.scales[0] / np.sqrt(np.pi))
        dof = self._dof[0]
        betas = np.exp(special.betaln(0.5, dof - 0.5) - 2 * special.betaln(0.5, dof / 2))
        return float(self.scales[0] * 2 * np.sqrt(dof) / (dof - 1) * betas)

    def _grid(self) -> tuple[Floats, Floats]:
        """Points that are dense in the body and reach far into the tails, with their widths."""
        center = self._weighted_median(self.means)
        offsets = np.abs(self.means - center)
        spread = self._weighted_median(offsets + self.scales)
        reach = np.arcsinh((offsets + self.scales * (9 if self._normal else 2000)).max() / spread)
        steps, step = np.linspace(-reach, reach, _GRID_POINTS, retstep=True)
        return center + spread * np.sinh(steps), spread * np.cosh(steps) * step

    def _weighted_median(self, values: Floats) -> float:
        order = np.argsort(values)
        return float(values[order[np.searchsorted(self.weights[order].cumsum(), 0.5)]])

    def _standardize(self, x: ArrayLike) -> Floats:
        return np.asarray((np.asarray(x, dtype=np.float64)[..., None] - self.means) / self.scales)

    def _standard_cdf(self, z: Floats) -> Floats:
        return np.asarray(special.ndtr(z) if self._normal else special.stdtr(self._dof, z))

    def _standard_log_density(self, z: Floats) -> Floats:
        if self._normal:
            return np.asarray(-0.5 * (z**2 + np.log(2 * np.pi)))
        dof = self._dof
        return np.asarray(
            -(dof + 1) / 2 * np.log1p(z**2 / dof) - np.log(dof) / 2 - special.betaln(0.5, dof / 2)
        )
