"""Change points by the method of Chib (1998): regimes are entered in order, and the last is never left."""

import numpy as np

from daskgamp._arrays import Floats, Ints
from daskgamp._jit import kernel

_NEGLIGIBLE = 37.0  # exp(−37) is below the rounding error of 1


@kernel
def draw_regimes(log_densities: Floats, stay: Floats, uniforms: Floats) -> Ints:
    """Each period's regime, given log p(y_t | regime) as T × M and the M − 1 probabilities of staying."""
    periods, count = log_densities.shape
    log_stay, log_leave = np.zeros(count), np.zeros(count)
    for m in range(count - 1):
        log_stay[m], log_leave[m] = np.log(stay[m]), np.log1p(-stay[m])
    # On the log scale, because a regime that has underflowed can still be the only way to explain later rows.
    filtered, stayed = np.full((1, count), -np.inf), np.ones((periods, count))
    filtered[0, 0] = 0.0
    for t in range(1, periods):
        for m in range(min(t, count - 1), 0, -1):
            staying, entering = filtered[0, m] + log_stay[m], filtered[0, m - 1] + log_leave[m - 1]
            gap = abs(staying - entering)
            ratio = np.exp(-gap) if gap < _NEGLIGIBLE else 0.0
            stayed[t, m] = (1.0 if staying > entering else ratio) / (1 + ratio)
            filtered[0, m] = max(staying, entering) + np.log(1 + ratio) + log_densities[t, m]
        filtered[0, 0] += log_stay[0] + log_densities[t, 0]
    regimes = np.empty(periods, np.int64)
    regimes[-1] = _draw_category(filtered, 0, uniforms[0])
    for t in range(periods - 1, 0, -1):
        regimes[t - 1] = regimes[t] - (uniforms[t] >= stayed[t, regimes[t]])
    return regimes


@kernel
def _draw_category(weights: Floats, row: int, uniform: float) -> int:
    """Turn a row of log weights into probabilities, in place, and invert them at `uniform`."""
    count = weights.shape[1]
    largest, total = -np.inf, 0.0
    for i in range(count):
        largest = max(largest, weights[row, i])
    for i in range(count):
        weights[row, i] = 1.0 if weights[row, i] == largest else np.exp(weights[row, i] - largest)
        total += weights[row, i]
    category = 0
    for i in range(count):
        weights[row, i] /= total
        if uniform >= 0 and weights[row, i] > 0:
            category = i
        uniform -= weights[row, i]
    return category
