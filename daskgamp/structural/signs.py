"""Draws that meet sign, zero and narrative restrictions (Arias, Rubio-Ramírez and Waggoner, 2018).

A candidate is a draw of Σ, B and Q together, and is rejected as a whole. Each column of Q is uniform on the
sphere that its zeros and the earlier columns leave. The cheapest restrictions come first, and B is drawn only
for the candidates that pass those on impact.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from daskgamp._arrays import Bools, Floats
from daskgamp.structural.identification import Draws
from daskgamp.structural.posterior import Posterior, Regression
from daskgamp.structural.responses import impulse_responses
from daskgamp.structural.restrictions import Contribution, Restriction, Scheme, Share, ShockSign, Sign
from daskgamp.structural.weights import narrative_weights, zero_weights

# The search ends after this many candidates, plus so many for each draw that it has found.
_PATIENCE, _PATIENCE_A_DRAW = 1_000_000, 100_000
_FEWEST_AT_ONCE, _MOST_AT_ONCE, _COEFFICIENTS_AT_ONCE = 256, 4096, 4_000_000


@dataclass(frozen=True)
class Restricted:
    """Restrictions on the series that are `cumulated` (n,) apply to their cumulated responses."""

    regression: Regression
    scheme: Scheme
    cumulated: Bools

    @cached_property
    def on_impact(self) -> list[Sign | Share]:
        """In the order of the columns of Q."""
        signs = [one._replace(horizons=[0]) for one in self._signs if 0 in one.horizons]
        shares = [one for one in self.scheme.restrictions if isinstance(one, Share)]
        return sorted([*signs, *shares], key=lambda one: self.scheme.order.index(one.shock))

    @cached_property
    def later(self) -> list[Sign]:
        signs = [one._replace(horizons=[h for h in one.horizons if h]) for one in self._signs]
        return [one for one in signs if one.horizons]

    @cached_property
    def tests(self) -> list[Restriction]:
        """What can reject a candidate, in the order in which it is tried."""
        return [*self.on_impact, *self.later, *self.scheme.narrative]

    @property
    def _signs(self) -> list[Sign]:
        return [one for one in self.scheme.restrictions if isinstance(one, Sign) and one.sign]

    def draw(self, posterior: Posterior, count: int, rng: np.random.Generator) -> Draws:
        found: list[_Candidates] = []
        tried = passed = 0
        most = np.clip(_COEFFICIENTS_AT_ONCE // posterior.mean.size, _FEWEST_AT_ONCE, _MOST_AT_ONCE)
        while passed < count and tried < _PATIENCE + _PATIENCE_A_DRAW * passed:
            expected = (count - passed) * (tried + 1) // (passed + 1)
            size = int(np.clip(expected, _FEWEST_AT_ONCE, most))
            found.append(_Candidates(self, posterior, size, rng))
            tried, passed = tried + size, passed + len(found[-1].factors)
        coefficients, factors, rotations = (
            np.concatenate([getattr(one, name) for one in found])[:count]
            for name in ("coefficients", "factors", "rotations")
        )
        weights = self._weights(coefficients, factors, rotations, rng) if passed else np.ones(0)
        rejected = np.sum([one.rejected for one in found], axis=0)
        return Draws(coefficients, factors, rotations[:, :, : self.scheme.shocks], weights, passed, rejected)

    def responses(self, coefficients: Floats, impact: Floats, length: int) -> Floats:
        return impulse_responses(coefficients, self.regression.lags, impact, length, self.cumulated)

    def _weights(
        self, coefficients: Floats, factors: Floats, rotations: Floats, rng: np.random.Generator
    ) -> Floats:
        scheme, lags, weights = self.scheme, self.regression.lags, np.ones(len(factors))
        if zeros := [horizon for shock in range(scheme.shocks) for horizon, _ in scheme.zeros(shock)]:
            responses = impulse_responses(coefficients, lags, factors, max(zeros) + 1)
            weights *= zero_weights(scheme, responses, rotations, lags, self.cumulated)
        if spans := [len(one.rows) for one in scheme.narrative]:
            weights *= narrative_weights(
                scheme, self.responses(coefficients, factors @ rotations, max(spans)), rng
            )
        return weights


class _Candidates:
    """Making it draws `count` candidates, and leaves those that pass every test."""

    def __init__(self, of: Restricted, posterior: Posterior, count: int, rng: np.random.Generator) -> None:
        self._of, self._posterior, self._rng = of, posterior, rng
        scheme, n = of.scheme, len(posterior.scale)
        self.rejected = np.zeros(len(of.tests), np.int64)
        self.factors = posterior.factors(count, rng)
        self.coefficients = np.empty((count, n, 0))
        # A contribution is compared with those of the shocks that have no name, so it needs all of Q.
        self.rotations = np.zeros((count, n, n if scheme.narrative else scheme.shocks))
        for shock in scheme.order:
            self._draw_column(shock, scheme.zeros(shock))
            self._test_impact(shock)
        self._draw_coefficients()
        if of.later:
            self._test_later()
        if scheme.narrative:
            for shock in range(scheme.shocks, n):
                self._draw_column(shock, [])
            self._test_narrative()

    def _draw_coefficients(self) -> None:
        if not self.coefficients.shape[2]:
            self.coefficients = self._posterior.coefficients(self.factors, self._rng)

    def _draw_column(self, shock: int, zeros: list[tuple[int, int]]) -> None:
        """A normal vector, projected off the columns so far and the rows of its zeros."""
        basis = self.rotations[:, :, self.rotations[:1].any(axis=(0, 1))]
        if zeros and len(basis):
            horizons, series = np.transpose(zeros)
            if horizons.max():
                self._draw_coefficients()
            rows = self._of.responses(self.coefficients, self.factors, horizons.max() + 1)[
                :, horizons, series
            ]
            basis = np.linalg.qr(np.concatenate([basis, rows.mT], axis=2)).Q
        column = self._rng.standard_normal(self.factors.shape[:2])
        column -= np.einsum("dij,dj->di", basis, np.einsum("dij,di->dj", basis, column))
        self.rotations[:, :, shock] = column / np.sqrt(np.einsum("di,di->d", column, column))[:, None]

    def _test_impact(self, shock: int) -> None:
        tests = [one for one in self._of.on_impact if one.shock == shock]
        impact = np.einsum("dij,dj->di", self.factors, self.rotations[:, :, shock])
        # q and −q are equally likely, and only one of them can meet the first sign.
        if first := next((one for one in tests if isinstance(one, Sign)), None):
            flips = first.sign * np.sign(impact[:, first.series, None])
            self.rotations[:, :, shock] *= flips
            impact *= flips

        def holds(one: Sign | Share) -> Bools:
            own = impact[:, one.series]
            if isinstance(one, Sign):
                return one.sign * own > 0
            return np.asarray(own**2 >= one.least * (self.factors[:, one.series] ** 2).sum(axis=1))

        self._keep([(one, holds(one)) for one in tests])

    def _test_later(self) -> None:
        tests, impact = self._of.later, self.factors @ self.rotations[:, :, : self._of.scheme.shocks]
        responses = self._of.responses(self.coefficients, impact, max(max(one.horizons) for one in tests) + 1)
        signed = (one.sign * responses[:, list(one.horizons), one.series, one.shock] for one in tests)
        self._keep(
            [(one, np.asarray((values > 0).all(axis=1))) for one, values in zip(tests, signed, strict=True)]
        )

    def _test_narrative(self) -> None:
        regression, tests = self._of.regression, self._of.scheme.narrative
        impact, rows = self.factors @ self.rotations, sorted({row for one in tests for row in one.rows})
        shocks = np.linalg.solve(impact, regression.y[rows].T - self.coefficients @ regression.x[rows].T)
        responses = self._of.responses(self.coefficients, impact, max(len(one.rows) for one in tests))

        def holds(one: ShockSign | Contribution) -> Bools:
            own = np.asarray(shocks[:, :, np.searchsorted(rows, one.rows)], float)
            if isinstance(one, ShockSign):
                return np.asarray((one.sign * own[:, one.shock] > 0).all(axis=1))
            return one.holds(responses, own[..., None])[:, 0]

        self._keep([(one, holds(one)) for one in tests])

    def _keep(self, outcomes: list[tuple[Restriction, Bools]]) -> None:
        kept = np.ones(len(self.factors), bool)
        for test, holds in outcomes:
            self.rejected[self._of.tests.index(test)] += np.count_nonzero(kept & ~holds)
            kept &= holds
        self.factors, self.coefficients = self.factors[kept], self.coefficients[kept]
        self.rotations = self.rotations[kept]
