"""Random variates for kernels in which a draw's law depends on earlier draws, so none can be made ahead.

Calling NumPy's generator from a kernel costs more than the draw. Here each function takes the state of a
SplitMix64 stream (Steele, Lea and Flood 2014), which is one integer, and returns the next with its variate.
"""

import numpy as np
from numpy.random import Generator

from daskgamp._arrays import Floats
from daskgamp._jit import kernel

Stream = np.uint64

_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_MIXERS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_LARGEST_SEARCHED = 30.0  # the mean up to which a count is found by adding up its probabilities
_LAYERS, _TAIL_START, _LAYER_AREA = 256, 3.6541528853610088, 0.004928673233974658


def _ziggurat_edges() -> Floats:
    """The half-widths of layers of equal area under exp(−x²/2). The lowest stands for the tail too."""
    edges = [_LAYER_AREA / np.exp(-(_TAIL_START**2) / 2), _TAIL_START]
    while len(edges) < _LAYERS:
        edges.append(np.sqrt(-2 * np.log(_LAYER_AREA / edges[-1] + np.exp(-(edges[-1] ** 2) / 2))))
    return np.array([*edges, 0.0])


_EDGES = _ziggurat_edges()
_HEIGHTS = np.exp(-(_EDGES**2) / 2)


def new_stream(rng: Generator) -> Stream:
    return np.uint64(int(rng.random() * 2**53))


@kernel
def _bits(stream: Stream) -> tuple[np.uint64, Stream]:
    stream += _INCREMENT
    bits = (stream ^ (stream >> np.uint64(30))) * _MIXERS[0]
    bits = (bits ^ (bits >> np.uint64(27))) * _MIXERS[1]
    return bits ^ (bits >> np.uint64(31)), stream


@kernel
def uniform(stream: Stream) -> tuple[float, Stream]:
    """Strictly between 0 and 1."""
    bits, stream = _bits(stream)
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52, stream


@kernel(inline=True)
def normal(stream: Stream) -> tuple[float, Stream]:
    """By the ziggurat of Marsaglia and Tsang (2000)."""
    while True:
        bits, stream = _bits(stream)
        layer = bits & np.uint64(_LAYERS - 1)
        above = layer + np.uint64(1)
        value = float(np.int64(bits) >> 11) * 2.0**-52 * _EDGES[layer]
        if abs(value) < _EDGES[above]:
            break
        if layer == 0:
            size, stream = _normal_tail(stream)
            value = size if value > 0 else -size
            break
        height, stream = uniform(stream)
        if _HEIGHTS[layer] + height * (_HEIGHTS[above] - _HEIGHTS[layer]) < np.exp(-value * value / 2):
            break
    return value, stream


@kernel
def _normal_tail(stream: Stream) -> tuple[float, Stream]:
    while True:
        first, stream = uniform(stream)
        second, stream = uniform(stream)
        excess = -np.log(first) / _TAIL_START
        if excess * excess < -2 * np.log(second):
            return _TAIL_START + excess, stream


@kernel
def gamma(shape: float, stream: Stream) -> tuple[float, Stream]:
    """With unit scale, by the method of Marsaglia and Tsang (2000)."""
    centre = shape + (2 / 3 if shape < 1 else -1 / 3)
    spread = 1 / np.sqrt(9 * centre)
    while True:
        shock, stream = normal(stream)
        threshold, stream = uniform(stream)
        cube, square = (1 + spread * shock) ** 3, shock * shock
        if cube <= 0:
            continue
        # A squeeze: the acceptance probability is at least 1 − shock⁴ / (108 centre min(1, cube)).
        if square * square < 108 * centre * min(1.0, cube) * (1 - threshold):
            break
        if not np.log(threshold) > square / 2 + centre * (1 - cube + np.log(cube)):  # NaN must end the loop
            break
    if shape >= 1:
        return centre * cube, stream
    boost, stream = uniform(stream)
    return centre * cube * np.exp(np.log(boost) / shape), stream


@kernel
def beta(first: float, second: float, stream: Stream) -> tuple[float, Stream]:
    part, stream = gamma(first, stream)
    rest, stream = gamma(second, stream)
    if part + rest > 0:
        return part / (part + rest), stream
    side, stream = uniform(stream)  # both have underflowed, so the variate is all but 0 or 1
    return (1.0 if side * (first + second) < first else 0.0), stream


@kernel
def poisson(mean: float, stream: Stream) -> tuple[int, Stream]:
    """By inversion, after skipping ahead by the waiting time of many events (Ahrens and Dieter 1974)."""
    if not mean < 2.0**62:
        raise FloatingPointError("the mean of a count is out of range")
    skipped = 0
    while mean > _LARGEST_SEARCHED:
        events = int(0.875 * mean)
        wait, stream = gamma(float(events), stream)
        if wait > mean:
            count, stream = binomial(events - 1, mean / wait, stream)
            return skipped + count, stream
        skipped, mean = skipped + events, mean - wait
    remaining, stream = uniform(stream)
    count, mass = 0, np.exp(-mean)
    while remaining > mass > 0:
        count += 1
        remaining, mass = remaining - mass, mass * (mean / count)
    return skipped + count, stream


@kernel
def binomial(trials: int, probability: float, stream: Stream) -> tuple[int, Stream]:
    """By inversion, after halving the trials at their median uniform (Ahrens and Dieter 1974)."""
    settled = 0
    while trials * min(probability, 1 - probability) > _LARGEST_SEARCHED:
        rank = (trials + 1) // 2
        median, stream = beta(float(rank), float(trials + 1 - rank), stream)
        if median < probability:
            settled, trials, probability = (
                settled + rank,
                trials - rank,
                (probability - median) / (1 - median),
            )
        else:
            trials, probability = rank - 1, probability / median
    rarer = min(probability, 1 - probability)
    remaining, stream = uniform(stream)
    count, mass, odds = 0, np.exp(trials * np.log1p(-rarer)), rarer / (1 - rarer)
    while remaining > mass > 0 and count < trials:
        remaining, mass = remaining - mass, mass * (odds * (trials - count) / (count + 1))
        count += 1
    return settled + (trials - count if probability > 0.5 else count), stream
