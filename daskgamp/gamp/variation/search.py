"""Which regressors drift, break or jump.

A term enters when it raises the log marginal likelihood by more than its price, and leaves when
the fit would lose less than that without it. The price of a regressor's first term grows with the
logarithm of the number of candidates, so that searching many regressors finds no more false
variation than searching one.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Bools, Floats, Ints
from daskgamp.gamp.blocks import Block, Blocks
from daskgamp.gamp.variation import chains, levels, rows
from daskgamp.gamp.variation.kernels import filter_candidates
from daskgamp.gamp.variation.model import (
    DRIFT,
    JUMP,
    Model,
    Records,
    is_break,
    steady_drift,
    variance_per_period,
)

_TERM_PRICE = 2.0
_TRIALS = 3  # drift terms tried for removal, and walks tried for a break, in one review
_RATES = np.array([0.004, 0.02, 0.08, 0.3, 0.9])
_SHARES = np.array([0.1, 0.3, 0.6, 0.9])  # of the residual variance, handed to a new kind of jump


class Rules(NamedTuple):
    """What the search may do, and facts about the columns."""

    protected: Bools
    may_drift: Bools
    may_jump: Bools
    noise_is_known: bool
    unevenness: Floats  # the variance of each column's squares: zero for an intercept

    def flat(self, model: Model) -> Bools:
        """Marks the levels that are not shrunk. A walk has no natural starting point, so its level is one."""
        marks = self.protected.copy()
        marks[model.drifts["column"]] = True
        return marks


class Move(NamedTuple):
    profit: float  # the gain in log marginal likelihood, less the price
    model: Model


STEADY, BREAK, JUMPS = range(3)


def census(model: Model) -> Ints:
    """How many terms of each kind each column has."""
    breaks = is_break(model.drifts)
    columns = model.drifts["column"][~breaks], model.drifts["column"][breaks], model.jumps["column"]
    return np.array([np.bincount(kind, minlength=len(model.levels)) for kind in columns])


def best_move(
    blocks: Blocks, model: Model, smoothed: chains.Smoothed, rules: Rules, barred: Bools
) -> Move | None:
    """The most profitable change, if any. `barred` is kinds × columns: terms that may not enter."""
    for moves in (_additions, _revisions):
        best = max(moves(blocks, model, smoothed, rules, barred), key=lambda move: move.profit, default=None)
        if best is not None and best.profit > 0:
            return best
    return None


def _additions(
    blocks: Blocks, model: Model, _: chains.Smoothed, rules: Rules, barred: Bools
) -> Iterator[Move]:
    may_drift, may_jump = rules.may_drift & ~barred[STEADY], rules.may_jump & ~barred[JUMPS]
    may_drift[model.drifts["column"][~is_break(model.drifts)]] = False
    may_jump[model.jumps["column"]] = False
    if may_drift.any():
        yield _new_drift(blocks, model, rules, may_drift)
    if may_jump.any():
        yield _new_jumps(blocks, model, rules, may_jump)


def _revisions(
    blocks: Blocks, model: Model, smoothed: chains.Smoothed, rules: Rules, barred: Bools
) -> Iterator[Move]:
    if len(model.jumps):
        yield _fewer_jumps(blocks, model, rules)
    trials = [
        *_fewer_drifts(model, smoothed, blocks.shape[0]),
        *_new_breaks(model, smoothed, rules, barred, blocks.shape[0]),
    ]
    if trials:
        blocks.map(rows.send_rows, model)
        current = _worth(blocks, model, model.drifts, rules)
        for drifts in trials:
            yield Move(_worth(blocks, model, drifts, rules) - current, model._replace(drifts=drifts))


def _entry_price(present: int, candidates: int) -> float:
    """The log prior odds against one more varying regressor, when every count of them is equally likely."""
    return max(float(np.log(max(candidates - present, 1) / (present + 1))), 0.0)


def _rescaling_gain(squares: Floats | float, periods: int, rules: Rules) -> Floats | float:
    """What the log likelihood gains if the noise is refitted to a sum of squared standardised residuals."""
    ratio = (squares + 1) / (periods + 1)
    return 0.0 if rules.noise_is_known else 0.5 * (periods + 1) * (ratio - 1 - np.log(ratio))


def _first_best(profits: Floats) -> Ints:
    """Indices from best to worst. Duplicate columns differ by rounding alone, which must not decide."""
    return np.argsort(-profits.round(6), kind="stable")


def _new_drift(blocks: Blocks, model: Model, rules: Rules, allowed: Bools) -> Move:
    periods, columns = blocks.shape
    row_variance = periods / model.information
    grid = np.append(0.0, row_variance * 12 / periods**2 * 7.0 ** np.arange(np.log(periods) + 0.3))
    start = np.zeros((4, len(grid), columns))
    start[1] = 1e3 * row_variance
    squares, log_determinant = blocks.scan(_filter_candidates, start, model.joint, grid)[2:]
    score = _rescaling_gain(squares, periods, rules) - 0.5 * (squares + log_determinant)
    gain, variance = (score[1:] - score[0]).max(axis=0), grid[1:][score[1:].argmax(axis=0)]
    walks = len(model.chains)
    profit = np.where(allowed, gain - _TERM_PRICE - _entry_price(walks, rules.may_drift.sum()), -np.inf)
    # One at a time, since a regressor takes credit for a correlated one's drift; faster once many drift.
    best = _first_best(profit)[: 1 + walks // 3]
    chosen = best[profit[best] >= 0.5 * profit[best[0]]]
    drifts = np.concatenate([model.drifts, *(steady_drift(column, variance[column]) for column in chosen)])
    return Move(profit[best[0]], model._replace(drifts=drifts))


def _filter_candidates(block: Block, message: Floats, joint: Ints, grid: Floats) -> Floats:
    # Whitening removes from a candidate what the present walks can already imitate.
    state, message = block.state, message.copy()
    candidates = block.X / state["deviation"][:, None]
    candidates[:, joint] = state["whitened"][:, 1:]
    filter_candidates(candidates, state["surprise"], grid, message)
    return message


def _fewer_drifts(model: Model, smoothed: chains.Smoothed, periods: int) -> Iterator[Records]:
    drifts = model.drifts
    # A steady term that fits few degrees of freedom, or a break that is mostly prior, may not be needed.
    strength = drifts["variance"] * smoothed.precision
    for kind in (is_break(drifts), ~is_break(drifts) & ~drifts["fixed"]):
        for term in np.flatnonzero(kind)[np.argsort(strength[kind])[:_TRIALS]]:
            column, rest = drifts["column"][term], np.delete(drifts, term)
            yield rest
            if is_break(drifts)[term]:
                yield _with_steady(rest, column, variance_per_period(drifts, periods)[term])


def _new_breaks(
    model: Model, smoothed: chains.Smoothed, rules: Rules, barred: Bools, periods: int
) -> Iterator[Records]:
    ratios, dates, precisions = smoothed.sharpest
    allowed = (rules.may_drift & ~barred[BREAK])[model.chains] & (ratios > 5)
    for walk in np.flatnonzero(allowed)[np.argsort(-ratios[allowed])[:_TRIALS]]:
        column, size = model.chains[walk], (ratios[walk] - 1) / precisions[walk]
        width = np.clip(1.5 * periods / (size * model.information), 0.05, periods / 20)
        term = np.array([(column, size * np.tanh(0.5 / width), dates[walk], width, False)], dtype=DRIFT)
        steady = (model.drifts["column"] == column) & ~is_break(model.drifts)
        yield np.concatenate([model.drifts[~steady], term])
        if steady.any():
            # The steady term grew to fit the break, so it is tried at a smaller size too.
            calmer = model.drifts.copy()
            calmer["variance"][steady] *= 0.5
            yield np.concatenate([calmer, term])


def _with_steady(drifts: Records, column: int, variance: float) -> Records:
    steady = (drifts["column"] == column) & ~is_break(drifts)
    return np.concatenate(
        [drifts[~steady], steady_drift(column, variance + drifts["variance"][steady].sum())]
    )


def _worth(blocks: Blocks, model: Model, drifts: Records, rules: Rules) -> float:
    """The exact log marginal likelihood with these drift terms, less their price."""
    flat, trial, periods = rules.flat(model), model._replace(drifts=drifts), blocks.shape[0]
    filtered = chains.forward(blocks, trial, keep=False)
    log_determinant, squares = levels.integrate_joint(trial, filtered.gram, flat)
    gain = _rescaling_gain(squares, max(periods - flat.sum(), 1), rules)
    learnt = drifts[~drifts["fixed"]]
    walks, candidates = len(np.unique(learnt["column"])), rules.may_drift.sum()
    price = sum(_entry_price(present, candidates) for present in range(walks))
    price += np.where(is_break(learnt), max(np.log(periods) - 1, _TERM_PRICE + 1), _TERM_PRICE).sum()
    return float(gain - 0.5 * (filtered.log_determinant + log_determinant + squares) - price)


def _jump_price(columns: Ints, present: int, rules: Rules) -> Floats:
    """An outlier fits any regressor about equally well, so the intercept, which is cheapest, takes it."""
    searched = rules.unevenness[columns] > 1e-9
    return _TERM_PRICE + searched * (1 + _entry_price(present, rules.may_jump.sum()))


def _new_jumps(blocks: Blocks, model: Model, rules: Rules, allowed: Bools) -> Move:
    periods = blocks.shape[0]
    candidates = np.flatnonzero(allowed)
    if len(candidates) > 3:
        products, total = blocks.sum(_surprise_sums, model)
        link = (products - total)[candidates] / np.sqrt(periods * (rules.unevenness[candidates] + 1e-9))
        evenest = _first_best(-rules.unevenness[candidates])[:1]
        candidates = candidates[np.union1d(_first_best(link)[:2], evenest)]
    # The first kind of jump takes its variance from the noise, which had to absorb it until now.
    kept = np.ones(len(_SHARES)) if rules.noise_is_known or len(model.jumps) else 1 - _SHARES
    variances = periods / model.information * kept * _SHARES / (1 - _SHARES) / _RATES[:, None]
    gain = blocks.sum(_jump_gains, model, candidates, variances, kept)
    profit = gain - _jump_price(candidates, len(model.jumps), rules)[:, None, None]
    which, rate, share = np.unravel_index(_first_best(profit.ravel())[0], profit.shape)
    jumps = np.concatenate(
        [model.jumps, np.array([(candidates[which], _RATES[rate], variances[rate, share])], JUMP)]
    )
    jumps["rate"][:-1] *= 1 - _RATES[rate]
    grown = model._replace(jumps=jumps, noise=model.noise * kept[share])
    return Move(profit[which, rate, share], grown)


def _surprise_sums(block: Block, model: Model) -> tuple[Floats, float]:
    mixture = rows.mixture(block, model)
    surprise = np.minimum(mixture.residual**2 / mixture.variance[0], 16)
    return np.einsum("tj,tj,t->j", block.X, block.X, surprise), surprise.sum()


def _jump_gains(block: Block, model: Model, candidates: Ints, variances: Floats, kept: Floats) -> Floats:
    """Candidates × rates × shares."""
    mixture = rows.mixture(block, model)
    squares, calm = mixture.residual**2, kept[:, None] * mixture.variance[0]

    def likelihood_ratio(variance: Floats) -> Floats:
        return np.exp(np.clip(-0.5 * squares / variance - mixture.log_density, -300, 300)) / np.sqrt(variance)

    without = 1.0 if len(model.jumps) else likelihood_ratio(calm)
    gains = np.empty((len(candidates), *variances.shape))
    for which, column in enumerate(candidates):
        x_squared = block.X[:, column] ** 2
        for index, rate in enumerate(_RATES):
            within = likelihood_ratio(calm + variances[index, :, None] * x_squared)
            gains[which, index] = np.log((1 - rate) * without + rate * within).sum(axis=1)
    return gains


def _fewer_jumps(blocks: Blocks, model: Model, rules: Rules) -> Move:
    loss, squares = blocks.sum(_jump_losses, model)
    price = _jump_price(model.jumps["column"], len(model.jumps) - 1, rules)
    profit = price - loss + _rescaling_gain(squares, blocks.shape[0], rules)
    weakest = profit.argmax()
    jumps = np.delete(model.jumps, weakest)
    jumps["rate"] /= 1 - model.jumps["rate"][weakest]
    return Move(profit[weakest], model._replace(jumps=jumps))


def _jump_losses(block: Block, model: Model) -> Floats:
    """Without each kind of jump: the fall in the log likelihood, and the sum of squared standardised residuals."""
    mixture = rows.mixture(block, model)
    squares = mixture.residual**2 / mixture.variance
    log_joint = np.log(rows.rates(model))[:, None] - 0.5 * (np.log(mixture.variance) + squares)
    losses = np.empty((2, len(model.jumps)))
    for kind, rate in enumerate(model.jumps["rate"]):
        others = np.delete(log_joint, kind + 1, axis=0)
        log_density = np.logaddexp.reduce(others)
        losses[0, kind] = np.sum(mixture.log_density - log_density + np.log1p(-rate))
        losses[1, kind] = np.sum(np.exp(others - log_density) * np.delete(squares, kind + 1, axis=0))
    return losses
