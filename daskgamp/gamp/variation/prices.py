"""What a term must add to the log marginal likelihood to be kept.

A regressor's price grows with the logarithm of the number of candidates, so that searching many
regressors finds little more false variation than searching one. The intercept is the likeliest to
vary, and the natural home of an outlier, so it is cheaper.
"""

import math
from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Bools, Floats, Ints
from daskgamp.gamp.variation.model import Model, Records

TERM_PRICE = 2.0


class Rules(NamedTuple):
    """What the search may do, and facts about the columns."""

    protected: Bools
    may_drift: Bools
    may_jump: Bools
    noise_is_known: bool
    overlap: int
    prior_counts: Floats  # of the levels' spike and slabs
    unevenness: Floats  # the variance of each column's squares

    @property
    def intercept(self) -> Bools:
        return self.unevenness < 1e-9

    def flat(self, model: Model) -> Bools:
        """Marks the levels that are not shrunk. A walk has no natural starting point, so its level is one."""
        marks = self.protected.copy()
        marks[model.drifts["column"]] = True
        return marks


class Move(NamedTuple):
    profit: float  # the gain in log marginal likelihood, less the price
    model: Model


def entry_prices(present: Ints, candidates: Bools, rules: Rules) -> Floats:
    """For each column, the log prior odds against its joining those `present`."""
    for_intercept, for_others = _log_odds(int(candidates.sum()), int(np.sum(~rules.intercept[present])))
    return np.where(rules.intercept, for_intercept, for_others)


def drift_price(drifts: Records, periods: int, rules: Rules) -> float:
    learnt = [(column, width) for column, _, _, width, fixed in drifts.tolist() if not fixed]
    # A break also pays for the choice of its date.
    price = sum(
        TERM_PRICE + (width < math.inf) * max(math.log(periods / rules.overlap) - 3, 1) for _, width in learnt
    )
    candidates, others = int(rules.may_drift.sum()), 0
    for intercept in rules.intercept[list({column for column, _ in learnt})].tolist():
        price += _log_odds(candidates, others)[not intercept]
        others += not intercept
    return price


def jump_prices(present: Ints, rules: Rules) -> Floats:
    return TERM_PRICE + entry_prices(present, rules.may_jump, rules) + ~rules.intercept


def rescaling_gain(squares: Floats | float, periods: int, rules: Rules) -> Floats:
    """What the log likelihood gains if the noise is refitted to a sum of squared standardised residuals."""
    count = periods / rules.overlap + 1
    ratio = np.add(squares, 1) / count
    return (not rules.noise_is_known) * 0.5 * count * (ratio - 1 - np.log(ratio))


def _log_odds(candidates: int, others: int) -> tuple[float, float]:
    """Against an intercept, and against any other regressor when `others` of those already vary.

    The second makes every number of varying regressors equally likely.
    """
    return 0.5 * math.log(max(candidates, 1)), math.log(max((candidates - others) / (others + 1), 1))
