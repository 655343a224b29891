"""Priors. Each is a frozen description; what it learns lives in one array, `hyper`, owned by the loop."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from daskgamp._arrays import Bools, Floats
from daskgamp.errors import InputError, unknown_name
from daskgamp.gamp.algorithm import addons, columns
from daskgamp.gamp.algorithm.addons import Learning
from daskgamp.gamp.blocks import Block, Blocks
from daskgamp.gamp.joint.mixture import Mixture

FIXED = Learning()


class Start(NamedTuple):
    """What a prior may use to choose its starting point."""

    nonzero: float  # how many coefficients are expected not to be zero
    columns: int
    variance: float  # of one coefficient, when nothing is known
    convert: Callable[[Floats], Floats]  # from prior variances in the user's units to the solver's


class Prior(ABC):
    """A prior for the constant parts and, in a time-varying regression, the add-ons."""

    def start(self, start: Start) -> tuple[Floats, Floats]:
        """`hyper`, and the constant parts' variances before any data."""
        variance = np.full(start.columns, start.variance)
        return variance, variance

    def posterior(
        self, hyper: Floats, evidence: Floats, protected: Bools, rows: int, damping: float
    ) -> Floats:
        """The means and variances, given the likelihood's precision and pull."""
        return columns.gaussian_posterior(evidence, hyper)

    @abstractmethod
    def learning(self, warming_up: bool) -> Learning:
        """How each coefficient's own prior variance follows its moments."""

    def start_addons(self, start: Start) -> Floats:
        return np.full(start.columns, start.variance)

    def pool_addons(self, blocks: Blocks, pooled: Floats) -> Floats:
        """Update what add-ons share. Takes and returns the prior variances of a new period's add-ons."""
        return pooled

    def details(self, hyper: Floats) -> dict[str, Any]:
        return {}

    def mixture(self, hyper: Floats) -> Mixture | None:
        """The prior of columns that are solved jointly, or None if the scalar messages serve them all."""
        return None


@dataclass(frozen=True)
class Gaussian(Prior):
    """A normal prior with a mean of zero and a fixed variance, which gives ridge regression.

    Parameters
    ----------
    variance
        The prior variance of a coefficient, in the units of the data. Give one number, or one for each
        regressor.
    addon_variance
        The same for the add-ons of `TVPGAMP`, which otherwise have `variance`. Keep it below the noise
        variance, or the add-ons absorb the noise.

    Examples
    --------
    >>> import numpy as np, daskgamp as dg
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((200, 3))
    >>> y = 2 * X[:, 0] + rng.standard_normal(200)
    >>> fit = dg.GAMP(prior=dg.Gaussian(0.01), noise=1.0).fit(X, y)
    >>> np.allclose(fit.mean, np.linalg.solve(X.T @ X + 100 * np.eye(3), X.T @ y))
    True
    """

    variance: ArrayLike = 1.0
    addon_variance: ArrayLike | None = None

    def __post_init__(self) -> None:
        for name in ("variance", "addon_variance")[: 1 + (self.addon_variance is not None)]:
            values = np.asarray(getattr(self, name))
            if (
                values.dtype.kind not in "fiu"
                or values.ndim > 1
                or not ((values > 0) & (values < np.inf)).all()
            ):
                raise InputError(f"Gaussian's {name} must be a positive number, or one for each regressor.")
            object.__setattr__(self, name, tuple(values.tolist()) if values.ndim else float(values))

    def variances(self, count: int, of_addons: bool = False) -> Floats:
        values = np.asarray((of_addons and self.addon_variance) or self.variance)
        if values.ndim and len(values) != count:
            raise InputError(f"The Gaussian prior has {len(values)} variances, but X has {count} columns.")
        return np.full(count, values)

    def start(self, start: Start) -> tuple[Floats, Floats]:
        variance = start.convert(self.variances(start.columns))
        return variance, np.minimum(variance, start.variance)

    def learning(self, warming_up: bool) -> Learning:
        return FIXED

    def start_addons(self, start: Start) -> Floats:
        return start.convert(self.variances(start.columns, of_addons=True))


@dataclass(frozen=True)
class SBL(Prior):
    """Sparse Bayesian learning, the paper's prior. Each coefficient has its own precision α ~ Gamma(a, b).

    Parameters
    ----------
    a, b
        The shape and the rate of the Gamma prior. The defaults are the paper's, and say almost nothing.
    update
        "mode" sets α = (2a + 1)/(2b + m²) for the posterior mean m, which drops coefficients within two
        standard errors of zero. "em" adds the posterior variance to m². It drops fewer, and converges slowly.
    max_precision
        The largest value that α may take.

    Examples
    --------
    >>> import numpy as np, daskgamp as dg
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((200, 3))
    >>> y = 2 * X[:, 0] + rng.standard_normal(200)
    >>> fit = dg.GAMP(prior=dg.SBL()).fit(X, y)
    >>> (abs(fit.mean) > 0.5).tolist()
    [True, False, False]
    """

    a: float = 1e-10
    b: float = 1e-10
    update: Literal["mode", "em"] = "mode"
    max_precision: float = 1e15

    def __post_init__(self) -> None:
        _require_positive(self, "a", "b", "max_precision", zero_allowed=("a", "b"))
        if self.update not in ("mode", "em"):
            raise unknown_name("update", self.update, ("mode", "em"))

    def learning(self, warming_up: bool) -> Learning:
        # Under "mode" a coefficient that starts small never returns, so a warm-up uses EM.
        return self._rules[warming_up or self.update == "em"]

    @cached_property
    def _rules(self) -> list[Learning]:
        share = 1 / (2 * self.a + 1)
        return [Learning(2 * self.b * share, share, em * share, 1 / self.max_precision) for em in (0.0, 1.0)]


@dataclass(frozen=True)
class SpikeAndSlab(Prior):
    """Each coefficient is either zero or normal. It is the default prior of `GAMP`.

    Parameters
    ----------
    rate
        The prior probability that a coefficient is not zero. By default it is learnt.
    slab_variance
        The variance of a coefficient that is not zero, when x and y both have a mean square of one. By
        default it is learnt.

    Examples
    --------
    >>> import numpy as np, daskgamp as dg
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((200, 3))
    >>> y = 2 * X[:, 0] + rng.standard_normal(200)
    >>> fit = dg.GAMP(prior=dg.SpikeAndSlab(rate=0.1)).fit(X, y)
    >>> (fit.summary()["inclusion_probability"] > 0.5).tolist()
    [True, False, False]
    """

    rate: float | None = None
    slab_variance: float | None = None

    def __post_init__(self) -> None:
        _require_positive(
            self, *(name for name in ("rate", "slab_variance") if getattr(self, name) is not None)
        )
        if self.rate is not None and self.rate > 1:
            raise InputError(f"SpikeAndSlab's rate is a probability, so it cannot be {self.rate}.")

    def start(self, start: Start) -> tuple[Floats, Floats]:
        count = start.columns
        rate = self.rate or min(0.5, start.nonzero / count)
        slab = self.slab_variance or start.variance / rate
        return np.concatenate(([rate, slab], np.full(count, rate))), np.full(count, start.variance)

    def posterior(
        self, hyper: Floats, evidence: Floats, protected: Bools, rows: int, damping: float
    ) -> Floats:
        return self.learn(hyper, evidence, protected, rows, damping, toward_mean=True)

    def learn(
        self, hyper: Floats, evidence: Floats, protected: Bools, rows: int, damping: float, toward_mean: bool
    ) -> Floats:
        """The posterior, and a step of EM for the rate and the slab's variance."""
        rate, slab = hyper[:2].tolist()
        posterior, count, squares, determined = columns.mixture_posterior(
            evidence, protected, rate, slab, hyper[2:]
        )
        # One imagined coefficient on each side keeps both estimates off their boundaries.
        if self.rate is None:
            free = len(protected) - np.count_nonzero(protected)
            hyper[0] = rate * ((count + 1) / (free + 2) / rate) ** damping
        if self.slab_variance is None:
            # A variance's posterior mean has two degrees of freedom fewer, once there are that many to spare.
            freedom = determined + 1 - toward_mean * 2 * determined / (determined + 2)
            hyper[1] = slab * ((squares + 1 / rows) / freedom / slab) ** damping
        return posterior

    def learning(self, warming_up: bool) -> Learning:
        return FIXED

    def details(self, hyper: Floats) -> dict[str, Any]:
        return {"inclusion_probability": hyper[2:]}

    def mixture(self, hyper: Floats) -> Mixture | None:
        return Mixture(np.array([0.0, hyper[1]]), np.array([1 - hyper[0], hyper[0]]))


@dataclass(frozen=True)
class Grouped(Prior):
    """A prior for `TVPGAMP` under which a group of add-ons shares one precision α ~ Gamma(a, b).

    The constant parts have a spike-and-slab prior.

    Parameters
    ----------
    by
        "regressor" groups the add-ons of each regressor, to learn which coefficients vary. "date" groups
        those of each period, to learn when they do.
    a, b
        The shape and the rate of the Gamma prior. A larger `a` asks for more evidence of variation.

    Examples
    --------
    >>> import numpy as np, daskgamp as dg
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((200, 3))
    >>> y = 2 * X[:, 0] + rng.standard_normal(200)
    >>> y += 3 * rng.standard_normal(200) * X[:, 1]
    >>> fit = dg.TVPGAMP(prior=dg.Grouped("regressor")).fit(X, y)
    >>> int(fit.coefficients.std("time").values.argmax())
    1
    """

    by: Literal["regressor", "date"] = "regressor"
    a: float = 1.0
    b: float = 1e-10

    def __post_init__(self) -> None:
        _require_positive(self, "a", "b")
        if self.by not in ("regressor", "date"):
            raise unknown_name("grouping", self.by, ("regressor", "date"))

    def start(self, start: Start) -> tuple[Floats, Floats]:
        return SpikeAndSlab().start(start)

    def posterior(
        self, hyper: Floats, evidence: Floats, protected: Bools, rows: int, damping: float
    ) -> Floats:
        return SpikeAndSlab().learn(hyper, evidence, protected, rows, damping, toward_mean=False)

    def learning(self, warming_up: bool) -> Learning:
        return FIXED

    def details(self, hyper: Floats) -> dict[str, Any]:
        return SpikeAndSlab().details(hyper)

    def pool_addons(self, blocks: Blocks, pooled: Floats) -> Floats:
        if self.by == "date":
            return np.full_like(pooled, blocks.sum(_pool_dates, self) / blocks.shape[0])
        pooled = self.group_variance(*blocks.sum(addons.group_sums, 0))
        blocks.map(_set_priors, pooled)
        return pooled

    def group_variance(self, squares: Floats, determined: Floats) -> Floats:
        """MacKay's form of the EM update: the same fixed point in far fewer passes."""
        return (squares + 2 * self.b) / (determined + 2 * self.a)


def _pool_dates(block: Block, prior: Grouped) -> float:
    variance = prior.group_variance(*addons.group_sums(block, 1))
    _set_priors(block, variance[:, None])
    return float(variance.sum())


def _set_priors(block: Block, variance: Floats) -> None:
    addons.addons_of(block).priors[:] = variance


def _require_positive(prior: Prior, *names: str, zero_allowed: tuple[str, ...] = ()) -> None:
    for name in names:
        value = getattr(prior, name)
        usable = isinstance(value, Real) and math.isfinite(value)
        if not (usable and (value > 0 or (value == 0 and name in zero_allowed))):
            raise InputError(f"{type(prior).__name__}'s {name} must be a positive number, not {value!r}.")
