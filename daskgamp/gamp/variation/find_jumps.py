"""Moves that give a regressor jumps or take them away, judged on the leave-one-out residuals."""

import numpy as np

from daskgamp._arrays import Bools, Floats, Ints
from daskgamp.gamp.blocks import Block, Blocks
from daskgamp.gamp.variation import prices, rows
from daskgamp.gamp.variation.model import JUMP, Model
from daskgamp.gamp.variation.prices import Move, Rules

_RATES = np.array([0.004, 0.02, 0.08, 0.3, 0.9])
_SHARES = np.array([0.1, 0.3, 0.6, 0.9])  # of the residual variance, handed to the new jumps
_TILE = 1024  # rows at a time, so that the grid's temporaries stay in cache


def add(blocks: Blocks, model: Model, rules: Rules, allowed: Bools) -> Move:
    """The best of a grid of rates and sizes, for the likeliest regressors."""
    periods = blocks.shape[0]
    candidates = _shortlist(blocks, model, rules, np.flatnonzero(allowed))
    # The first jumps take their variance from the noise, which had to absorb them until now.
    kept = np.ones(len(_SHARES)) if rules.noise_is_known or len(model.jumps) else 1 - _SHARES
    variances = periods / model.information * kept * _SHARES / (1 - _SHARES) / _RATES[:, None]
    gain = blocks.sum(_gains, model, candidates, variances, kept)
    gain += (rows.CALM_SHARE * periods * np.log1p(-_RATES))[:, None]
    profit = gain - prices.jump_prices(model.jumps["column"], rules)[candidates, None, None]
    which, rate, share = np.unravel_index(prices.ranking(profit.ravel())[0], profit.shape)
    added = np.array([(candidates[which], _RATES[rate], variances[rate, share])], dtype=JUMP)
    jumps = np.concatenate([model.jumps, added])
    jumps["rate"][:-1] *= 1 - _RATES[rate]
    return Move(profit[which, rate, share], model._replace(jumps=jumps, noise=model.noise * kept[share]))


def remove(blocks: Blocks, model: Model, rules: Rules) -> Move:
    """Take the jumps from the regressor that needs them least."""
    loss, squares = blocks.sum(_losses, model)
    columns = model.jumps["column"]
    price = [prices.jump_prices(columns[columns != column], rules)[column] for column in columns]
    profit = price - loss + prices.rescaling_gain(squares, blocks.shape[0], rules)
    weakest = prices.ranking(profit)[0]
    jumps = np.delete(model.jumps, weakest)
    jumps["rate"] /= 1 - model.jumps["rate"][weakest]
    return Move(profit[weakest], model._replace(jumps=jumps))


def _shortlist(blocks: Blocks, model: Model, rules: Rules, candidates: Ints) -> Ints:
    """The two regressors that are largest where the residuals are, and the one most like an intercept."""
    if len(candidates) <= 3:
        return candidates
    products, total = blocks.sum(_surprise_sums, model)
    unevenness = rules.unevenness[candidates]
    link = (products - total)[candidates] / np.sqrt(unevenness + 1e-9) * ~rules.intercept[candidates]
    return candidates[np.union1d(prices.ranking(link)[:2], prices.ranking(-unevenness.round(9))[:1])]


def _surprise_sums(block: Block, model: Model) -> tuple[Floats, float]:
    mixture = rows.mixture(block, model)
    surprise = np.minimum(mixture.residual**2 / mixture.variance[0], 16)
    return np.einsum("tj,tj,t->j", block.X, block.X, surprise), surprise.sum()


def _gains(block: Block, model: Model, candidates: Ints, variances: Floats, kept: Floats) -> Floats:
    """Candidates × rates × shares."""
    mixture, rates = rows.mixture(block, model), _RATES[:, None, None]
    gains = np.zeros((len(candidates), *variances.shape))
    for start in range(0, len(block.y), _TILE):
        tile = slice(start, start + _TILE)
        present = -0.5 * mixture.residual[tile] ** 2, mixture.log_density[tile]
        calm = kept[:, None] * mixture.variance[0, tile]
        without = (1 - rates) * (1.0 if len(model.jumps) else _likelihood_ratio(calm, *present))
        for which, column in enumerate(candidates):
            within = _likelihood_ratio(calm + variances[..., None] * block.X[tile, column] ** 2, *present)
            gains[which] += np.log(without + rates * within).sum(axis=-1)
    return gains


def _likelihood_ratio(variance: Floats, exponent: Floats, log_density: Floats) -> Floats:
    return np.exp((exponent / variance - log_density).clip(-300, 300)) / np.sqrt(variance)


def _losses(block: Block, model: Model) -> Floats:
    """Without each regressor's jumps: the fall in the log likelihood, and the sum of squared t-ratios."""
    mixture = rows.mixture(block, model)
    squares = mixture.residual**2 / mixture.variance
    log_joint = np.log(rows.rates(model))[:, None] - 0.5 * (np.log(mixture.variance) + squares)
    losses = np.empty((2, len(model.jumps)))
    for index, rate in enumerate(model.jumps["rate"]):
        others = np.delete(log_joint, index + 1, axis=0)
        log_density = np.logaddexp.reduce(others)
        losses[0, index] = np.sum(mixture.log_density - log_density + np.log1p(-rate))
        losses[1, index] = np.sum(np.exp(others - log_density) * np.delete(squares, index + 1, axis=0))
    return losses
