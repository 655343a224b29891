"""Which regressors drift, break or jump: a stepwise search, one move between passes."""

import numpy as np

from daskgamp._arrays import Ints
from daskgamp.gamp.blocks import Blocks
from daskgamp.gamp.variation import find_drift, find_jumps
from daskgamp.gamp.variation.model import Model, is_break
from daskgamp.gamp.variation.prices import Move, Rules

STEADY, BREAK, JUMPS = KINDS = range(3)
CHANCES = 2  # a term that has left this often stays out, so the search cannot cycle
# Where a walk fits nearly everything, as with overlapping outcomes, jumps look profitable on every regressor
# and last on none. In fits of US prices and output a year ahead, those that lasted came within 8 departures.
_FUTILE_JUMPS = 10
_CREDIT = 2.0
_DECISIVE = 10.0  # a profit from drift that leaves no need to look at jumps first


def census(model: Model) -> Ints:
    """How many terms of each kind each column has."""
    breaks = is_break(model.drifts)
    columns = model.drifts["column"][~breaks], model.drifts["column"][breaks], model.jumps["column"]
    return np.array([np.bincount(kind, minlength=len(model.levels)) for kind in columns])


def improve(blocks: Blocks, model: Model, rules: Rules, departures: Ints) -> Model | None:
    """A better set of terms, or None. `departures` counts, like `census`, the terms removed so far."""
    welcome = departures < CHANCES
    vacant = welcome & (census(model) == 0)
    nothing = Move(-np.inf, model)
    may_drift, may_jump = rules.may_drift & vacant[STEADY], rules.may_jump & vacant[JUMPS]
    may_jump &= len(model.jumps) > 0 or departures[JUMPS].sum() < _FUTILE_JUMPS
    drift = find_drift.add(blocks, model, rules, may_drift) if may_drift.any() else nothing
    if drift.profit > _DECISIVE and not rules.noise_is_known:
        return drift.model
    jumps = find_jumps.add(blocks, model, rules, may_jump) if may_jump.any() else nothing
    best = max(drift, jumps, key=_profit)
    if best.profit <= 0:
        fewer_jumps = find_jumps.remove(blocks, model, rules) if len(model.jumps) else nothing
        revisions = find_drift.revise(blocks, model, rules, rules.may_drift & welcome[BREAK])
        can_transfer = len(model.jumps) and may_jump.any()
        transfer = find_jumps.transfer(blocks, model, rules, may_jump) if can_transfer else nothing
        best = max([fewer_jumps, transfer, *revisions], key=_profit)
    if best.profit > 0:
        return best.model
    # Steady drift catches only part of a break's gain, and present walks hide part of a new one's. So a near
    # miss enters once, and is judged at its removal.
    if drift.profit > -_CREDIT and not departures[STEADY, drift.model.drifts["column"][-1]]:
        return drift.model
    return None


def _profit(move: Move) -> float:
    return move.profit
