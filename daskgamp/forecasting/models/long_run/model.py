"""The trend and gap model. Time t counts years from the origin, and advances by months.

    z′ = drift − gap / pull_years + momentum × exp(−t / momentum_years) + links
    trend′ = drift + gap / trend_years,    gap = z − trend

z is the inflation rate of a price index, and the level of any other series. The links are linear in the
economy's inflation gap, its output gap and that gap's change. They are the Phillips curve, Okun's law and the
Taylor rule of a semi-structural gap model (Berg, Karam and Laxton, 2006). A stated anchor is a trend that
stays put, and the gap from it closes as fast as the other.

At the origin, the trend and the drift are Huber's (1964) robust means of past years, with discounted weights.
Trend inflation, the drift and the real interest rate are shrunk toward means of all countries. Inflation and
interest rates are more volatile where they are high, so their z is taken as knee × asinh(z / knee).

The error of a level x is a sinh-arcsinh variable (Jones and Pewsey, 2009), whose squared scale grows as

    transitory² + permanent² t + cyclical² ∫ψ² + trend_error² L(t)²

ψ is the response of x to a shock to momentum or to inflation, and L its response to an error in the trend.
Arrays may have a leading axis for many series and origins. Paths have a last axis for the months 0, 1, 2, ...
"""

from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from daskgamp._arrays import Floats, Ints
from daskgamp.forecasting.models.long_run.history import YEARS, History

_HUBER = 1.345  # the usual bound, which costs 5% of efficiency under normal errors
_REWEIGHTINGS = 4
_AGES = np.arange(YEARS)
# Inflation in a month is read from the year-on-year rate whose twelve months it is the middle of.
LEAD_MONTHS = 6


class Process(NamedTuple):
    """A family of series that share their parameters. `trend` says what z is, and whether it has a drift."""

    name: str
    trend: Literal["inflation", "drift", "level"]
    is_nominal: bool = False  # its z is in percent a year, and taken on the asinh scale
    rebounds: bool = False  # after a sudden collapse
    wanders: bool = True  # else z is its mean over a year, and its errors stop growing
    is_interest_rate: bool = False


class Parameters(NamedTuple):
    """A default leaves its term out. Names that end in `years` are time constants, or a prior's weight."""

    trend_years: float
    pull_years: float
    momentum_years: float
    scale_years: float
    scale_prior_years: float
    noise_weight: float
    transitory: float
    permanent: float
    cyclical: float
    trend_error: float
    tail_weight: float
    skew: float = 0.0
    drift_years: float = np.inf
    knee: float = np.inf
    on_change: float = 0.0  # momentum's loading on last year's change
    on_acceleration: float = 0.0
    pooled_trend: float = 0.0  # of inflation, or else the pooled drift
    pooled_years: float = 0.0
    pooled_tail: float = 0.0  # a trend far from the pooled one is shrunk less, as under a Student-t prior
    pooled_scale: float = 0.0
    dispersion_weight: float = 0.0
    change_weight: float = 0.0
    wandering_weight: float = 0.0
    persistence_weight: float = 0.0
    on_inflation_gap: float = 0.0
    on_output_gap: float = 0.0
    on_output_growth: float = 0.0

    @property
    def gap_years(self) -> float:
        """The gap closes from both sides."""
        return 1 / (1 / self.pull_years + 1 / self.trend_years)


class Anchor(NamedTuple):
    """What is stated, in the units of z."""

    trend: float | None = None
    drift: float | None = None


class Inflation(NamedTuple):
    """An economy's trend inflation in percent, and its robust mean over past years."""

    trend: Floats | float
    mean: Floats | float


NO_ANCHOR, NO_INFLATION = Anchor(), Inflation(0.0, 0.0)


class State(NamedTuple):
    """At the origin. `trend` and `scale` are on the asinh scale. `gap` and `momentum` count in `scale`."""

    trend: Floats
    drift: Floats
    gap: Floats
    momentum: Floats
    scale: Floats
    error_scale: Floats  # in the units of z
    mean: Floats  # the robust mean of past years, in the units of z
    is_anchored: bool


def state_of(
    history: History,
    process: Process,
    p: Parameters,
    anchor: Anchor = NO_ANCHOR,
    inflation: Inflation = NO_INFLATION,
) -> State:
    """A policy rate's trend is the trend of `inflation` plus a real rate, as in Fisher's equation."""
    z, earlier = _compressed(history.values, p), history.values - history.changes
    stretch = np.hypot(1, history.values / p.knee)
    sizes = history.sizes / np.fmax(stretch, np.hypot(1, earlier / p.knee))
    prior = np.hypot(p.pooled_scale, p.noise_weight * history.noise / stretch[..., 0])
    scale = _typical(sizes, prior, p)
    own_drift = drift = np.zeros_like(scale)
    if process.trend == "drift":
        own_drift, years = _huber_mean(history.changes, p.drift_years, scale)
        # Where one year's growth has foretold the next, as a stock of debt's does, the last year's goes on.
        excess = np.nan_to_num(history.changes - own_drift[..., None])
        lasting = np.minimum(
            p.persistence_weight * _autocorrelation(excess, p.drift_years).clip(min=0) ** 2, 1
        )
        drift = _shrunk(own_drift + lasting * excess[..., 0], years, p.pooled_trend, scale, p)
        z = z + np.multiply.outer(own_drift, _AGES)
    mean, years = _huber_mean(z, p.trend_years, scale)
    # The longer a series has stayed away from its mean, the more of today's distance from it is trend.
    wandering = _typical(np.abs(z - mean[..., None]), prior, p) / scale
    trend = z[..., 0] - (z[..., 0] - mean) / (1 + (p.wandering_weight * wandering) ** 2)
    if process.trend != "drift":
        # Only inflation and a policy rate have a level that countries share. Others start from a random walk.
        pooled = _compressed(p.pooled_trend + inflation.mean, p) if p.pooled_trend else z[..., 0]
        trend = _shrunk(trend, years, pooled, scale, p)
        trend = _compressed(expanded(trend, p) + inflation.trend - inflation.mean, p)
    deviations = history.changes - own_drift[..., None] if process.trend == "drift" else z - mean[..., None]
    if anchor.trend is not None:
        trend, drift = np.full_like(trend, _compressed(anchor.trend, p)), np.zeros_like(trend)
    if anchor.drift is not None:
        drift = np.full_like(trend, anchor.drift)
    scale = _typical(np.hypot(sizes, p.dispersion_weight * deviations), prior, p)
    change = np.nan_to_num(z[..., 0] - _compressed(earlier[..., 0], p) - own_drift) / scale
    return State(
        trend,
        drift,
        gap=(z[..., 0] - trend) / scale,
        momentum=p.on_change * change + p.on_acceleration * history.acceleration / (stretch[..., 0] * scale),
        scale=scale,
        error_scale=scale * stretch[..., 0] * np.hypot(1, p.change_weight * change),
        mean=expanded(mean, p),
        is_anchored=anchor.trend is not None,
    )


def gap_path(
    state: State,
    p: Parameters,
    months: int,
    inflation_gap: Floats | None = None,
    output_gap: Floats | None = None,
) -> Floats:
    """It counts in `scale`, as the economy's output gap does in its own. The inflation gap is in points."""
    t = np.arange(months + 1) / 12
    push = np.multiply.outer(state.momentum, np.exp(-t / p.momentum_years))
    if inflation_gap is not None:
        push = push + p.on_inflation_gap * inflation_gap / state.scale[..., None]
    if output_gap is not None:
        growth = 12 * np.diff(output_gap, prepend=output_gap[..., :1])
        push = push + p.on_output_gap * output_gap + p.on_output_growth * growth
    return np.asarray(
        np.multiply.outer(state.gap, np.exp(-t / p.gap_years)) + _accumulated(push, p.gap_years)
    )


def z_path(state: State, p: Parameters, gaps: Floats) -> Floats:
    t = np.arange(gaps.shape[-1]) / 12
    moved = state.scale[..., None] * (gaps if state.is_anchored else _with_trend(gaps, p))
    return expanded(state.trend[..., None] + np.multiply.outer(state.drift, t) + moved, p)


def level_changes(z: Floats, process: Process) -> Floats:
    """x(t) − x(0), from the path of z. It is `LEAD_MONTHS` shorter."""
    if process.trend != "inflation":
        return np.asarray(z[..., :-LEAD_MONTHS] - z[..., :1])
    monthly = z[..., LEAD_MONTHS:] / 12
    return np.asarray(monthly.cumsum(axis=-1) - monthly[..., :1])


@lru_cache(maxsize=1024)
def responses(process: Process, p: Parameters, months: int, is_anchored: bool) -> tuple[Floats, Floats]:
    """Of the level x: to a step in itself, and ψ, to a step in its rate of change a year."""
    t = np.arange(months + 1) / 12
    to_step = np.exp(-t / p.gap_years)
    if process.trend == "inflation":
        return np.ones_like(t), p.gap_years * (1 - to_step)
    to_shock = _accumulated(np.exp(-t / p.momentum_years), p.gap_years)
    return (to_step, to_shock) if is_anchored else (_with_trend(to_step, p), _with_trend(to_shock, p))


@lru_cache(maxsize=1024)
def error_growth(process: Process, p: Parameters, month: int, span: int) -> float:
    """The scale of the error in x(month) − x(month − span), in units of `State.error_scale`."""
    if not process.wanders:
        month = span = min(month, 12)
    t, span = np.arange(month + 1) / 12, min(span, month)
    _, to_shock = responses(process, p, month, False)
    closed = -np.expm1(-t / p.gap_years)
    to_trend = {"inflation": t - p.gap_years * closed, "drift": t, "level": closed}[process.trend]
    to_shock = to_shock - np.append(np.zeros(span), to_shock[:-span])
    return float(
        np.sqrt(
            p.transitory**2 * (1 if span == month else 2)
            + p.permanent**2 * span / 12
            + p.cyclical**2 * (to_shock @ to_shock) / 12
            + (p.trend_error * (to_trend[month] - to_trend[month - span])) ** 2
        )
    )


def error_shape(p: Parameters, scores: Floats) -> Floats:
    """The standardised error at these normal scores. Its median is 0."""
    return np.asarray(
        np.sinh((np.arcsinh(scores) + p.skew) * p.tail_weight) - np.sinh(p.skew * p.tail_weight)
    )


def expanded(values: Floats, p: Parameters) -> Floats:
    """From the asinh scale."""
    return values if p.knee == np.inf else np.asarray(p.knee * np.sinh(values / p.knee))


def _compressed(values: Floats | float, p: Parameters) -> Floats:
    return np.asarray(values if p.knee == np.inf else p.knee * np.arcsinh(values / p.knee))


def _huber_mean(values: Floats, years: float, scale: Floats) -> tuple[Floats, Floats]:
    """With the smooth form of his loss, by reweighting. The second is the sum of the discounted weights."""
    discounts, values = np.exp(-_AGES / years) * np.isfinite(values), np.nan_to_num(values)
    weights, bound = discounts, _HUBER * scale[..., None]
    for _ in range(_REWEIGHTINGS + 1):
        mean = np.vecdot(weights, values) / weights.sum(axis=-1)
        distances = (values - mean[..., None]) / bound
        weights = discounts / np.sqrt(1 + distances * distances)
    return mean, discounts.sum(axis=-1)


def _autocorrelation(values: Floats, years: float) -> Floats:
    """Of consecutive years, about zero and with discounted weights."""
    discounts = np.exp(-_AGES / years)
    products = (values[..., :-1] * values[..., 1:]) @ discounts[:-1]
    return np.asarray(products / (values**2 @ discounts).clip(min=np.finfo(float).tiny))


def _shrunk(own: Floats, years: Floats, pooled: Floats | float, scale: Floats, p: Parameters) -> Floats:
    evidence = years * (1 + p.pooled_tail * ((own - pooled) / scale) ** 2)
    return np.asarray(pooled + (own - pooled) * evidence / (evidence + p.pooled_years))


def _typical(sizes: Floats, prior: Floats, p: Parameters) -> Floats:
    """A discounted mean of roots, so that one wild year counts little, shrunk toward `prior`."""
    discounts = np.exp(-_AGES / p.scale_years) * np.isfinite(sizes)
    total = np.vecdot(discounts, np.sqrt(np.nan_to_num(sizes))) + p.scale_prior_years * np.sqrt(prior)
    return np.asarray((total / (discounts.sum(axis=-1) + p.scale_prior_years)) ** 2)


def _accumulated(push: Floats, years: float) -> Floats:
    """y′ = −y / years + push, from y(0) = 0."""
    return np.asarray(push @ _kernel(push.shape[-1], years))


@lru_cache(maxsize=32)
def _kernel(length: int, years: float) -> Floats:
    months: Ints = np.arange(length)
    later = months - months[:, None]
    return np.where((later >= 0) & (months[:, None] > 0), np.exp(-np.abs(later) / (12 * years)) / 12, 0.0)


def _with_trend(gaps: Floats, p: Parameters) -> Floats:
    """The gap, plus what it has drawn the trend along."""
    closing = -np.expm1(-1 / (12 * p.gap_years))
    return np.asarray(gaps + closing * p.gap_years / p.trend_years * (gaps.cumsum(axis=-1) - gaps))
