"""Paths of direct models that meet a scenario.

The links of all chains have jointly normal scores. Each path's scores move by the least that meets the
assumptions, which for assumed levels is an exact draw from the conditional distribution. Other figures are
nearly linear in the scores, and a few Newton steps meet them too.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp.forecasting.paths.chain import FURTHEST_SCORE, Chain
from daskgamp.forecasting.paths.units import Formula
from daskgamp.forecasting.scenarios.constraints import Constraint, chance_of, contradiction

# The past says nothing of what comes with a rarer move than this, so other series see no more of it.
_MOST_PASSED_ON = 3.5
# Assumptions that pull twins apart would otherwise throw the other series anywhere.
_FURTHEST_RESPONSE = 6.0
_MOST_STEPS, _PATHS_AT_ONCE = 80, 250
_STEP = 1e-6  # of a finite difference
_TOLERANCE, _AGREEMENT = 1e-9, 1e-7  # relative to a figure, or to 1 if that is more
_RIDGE = 1e-11  # lets assumptions repeat each other


class Assumed(NamedTuple):
    """`past` gives the draws of a level from before the chain."""

    constraint: Constraint
    formula: Formula
    chain: Chain
    past: Callable[[pd.Period], Floats]

    @property
    def is_pinned(self) -> bool:
        """Whether it fixes one period's level."""
        return not self.constraint.sd and self.constraint.unit == "level" and len(self.formula.needs) == 1


class Conditioned:
    """Making one raises an `InputError` if no path can meet the assumptions."""

    def __init__(self, assumed: Sequence[Assumed], rng: np.random.Generator) -> None:
        self.assumed, self._figures = assumed, _Figures(assumed)
        self._pinned = {
            (one.chain, one.formula.averaged[0]): one.constraint.value for one in assumed if one.is_pinned
        }
        self._responses: dict[tuple[Chain, int], Floats] = {}
        self._covariances: dict[Chain, Floats] = {}
        links = self._figures.links
        self._covariance = np.array([chain.weights(row) @ self._with_links(chain) for chain, row in links])
        self._precision = np.linalg.inv(self._covariance)
        self._baseline = np.column_stack([chain.scores(row) for chain, row in links])
        self._scores = self._solved(rng)

    @property
    def chance(self) -> float:
        figures = self._figures
        return chance_of(figures.gaps(self._baseline, figures.past), figures.sd)

    def levels(self, chain: Chain, period: pd.Period) -> Floats:
        if (chain, period) in self._pinned:
            return np.full(chain.paths, self._pinned[chain, period])
        return chain.levels(chain.row(period), lambda link: chain.moves(link, self._link_scores(chain, link)))

    def _link_scores(self, chain: Chain, row: int) -> Floats:
        if (chain, row) in self._figures.links:
            return np.asarray(self._scores[:, self._figures.links[chain, row]])
        if (chain, row) not in self._responses:
            effects = chain.weights(row) @ self._with_links(chain) @ self._precision
            is_own = np.array([other is chain for other, _ in self._figures.links])
            seen = np.where(is_own, self._scores, self._scores.clip(-_MOST_PASSED_ON, _MOST_PASSED_ON))
            scores = chain.scores(row) + (seen - self._baseline) @ effects
            furthest = max(_FURTHEST_RESPONSE, np.abs(seen).max())
            self._responses[chain, row] = scores.clip(-furthest, furthest)
        return self._responses[chain, row]

    def _with_links(self, chain: Chain) -> Floats:
        """The covariance of a chain's surprises with the scores that the assumptions touch."""
        if chain not in self._covariances:
            others = dict.fromkeys(one.chain for one in self.assumed)
            between = {other: chain.surprises.covariance(other.surprises) for other in others}
            columns = [between[other] @ other.weights(row) for other, row in self._figures.links]
            self._covariances[chain] = np.column_stack(columns)
        return self._covariances[chain]

    def _solved(self, rng: np.random.Generator) -> Floats:
        """By path and link. All paths start from one linear step, which is taken at the likeliest path."""
        figures, baseline = self._figures, self._baseline
        errors = figures.sd * rng.standard_normal((len(baseline), len(figures.sd)))
        typical, origin = np.median(figures.past, axis=0, keepdims=True), np.zeros((1, baseline.shape[1]))
        centre = self._meet(origin, np.zeros_like(errors[:1]), typical)
        for _ in range(2):
            centre = self._meet(
                *self._linear_step(origin, np.zeros_like(errors[:1]), centre, typical), typical
            )
        scores, errors = self._linear_step(baseline, errors, centre, typical)
        for start in range(0, len(scores), _PATHS_AT_ONCE):
            some = slice(start, start + _PATHS_AT_ONCE)
            scores[some] = self._meet(scores[some], errors[some], figures.past[some])
        return scores

    def _linear_step(
        self, scores: Floats, errors: Floats, about: Floats, past: Floats
    ) -> tuple[Floats, Floats]:
        gaps, (slopes,) = self._figures.gaps(about, past), self._figures.slopes(about, past)
        pull, slack = self._least_move(slopes, (gaps - errors - (scores - about) @ slopes.T).T)
        return scores + pull.T, errors + slack.T

    def _least_move(self, slopes: Floats, gaps: Floats) -> tuple[Floats, Floats]:
        """Of the scores, and of the soft assumptions' errors, that closes each column of `gaps`."""
        spread, variances = slopes @ self._covariance, self._figures.sd**2
        gram = spread @ slopes.mT
        diagonal = np.einsum("...jj->...j", gram)
        diagonal += variances + _RIDGE * diagonal + 1e-200
        weights = np.linalg.solve(gram, gaps)
        return spread.mT @ weights, variances[:, None] * weights

    def _meet(self, scores: Floats, errors: Floats, past: Floats) -> Floats:
        figures, scores, errors = self._figures, scores.copy(), errors.copy()
        active, share = np.arange(len(scores)), np.ones((len(scores), 1))
        with np.errstate(all="ignore"):
            gaps = figures.gaps(scores, past) - errors
            for _ in range(_MOST_STEPS):
                if not len(active := active[figures.unmet(gaps[active], _TOLERANCE).any(axis=1)]):
                    break
                now = scores[active]
                pull, slack = (
                    one[..., 0]
                    for one in self._least_move(figures.slopes(now, past[active]), gaps[active, :, None])
                )
                # A step may double a score but no more, since near a bound a slope says little.
                reach = np.maximum(np.abs(now).max(axis=1, keepdims=True), FURTHEST_SCORE)
                taken = share[active] * np.minimum(reach / np.abs(pull).max(axis=1, keepdims=True), 1)
                tried = now + taken * pull, errors[active] + taken * slack
                after = figures.gaps(tried[0], past[active]) - tried[1]
                better = figures.size(after) < figures.size(gaps[active])
                share[active] = np.where(better[:, None], 1.0, share[active] / 2)
                kept = active[better]
                scores[kept], errors[kept], gaps[kept] = tried[0][better], tried[1][better], after[better]
        if (unmet := figures.unmet(gaps, _AGREEMENT).any(axis=0)).any():
            raise contradiction(str(self.assumed[np.flatnonzero(unmet)[-1]].constraint))
        return scores


class _Figures:
    """The assumed figures as a function of the scores that they touch. Arrays have a row for each path."""

    def __init__(self, assumed: Sequence[Assumed]) -> None:
        self._formulas = [one.formula for one in assumed]
        self._values = np.array(
            [
                one.chain.inside(one.constraint.value) if one.is_pinned else one.constraint.value
                for one in assumed
            ]
        )
        self.sd = np.array([one.constraint.sd for one in assumed])
        needed = dict.fromkeys((one.chain, one.chain.row(at)) for one in assumed for at in one.formula.needs)
        self._levels = {key: place for place, key in enumerate(key for key in needed if key[1] >= 0)}
        touched = dict.fromkeys((chain, link) for chain, row in self._levels for link in chain.links(row))
        self.links = {key: place for place, key in enumerate(touched)}
        self._sums = np.zeros((len(self._levels), len(self.links)))
        for (chain, row), place in self._levels.items():
            for link, sign in chain.links(row).items():
                self._sums[place, self.links[chain, link]] = sign
        # Each figure compares two means, which have a drawn part and a past one.
        self._means = np.zeros((2, len(assumed), len(self._levels)))
        self.past = np.zeros((assumed[0].chain.paths, 2, len(assumed)))
        for figure, (_, formula, chain, past) in enumerate(assumed):
            for side, periods in enumerate((formula.compared, formula.averaged)):
                for period in periods:
                    if chain.row(period) < 0:
                        self.past[:, side, figure] += past(period) / len(periods)
                    else:
                        self._means[side, figure, self._levels[chain, chain.row(period)]] = 1 / len(periods)

    def gaps(self, scores: Floats, past: Floats) -> Floats:
        """How far each figure is below its assumed value."""
        return self._values - self._combined(
            self._sides(self._bounded(self._moves(scores) @ self._sums.T), past)
        )

    def slopes(self, scores: Floats, past: Floats) -> Floats:
        """By path, figure and link."""
        moves = self._moves(scores)
        free = moves @ self._sums.T
        levels = self._bounded(free)
        sides = self._sides(levels, past)
        figures, steps = self._combined(sides), _STEP * (np.abs(sides) + _STEP)
        by_level = sum(
            ((self._combined(sides + steps * one[:, None]) - figures) / steps[:, side])[..., None]
            * self._means[side]
            for side, one in enumerate(np.eye(2))
        )
        free_steps = _STEP * (np.abs(free) + 1)
        by_move = (
            by_level * ((self._bounded(free + free_steps) - levels) / free_steps)[:, None]
        ) @ self._sums
        return np.asarray(by_move * ((self._moves(scores + _STEP) - moves) / _STEP)[:, None])

    def size(self, gaps: Floats) -> Floats:
        return np.asarray(((gaps / np.maximum(np.abs(self._values), 1)) ** 2).sum(axis=1))

    def unmet(self, gaps: Floats, tolerance: float) -> np.ndarray:
        return ~(np.abs(gaps) <= tolerance * np.maximum(np.abs(self._values), 1))

    def _moves(self, scores: Floats) -> Floats:
        return np.column_stack([chain.moves(row, scores[:, at]) for (chain, row), at in self.links.items()])

    def _bounded(self, free: Floats) -> Floats:
        return np.column_stack(
            [chain.level_from(row, free[:, at]) for (chain, row), at in self._levels.items()]
        )

    def _sides(self, levels: Floats, past: Floats) -> Floats:
        return past + (levels @ self._means.mT).swapaxes(0, 1)

    def _combined(self, sides: Floats) -> Floats:
        return np.column_stack([one.combine(*sides[:, :, at].T) for at, one in enumerate(self._formulas)])
