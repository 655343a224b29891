"""Paths of a direct model under constraints.

The copula's normal scores z are jointly N(0, Σ), and the constrained figures are functions h(z) of some of
them, z₁. `series.conditioning` moves those to z₁* to meet the constraints. Every other score follows by the
Gaussian regression

    z₂* = z₂ + Σ₂₁ Σ₁₁⁻¹ (z₁* − z₁)

The Kalman update takes all series at once. What it leaves of a gap is closed within that series, given the
others' scores, so the Newton steps cost only in proportion to the number of series.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp._memo import memoised
from daskgamp.forecasting.paths.chain import Chain
from daskgamp.series.conditioning import Update, kalman_update, refined
from daskgamp.series.measurements import STEP, Condition, Measurements

# The past says nothing of what comes with a rarer increment than this, so other series see no more of it.
_MOST_PASSED_ON = 3.5
# Constraints that pull twins apart would otherwise throw the other series anywhere.
_FURTHEST_RESPONSE = 6.0


class ConditionalScores:
    """A condition's series is a position in `chains`. `holes` has draws of each one's missing levels.

    `normals` (paths, conditions) give the soft conditions' errors. Making one raises an `InputError` if no
    path can meet the conditions.
    """

    def __init__(
        self,
        conditions: Sequence[Condition],
        chains: Sequence[Chain],
        holes: Sequence[Mapping[pd.Period, Floats]],
        normals: Floats,
    ) -> None:
        h = _OfScores(conditions, chains)
        self._chains, self._terms = chains, h.terms
        covariance = np.array([chain.weights(row) @ self._with_terms(chain) for chain, row in h.terms])
        self._precision = np.linalg.inv(covariance)
        self._baseline = np.column_stack([chain.scores(row) for chain, row in h.terms])
        # A hole's draws enter with no variance, so that they stay as they are.
        past = [holes[series][chains[series].first + row] for row, series in h.holes]
        draws = np.column_stack([self._baseline, *past])
        mean = np.append(np.zeros(len(covariance)), [np.median(one) for one in past])
        errors = (h.offsets(len(draws)) - h.sd * normals)[None]
        centre, padded = mean[None, None], np.pad(covariance, (0, len(past)))[None]
        x, _, errors = kalman_update(h, draws[None], errors, centre, padded)
        for series in range(len(chains)):
            rows = [at for at, one in enumerate(conditions) if one.series == series]
            own = _OfScores([conditions[at] for at in rows], chains)
            scores = [h.terms[term] for term in own.terms]
            columns = scores + [len(h.terms) + h.holes.index(hole) for hole in own.holes]
            given_others = np.pad(np.linalg.inv(self._precision[np.ix_(scores, scores)]), (0, len(own.holes)))
            start = Update(x[..., columns], np.zeros_like(x[..., columns]), errors[..., rows])
            x[..., columns] = refined(own, start, centre[..., columns], given_others[None]).x
        self._scores, self.chance = x[0, :, : len(covariance)], h.chance(draws)

    def levels(self, chain: Chain, row: int) -> Floats:
        return chain.levels(row, lambda term: chain.increments(term, self._term_scores(chain, term)))

    @memoised
    def _term_scores(self, chain: Chain, row: int) -> Floats:
        if (chain, row) in self._terms:
            return np.asarray(self._scores[:, self._terms[chain, row]])
        effects = chain.weights(row) @ self._with_terms(chain) @ self._precision
        own = [at for (other, _), at in self._terms.items() if other is chain]
        scores = self._scores[:, own]
        withheld = scores - scores.clip(-_MOST_PASSED_ON, _MOST_PASSED_ON)
        moved = chain.scores(row) + self._passed_on @ effects + withheld @ effects[own]
        furthest = np.abs(scores).max(initial=_FURTHEST_RESPONSE)
        return np.asarray(moved.clip(-furthest, furthest))

    @cached_property
    def _passed_on(self) -> Floats:
        """z₁* − z₁, as other series see it."""
        return np.asarray(self._scores.clip(-_MOST_PASSED_ON, _MOST_PASSED_ON) - self._baseline)

    @memoised
    def _with_terms(self, chain: Chain) -> Floats:
        """The covariance of a chain's innovations with z₁."""
        between = {other: chain.innovations.covariance(other.innovations) for other in self._chains}
        return np.column_stack([between[other] @ other.weights(row) for other, row in self._terms])


class _OfScores(Measurements):
    """h as a function of z₁, in the order of `terms`, and then of the levels in the `holes`."""

    def __init__(self, conditions: Sequence[Condition], chains: Sequence[Chain]) -> None:
        super().__init__(conditions, [chain.scale for chain in chains])
        self.is_linear = False
        cells = list(zip(self.periods.tolist(), self.series.tolist(), strict=True))
        self.holes = [(row, series) for row, series in cells if row < 0]
        drawn = [(chains[series], row) for row, series in cells if row >= 0]
        # Series by series, since an origin keeps only a few series' fits for their other horizons.
        by_series = sorted(drawn, key=lambda cell: chains.index(cell[0]))
        touched = dict.fromkeys((chain, term) for chain, row in by_series for term in chain.terms(row))
        self.terms = {key: place for place, key in enumerate(touched)}
        self._offsets = np.append(np.zeros(len(self.holes)), [chain.offset(row) for chain, row in drawn])
        self._sums = np.eye(len(cells), len(touched) + len(self.holes), len(touched))
        for place, (chain, row) in enumerate(drawn, len(self.holes)):
            for term, sign in chain.terms(row).items():
                self._sums[place, self.terms[chain, term]] = sign

    def gaps(self, cells: Floats) -> Floats:
        return super().gaps(self._offsets + self._increments(cells) @ self._sums.T)

    def jacobian(self, cells: Floats) -> Floats:
        increments = self._increments(cells)
        by_cell = super().jacobian(self._offsets + increments @ self._sums.T)
        by_increment = np.tensordot(by_cell, self._sums, 1)
        return np.asarray(by_increment * ((self._increments(cells + STEP) - increments) / STEP)[..., None, :])

    def _increments(self, scores: Floats) -> Floats:
        increments = scores.copy()
        for (chain, row), at in self.terms.items():
            increments[..., at] = chain.increments(row, scores[..., at])
        return increments
