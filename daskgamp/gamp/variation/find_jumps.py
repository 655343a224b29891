"""Moves that give a regressor jumps or take them away, judged on the leave-one-out residuals."""

import numpy as np

from daskgamp._arrays import Bools, Floats, Ints
from daskgamp.gamp.blocks import Block, Blocks
from daskgamp.gamp.joint.selection import ranking
from daskgamp.gamp.variation import prices, rows
from daskgamp.gamp.variation.model import JUMP, Model
from daskgamp.gamp.variation.prices import Move, Rules

_RATES = np.array([0.004, 0.02, 0.08, 0.3, 0.9])
_SHARES = np.array([0.1, 0.3, 0.6, 0.9])  # of the residual variance, handed to the new jumps
_RESIZINGS = np.array([0.4, 1.0, 2.5])
_TILE = 1024  # rows at a time, so that the grid's temporaries stay in cache


def add(blocks: Blocks, model: Model, rules: Rules, allowed: Bools) -> Move:
    """The best of a grid of rates and sizes, for the likeliest regressors."""
    periods = blocks.shape[0]
    candidates = _shortlist(blocks, model, rules, allowed, 2)
    # The first jumps take their variance from the noise, which had to absorb them until now.
    kept = np.ones(len(_SHARES)) if rules.noise_is_known or len(model.jumps) else 1 - _SHARES
    variances = periods / model.information * kept * _SHARES / (1 - _SHARES) / _RATES[:, None]
    gain = blocks.sum(_gains, model, candidates, variances, kept)
    gain += (rows.CALM_SHARE * periods * np.log1p(-_RATES))[:, None]
    profit = gain - prices.jump_prices(model.jumps["column"], rules)[candidates, None, None]
    which, rate, share = np.unravel_index(ranking(profit.ravel())[0], profit.shape)
    added = np.array([(candidates[which], _RATES[rate], variances[rate, share])], dtype=JUMP)
    jumps = np.concatenate([model.jumps, added])
    jumps["rate"][:-1] = _rates_left(model, _RATES[rate])[1:]
    return Move(
        float(profit[which, rate, share]), model._replace(jumps=jumps, noise=model.noise * float(kept[share]))
    )


def remove(blocks: Blocks, model: Model, rules: Rules) -> Move:
    """Take the jumps from the regressor that needs them least."""
    (loss, squares), squares_now = blocks.sum(_losses, model)
    regained = prices.rescaling_gain(np.append(squares_now, squares), blocks.shape[0], rules)
    columns = model.jumps["column"]
    price = [prices.jump_prices(columns[columns != column], rules)[column] for column in columns]
    profit = price - loss + regained[1:] - regained[0]
    weakest = ranking(profit)[0]
    jumps = np.delete(model.jumps, weakest)
    jumps["rate"] = _rates_without(model, weakest)[1:]
    return Move(profit[weakest], model._replace(jumps=jumps))


def transfer(blocks: Blocks, model: Model, rules: Rules, allowed: Bools) -> Move:
    """Hand one regressor's jumps to another, which is easier to judge once their rate and size are known."""
    columns, candidates = model.jumps["column"], _shortlist(blocks, model, rules, allowed, 8)
    profit = blocks.sum(_transfer_gains, model, candidates)
    for index, column in enumerate(columns):
        price = prices.jump_prices(columns[columns != column], rules)
        profit[index] += (price[column] - price[candidates] - 0.01)[:, None]
    index, which, size = np.unravel_index(ranking(profit.ravel())[0], profit.shape)
    jumps = model.jumps.copy()
    jumps["column"][index] = candidates[which]
    jumps["variance"][index] *= _RESIZINGS[size]
    return Move(float(profit[index, which, size]), model._replace(jumps=jumps))


def _rates_left(model: Model, taken: float) -> Floats:
    """The present components' rates, once a new one has `taken` half from calm rows and half from jumps.

    Another regressor may hold the newcomer's jumps for now, or nobody may.
    """
    rates = rows.rates(model)
    rates[1:] *= max(1 - taken / (2 * rates[1:].sum() + 1e-100), 0.05)
    rates[0] = max(1 - taken - rates[1:].sum(), 0.01)
    return rates * (1 - taken) / rates.sum()


def _rates_without(model: Model, index: int) -> Floats:
    """The reverse: half of one regressor's rate goes to the others' jumps."""
    rates = np.delete(rows.rates(model), index + 1)
    rates[1:] *= 1 + model.jumps["rate"][index] / (2 * rates[1:].sum() + 1e-100)
    rates[0] = 1 - rates[1:].sum()
    return rates


def _shortlist(blocks: Blocks, model: Model, rules: Rules, allowed: Bools, count: int) -> Ints:
    """The `count` regressors that are largest where the residuals are, and the one most like an intercept."""
    candidates = np.flatnonzero(allowed)
    if len(candidates) <= count + 1:
        return candidates
    products, total = blocks.sum(_surprise_sums, model)
    unevenness = rules.unevenness[candidates]
    link = (products - total)[candidates] / np.sqrt(unevenness + 1e-9) * ~rules.intercept[candidates]
    return candidates[np.union1d(ranking(link)[:count], ranking(-unevenness.round(9))[:1])]


def _surprise_sums(block: Block, model: Model) -> tuple[Floats, float]:
    mixture = rows.mixture(block, model)
    surprise = np.minimum(mixture.residual**2 / mixture.variance[0], 16)
    return np.einsum("tj,tj,t->j", block.X, block.X, surprise), surprise.sum()


def _gains(block: Block, model: Model, candidates: Ints, variances: Floats, kept: Floats) -> Floats:
    """Candidates × rates × shares."""
    mixture, rates = rows.mixture(block, model), _RATES[:, None, None]
    gains = np.zeros((len(candidates), *variances.shape))
    reweighting = np.array([_rates_left(model, rate) for rate in _RATES]) / rows.rates(model)
    for start in range(0, len(block.y), _TILE):
        tile = slice(start, start + _TILE)
        present = -0.5 * mixture.residual[tile] ** 2, mixture.log_density[tile]
        calm = kept[:, None] * mixture.variance[0, tile]
        without = (reweighting @ mixture.probability[:, tile])[:, None]
        if not len(model.jumps):
            without = without * _likelihood_ratio(calm, *present)
        for which, column in enumerate(candidates):
            within = _likelihood_ratio(calm + variances[..., None] * block.X[tile, column] ** 2, *present)
            gains[which] += np.log(without + rates * within).sum(axis=-1)
    return gains


def _transfer_gains(block: Block, model: Model, candidates: Ints) -> Floats:
    """Jumping regressors × candidates × resizings."""
    mixture, x_squared = rows.mixture(block, model), block.X[:, candidates].T[:, None] ** 2
    gains = np.empty((len(model.jumps), len(candidates), len(_RESIZINGS)))
    for index, (_, rate, variance) in enumerate(model.jumps):
        jumping = mixture.variance[0] + variance * _RESIZINGS[:, None] * x_squared
        within = _likelihood_ratio(jumping, -0.5 * mixture.residual**2, mixture.log_density)
        others = np.delete(mixture.probability, index + 1, axis=0).sum(axis=0)
        gains[index] = np.log(others + rate * within).sum(axis=-1)
    return gains


def _likelihood_ratio(variance: Floats, exponent: Floats, log_density: Floats) -> Floats:
    return np.exp((exponent / variance - log_density).clip(-300, 300)) / np.sqrt(variance)


def _losses(block: Block, model: Model) -> tuple[Floats, float]:
    """Without each regressor's jumps, the fall in log likelihood and the sum of squared t-ratios.

    Also returns that sum with them all.
    """
    mixture = rows.mixture(block, model)
    squares = mixture.residual**2 / mixture.variance
    log_likelihood = -0.5 * (np.log(mixture.variance) + squares)
    losses = np.empty((2, len(model.jumps)))
    for index in range(len(model.jumps)):
        others = np.delete(log_likelihood, index + 1, axis=0) + np.log(_rates_without(model, index))[:, None]
        log_density = np.logaddexp.reduce(others)
        losses[0, index] = np.sum(mixture.log_density - log_density)
        losses[1, index] = np.sum(np.exp(others - log_density) * np.delete(squares, index + 1, axis=0))
    return losses, np.sum(mixture.probability * squares)
