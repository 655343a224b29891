"""Moves that add, move or remove steady drift and breaks."""

from collections.abc import Iterator, Sequence

import numpy as np

from daskgamp._arrays import Bools, Floats
from daskgamp.gamp.blocks import Block, Blocks
from daskgamp.gamp.joint.selection import ranking
from daskgamp.gamp.variation import kalman, levels, prices, rows
from daskgamp.gamp.variation.kernels import filter_candidates
from daskgamp.gamp.variation.model import DRIFT, Model, Records, is_break, steady_drift, variance_per_period
from daskgamp.gamp.variation.prices import Move, Rules

_TRIALS = 3  # of each kind, in one review
_SURE_FREEDOM = 12  # a steady term that fits more degrees of freedom is not tried for removal
_SURE_BREAK = 5.0  # the squared t-ratio from which an innovation is tried as a break


def add(blocks: Blocks, model: Model, rules: Rules, allowed: Bools) -> Move:
    """Give steady drift to the most promising regressor, judged by a scalar Kalman filter for each."""
    grid, profits = _screen(blocks, model, rules)
    profit, variance = np.where(allowed, profits.max(axis=0), -np.inf), grid[profits.argmax(axis=0)]
    # One at a time, since a regressor takes credit for a correlated one's drift; faster once many drift.
    first, *runners_up = ranking(profit)[: 1 + len(model.drifting) // 3]
    chosen = [first, *(column for column in runners_up if profit[column] > abs(profit[first]) / 2)]
    drifts = np.concatenate([model.drifts, *(steady_drift(column, variance[column]) for column in chosen)])
    return Move(profit[first], model._replace(drifts=drifts))


def revise(blocks: Blocks, model: Model, rules: Rules, may_break: Bools) -> Iterator[Move]:
    """Changes to the present walks, each judged by the exact marginal likelihood."""
    if model.drifts["fixed"].all():
        return
    periods = blocks.shape[0]
    freedoms, peaks = map(
        np.array, zip(*blocks.map(_innovations, model, periods, rules.overlap), strict=True)
    )
    sharpest = np.take_along_axis(peaks, peaks[:, :1].argmax(axis=0)[None], axis=0)[0]
    trials = [*_removals(model, freedoms.sum(axis=0), periods), *_breaks(model, sharpest, may_break, periods)]
    if not trials:
        return
    # Levels that are all but zero hardly answer to a change in the walks.
    lean = model._replace(joint=model.joint[model.levels["inclusion"][model.joint] > 0.1])
    models = [lean._replace(drifts=drifts) for drifts in (model.drifts, *trials)]
    summaries = zip(*blocks.map(_try_models, model, models), strict=True)
    flat = rules.flat(model)  # the same in every trial, or the likelihoods could not be compared
    current, *worths = (_worth(*pair, flat, periods, rules) for pair in zip(summaries, models, strict=True))
    for drifts, worth in zip(trials, worths, strict=True):
        yield Move(worth - current - 0.01, model._replace(drifts=drifts))


def overlooked(blocks: Blocks, model: Model, rules: Rules) -> Floats:
    """For regressors that were refused drift, the posterior mean of the drift variance."""
    refused = rules.may_drift.copy()
    refused[model.drifting] = False
    if not refused.any():
        return np.zeros(len(refused))
    grid, profits = _screen(blocks, model, rules)
    odds = np.exp(profits - np.maximum(profits.max(axis=0), 0))
    return refused * (grid @ odds) / (1 + odds.sum(axis=0))


def _screen(blocks: Blocks, model: Model, rules: Rules) -> tuple[Floats, Floats]:
    """A grid of drift variances, and the profit of each for each column."""
    periods = blocks.shape[0]
    row_variance = periods / model.information
    # From a walk that barely moves over the sample to one that moves as much as the noise in a period.
    grid = np.append(0.0, row_variance * 12 / periods**2 * 7.0 ** np.arange(np.log(periods) + 0.3))
    squares, log_determinant = _join_candidates(
        blocks.map(_filter_candidates, model, grid), 1e3 * row_variance
    )
    score = prices.rescaling_gain(squares, periods, rules) - 0.5 * (squares + log_determinant)
    entry = prices.entry_prices(model.drifting, rules.may_drift, rules)
    entry[model.drifting] = 0.0
    return grid[1:], score[1:] - score[0] - prices.TERM_PRICE - entry


def _filter_candidates(block: Block, model: Model, grid: Floats) -> Floats:
    return filter_candidates(kalman.whitened_regressors(block, model), block.state["surprise"], grid)


def _join_candidates(summaries: Sequence[Floats], variance: Floats | float) -> tuple[Floats, Floats]:
    """`kalman.combine` for scalar walks that start with `variance`: the squares and the log determinants."""
    mean, squares, log_determinant = np.zeros((3, *summaries[0].shape[1:]))
    for end, loading, end_variance, own_squares, score, precision, own_determinant in summaries:
        inflation, surprise = 1 + precision * variance, score - precision * mean
        posterior = mean + variance * surprise / inflation
        squares += own_squares - score * mean - surprise * posterior
        log_determinant += own_determinant + np.log(inflation)
        mean, variance = end + loading * posterior, end_variance + loading**2 * variance / inflation
    return squares, log_determinant


def _removals(model: Model, freedom: Floats, periods: int) -> Iterator[Records]:
    drifts, breaks = model.drifts, is_break(model.drifts)
    for kind in (breaks, ~breaks & ~drifts["fixed"] & (freedom < _SURE_FREEDOM)):
        for term in np.flatnonzero(kind)[ranking(-freedom[kind])[:_TRIALS]]:
            column, rest = drifts["column"][term], np.delete(drifts, term)
            yield rest
            if breaks[term]:
                steady = _is_steady(rest, column)
                variance = rest["variance"][steady].sum() + variance_per_period(drifts, periods)[term]
                yield np.concatenate([rest[~steady], steady_drift(column, variance)])


def _innovations(block: Block, model: Model, periods: int, overlap: int) -> tuple[Floats, Floats]:
    return kalman.drift_sums(block, model)[1], _sharpest(block, periods, overlap)


def _sharpest(block: Block, periods: int, overlap: int) -> Floats:
    """The squared t-ratio, date and precision of each walk's most surprising innovation: 3 × walks."""
    squares, precision = block.state["innovations"]
    dates = block.start + np.arange(len(block.y))
    # At either end of the sample a break cannot be told from a jump.
    inside = (dates >= 3 * overlap) & (dates <= periods - 3 * overlap)
    # Where a regressor is zero, neighbouring dates tie: the tilt keeps rounding from choosing among them.
    ratio = squares / np.maximum(precision, 1e-300) * (inside * (1 + 1e-9 * dates))
    best = np.arange(len(ratio)), ratio.argmax(axis=1)
    return np.array([ratio[best], dates[best[1]], precision[best]])


def _breaks(model: Model, sharpest: Floats, may_break: Bools, periods: int) -> Iterator[Records]:
    drifts, (ratios, dates, precisions) = model.drifts, sharpest
    walks = np.flatnonzero(may_break[model.drifting] & (ratios > 2))
    for walk in walks[ranking(ratios[walks])[:_TRIALS]]:
        column, date = model.drifting[walk], dates[walk]
        distance = np.where(
            is_break(drifts) & (drifts["column"] == column), abs(drifts["date"] - date), np.inf
        )
        if 0 < distance.min() < periods / 8:
            moved = drifts.copy()
            moved["date"][distance.argmin()] = date
            yield moved
        if ratios[walk] < _SURE_BREAK:
            continue
        size = (ratios[walk] - 1) / precisions[walk]
        width = np.clip(2 * periods / (size * model.information), 0.05, periods / 20)
        term = np.array([(column, size * np.tanh(0.5 / width), date, width, False)], dtype=DRIFT)
        steady = _is_steady(drifts, column)
        yield np.concatenate([drifts[~steady], term])
        if steady.any():
            # The steady term grew to fit the break, so it is tried at a smaller size too.
            calmer = drifts.copy()
            calmer["variance"][steady] *= 0.5
            yield np.concatenate([calmer, term])


def _is_steady(drifts: Records, column: int) -> Bools:
    return (drifts["column"] == column) & ~is_break(drifts)


def _try_models(block: Block, current: Model, trials: Sequence[Model]) -> list[kalman.Filtered]:
    rows.send_rows(block, current)
    return [kalman.summarise(block, trial, keep=False) for trial in trials]


def _worth(
    summaries: Sequence[kalman.Filtered], trial: Model, flat: Bools, periods: int, rules: Rules
) -> float:
    """The log marginal likelihood with the trial's drift terms, less their price."""
    filtered = kalman.combine(summaries, trial)[0]
    log_determinant, squares = levels.integrate_joint(trial, filtered.gram, flat)
    likelihood = -0.5 * (filtered.log_determinant + log_determinant + squares)
    gain = prices.rescaling_gain(squares, max(periods - int(flat.sum()), 1), rules)
    return float(likelihood + gain - prices.drift_price(trial.drifts, periods, rules))
