"""Each model's prior, written from its definition, as a function that puts a chain at a prior draw."""

import numpy as np

from daskgamp.mcmc.blocks.gamma_process import GammaProcess


def inverse_gamma(shape, scale, rng, size=None):
    return scale / rng.gamma(shape, size=size)


def inverse_wishart_root(scale, degrees, rng):
    rows = rng.standard_normal((degrees, len(scale))) @ np.linalg.cholesky(np.linalg.inv(scale)).T
    return np.linalg.cholesky(np.linalg.inv(rows.T @ rows))


def walk(start, step_root, moves, rng):
    steps = moves[:, None] * (rng.standard_normal((len(moves), len(start))) @ step_root.T)
    steps[0] = start
    return steps.cumsum(axis=0)


def volatility(block, rng):
    block.step_variance = inverse_gamma(1, 0.01, rng)
    root, moves = np.sqrt([[block.step_variance]]), np.ones(len(block.log_variance))
    block.log_variance = walk(rng.normal(1, 2, 1), root, moves, rng)[:, 0]


def tvp_ar(chain, rng):
    periods, size = chain.X.shape
    chain.law.step_root[:] = inverse_wishart_root(0.3 * (size + 1) * np.eye(size), size + 1, rng)
    chain.coefficients = walk(rng.normal(0, 2, size), chain.law.step_root, np.ones(periods), rng)
    volatility(chain.volatility, rng)


def tvp_bma(chain, rng):
    tvp_ar(chain, rng)
    chain.included[chain.free] = rng.random(len(chain.free)) < 0.5
    chain.coefficients *= chain.included


def local_level(chain, rng):
    chain.step_variance = inverse_gamma(1, 0.25, rng)
    chain.level = walk(rng.normal(0, 2, 1), np.sqrt([[chain.step_variance]]), np.ones(len(chain.y)), rng)[
        :, 0
    ]
    volatility(chain.volatility, rng)


def ucsv(chain, rng):
    volatility(chain.volatility, rng)
    volatility(chain.trend_volatility, rng)
    chain.level = rng.normal(0, np.sqrt(np.r_[4, np.exp(chain.trend_volatility.log_variance)])).cumsum()


def bma(chain, rng):
    chain.included = ~chain.free | (rng.random(len(chain.free)) < 0.5)
    chain.coefficients = rng.normal(0, np.where(chain.included, 1.5, 0.2))
    chain.noise_variance = inverse_gamma(3, 2, rng)


def lasso(chain, rng):
    chain.squared_penalty, chain.noise_variance = rng.gamma(1, 1 / 3), inverse_gamma(3, 2, rng)
    chain.scales = np.where(chain.free, rng.exponential(2 / chain.squared_penalty, len(chain.free)), 1e4)
    chain.coefficients = rng.normal(0, np.sqrt(chain.noise_variance * chain.scales))


def kp_ar(chain, rng):
    count, size = chain.betas.shape
    chain.stay = rng.random(count - 1)
    chain.regime = np.searchsorted(rng.geometric(1 - chain.stay).cumsum(), np.arange(len(chain.y)), "right")
    chain.law.step_root[:] = inverse_wishart_root(np.eye(size), size + 2, rng)
    chain.betas = walk(rng.normal(0, 10**0.5, size), chain.law.step_root, np.ones(count), rng)
    precisions = rng.gamma(0.01, 100, 300)
    chain.volatility_step_variance = 1 / precisions[precisions > 1 / 8][0]
    root = np.sqrt([[chain.volatility_step_variance]])
    chain.log_variances = walk(rng.normal(0, 10, 1), root, np.ones(count), rng)[:, 0]


def gk_ar(chain, rng):
    for block in (chain.coefficients, chain.volatility):
        size = len(block.step_scale)
        # The model's breaks are too rare and too small for a short sample to show a mistake.
        block.step_scale, block.break_prior = np.eye(size), (2, 3)
        block.law.start_mean[:], block.law.start_root[:] = 0.5, 2 * np.eye(size)  # not from the data
        block.probability = rng.beta(2, 3)
        block.breaks[1:] = rng.random(len(chain.y) - 1) < block.probability
        block.law.step_root[:] = inverse_wishart_root(block.step_scale, size + 1, rng)
        start = block.law.start_mean + block.law.start_root @ rng.standard_normal(size)
        block.path = walk(start, block.law.step_root, block.breaks, rng)


def tvd(chain, rng):
    (periods, size), count = chain.X.shape, chain.free.sum() + 2
    chain.stay = rng.beta(1, 2)
    shifts = (rng.random(periods) > chain.stay) * rng.integers(1, count, periods)
    chain.choice = (rng.integers(count) + shifts.cumsum()) % count
    chain.law.step_root[:] = np.diag(inverse_gamma(0.5, 0.001, rng, size) ** 0.5)
    chain.states = walk(rng.normal(0, 5**0.5, size), chain.law.step_root, np.ones(periods), rng)
    block = chain.volatility
    block.mean_precision, block.mean = 1.0, rng.normal()  # a flat prior cannot be drawn from
    block.step_prior = (3, 0.3)  # the model's own has tails in which variances overflow
    block.step_variance = inverse_gamma(3, 0.3, rng)
    block.persistence = next(value for value in 2 * rng.beta(20, 1.5, 9) - 1 if value < 0.999)
    block.log_variance = block.mean + autoregression(block.persistence, periods, rng) * np.sqrt(
        block.step_variance / (1 - block.persistence**2)
    )


def autoregression(persistence, periods, rng):
    path = [rng.normal()]
    for _ in range(periods - 1):
        path.append(rng.normal(persistence * path[-1], np.sqrt(1 - persistence**2)))
    return np.array(path)


def gamma_process(shape, mean, autocorrelation, periods, rng):
    link = autocorrelation * shape / ((1 - autocorrelation) * mean)
    values, counts = [rng.gamma(shape, mean / shape)], []
    for _ in range(periods - 1):
        counts.append(rng.poisson(link * values[-1]))
        values.append(rng.gamma(shape + counts[-1], 1 / (shape / mean + link)))
    return GammaProcess(shape, mean, autocorrelation, np.array(values), np.array(counts))


def tvs(chain, rng):
    def beta_prime(first, second):
        return rng.gamma(first) / rng.gamma(second)

    periods, size = chain.X.shape
    means = np.zeros(size)
    while means.min() < 1e-250:
        chain.shrinkage = shape, mean = np.array([rng.exponential(0.1), 0.1 * beta_prime(1, 2)])
        means = np.array(
            [rng.gamma(shape, mean / shape) if free else beta_prime(1, 0.5) for free in chain.free]
        )
    chain.scales = [
        gamma_process(0.5 * beta_prime(2, 2), m, rng.beta(78.6, 3.4), periods, rng) for m in means
    ]
    chain.noise = gamma_process(rng.gamma(3), beta_prime(1, 0.5), rng.beta(39, 3), periods, rng)
    chain.persistence = rng.beta(78.6, 3.4, size)
    chain.states = np.column_stack([autoregression(value, periods, rng) for value in chain.persistence])
    for proposals in (chain.noise_walk, *chain.scale_walks):
        proposals.size = 3.0
