"""`GAMP` and `TVPGAMP`: settings, checked when they are given."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, fields, replace
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np

from daskgamp.errors import ConvergenceWarning, DataWarning, InputError, require_count, unknown_name
from daskgamp.gamp.algorithm import noise
from daskgamp.gamp.algorithm.methods import PRESETS, Method
from daskgamp.gamp.algorithm.priors import SBL, Gaussian, Grouped, Prior, SpikeAndSlab
from daskgamp.gamp.blocks import Block, Blocks
from daskgamp.gamp.route import Setup
from daskgamp.inputs import (
    FitData,
    as_operand,
    column_mask,
    column_values,
    is_sparse,
    known_variances,
    read_regression,
)
from daskgamp.result import Fit

PRIORS: dict[str, Prior] = {
    "spike-and-slab": SpikeAndSlab(),
    "sbl": SBL(),
    "gaussian": Gaussian(),
    "by-regressor": Grouped("regressor"),
    "by-date": Grouped("date"),
}
NOISES = ("constant", "stochastic", "persistent")
VARIATIONS = ("auto", "sbl", "jumps", "drift")
# A local level uses this share of the degrees of freedom when its steps vary a third more than the noise.
_ABSORBING_SHARE = 0.5


@dataclass(frozen=True, repr=False)
class GAMP:
    """A regression with constant coefficients, fitted by generalised approximate message passing.

    A setting left as None takes the preset's value, or else the default.

    Parameters
    ----------
    preset
        "forecasting", "simulation" or "constant", the published variants. They rescale nothing.
    prior
        `SpikeAndSlab()` (the default), `SBL()` or `Gaussian()`, or its name.
    noise
        "constant" (the default), "stochastic", "persistent", or the known variance(s).
    protected
        Names or positions of columns that are not shrunk. If none is given, an intercept is
        protected, except under a preset or a Gaussian prior.
    overlap
        How many rows each outcome spans: 12 for twelve-month inflation in every month. The rows then count
        as that many times fewer observations. By default they are independent, and `TVPGAMP` warns if they
        do not seem so.
    orthogonalize
        Fit on uncorrelated combinations of the columns, and map the coefficients back.
        By default only under a Gaussian prior, which it leaves unchanged, with up to 500 columns.
    damping
        "adaptive" (the default), or a fixed θ in (0, 1].
    max_iterations, tolerance
        When to stop. The tolerance is on the step of the standardised coefficients.

    Examples
    --------
    >>> import numpy as np, daskgamp as dg
    >>> X = np.random.default_rng(0).standard_normal((200, 3))
    >>> dg.GAMP(noise=0.01).fit(X, 2 * X[:, 0]).mean.round(1).tolist()[0]
    2.0
    """

    preset: str | None = None
    _: KW_ONLY
    prior: Prior | str | None = None
    noise: Any = None
    protected: Any = ()
    overlap: int | None = None
    orthogonalize: bool | None = None
    damping: float | Literal["adaptive"] | None = None
    max_iterations: int | None = None
    tolerance: float | None = None

    def __post_init__(self) -> None:
        _check_name("preset", self.preset, PRESETS)
        if isinstance(self.noise, str):
            _check_name("noise", self.noise, NOISES)
        if not isinstance(self.prior, Prior):
            _check_name("prior", self.prior, PRIORS)
            object.__setattr__(self, "prior", PRIORS.get(self.prior or ""))
        object.__setattr__(self, "protected", _as_tuple(self.protected))
        if self.overlap is not None:
            require_count("overlap", self.overlap, 1)
        limit, tolerance, damping = self.max_iterations, self.tolerance, self.damping
        if not (limit is None or (isinstance(limit, Integral) and limit >= 1)):
            raise InputError(f"max_iterations must be a whole number, at least 1, not {limit!r}.")
        if not (tolerance is None or (isinstance(tolerance, Real) and 0 <= tolerance < math.inf)):
            raise InputError(f"tolerance must be a number, at least 0, not {tolerance!r}.")
        if not (damping in (None, "adaptive") or (isinstance(damping, Real) and 0 < damping <= 1)):
            raise InputError(
                f'damping must be "adaptive" or a number above 0 and at most 1, not {damping!r}.'
            )
        self._check_combination()

    def __repr__(self) -> str:
        values = ((field.name, getattr(self, field.name), field.default) for field in fields(self))
        with np.printoptions(threshold=6):
            shown = [f"{name}={value!r}" for name, value, default in values if value is not default]
        return f"{type(self).__name__}({', '.join(shown)})"

    def fit(self, X: Any, y: Any) -> Fit:
        """Fit y on X: NumPy, pandas, xarray, scipy.sparse, Dask or Zarr. No intercept is added.

        Chunked input runs on the active `distributed` client, or else on threads.

        Parameters
        ----------
        X
            The regressors, with a row for each period.
        y
            The series to explain.
        """
        data = read_regression(X, y)
        setup = self.set_up(data)
        if data.chunked:
            from daskgamp.cluster.chunked.opening import active_client, open_blocks

            with open_blocks(data, setup, active_client()) as blocks:
                fit = Fit(self, data, *setup.solve(blocks))
        else:
            block = Block(0, as_operand(data.X, setup.dense), data.y, setup.known_variance)
            fit = Fit(self, data, *setup.solve(Blocks([block])))
        warn_of_faults(fit)
        return fit

    def set_up(self, data: FitData) -> Setup:
        rows, count = data.X.shape
        protected = column_mask(self.protected, data.names, count, "protected")
        if self.protected and (needed := np.count_nonzero(protected) + 1) > rows:
            raise InputError(f"Too few rows: {needed - 1} protected columns need {needed}, and X has {rows}.")
        overlap = int(self.overlap or 1)
        if overlap > 1 and rows < 2 * overlap:
            raise InputError(f"Too few rows: overlap={overlap} needs {2 * overlap}, and X has {rows}.")
        damping = None if self.damping == "adaptive" else self.damping
        return Setup(
            self._method() if self.solver == "sbl" else None,
            self.solver,
            protected,
            constant=np.ones(count, bool),
            noise=self._noise_name or "constant",
            known_variance=known_variances(self.noise, rows) if self._noise_name == "known" else None,
            orthogonalize=self.orthogonalize,
            names=data.names,
            sparse=is_sparse(getattr(data.X, "_meta", data.X)),
            limits={"max_iterations": self.max_iterations, "tolerance": self.tolerance, "damping": damping},
            overlap=overlap,
        )

    def _method(self) -> Method:
        method = PRESETS[self.preset] if self.preset else Method(self._default_prior, noise.RULES["constant"])
        changes = {name: getattr(self, name) for name in ("prior", "damping", "max_iterations", "tolerance")}
        if self._noise_name not in (None, method.noise.name):
            changes["noise"] = noise.RULES[self._noise_name or ""]
        changes = {
            name: None if value == "adaptive" else value
            for name, value in changes.items()
            if value is not None
        }
        return replace(method, **changes) if changes else method

    def stored_settings(self) -> dict[str, Any]:
        """For a store's attributes. A vector of known variances counts as data."""
        settings = {field.name: getattr(self, field.name) for field in fields(self)}
        settings |= {"prior": self.prior and repr(self.prior), "estimator": type(self).__name__}
        return settings | ({"noise": "known"} if np.ndim(self.noise) else {})

    def _check_combination(self) -> None:
        if isinstance(self.prior, Grouped):
            raise InputError("A grouped prior pools the add-ons of a time-varying regression. Use TVPGAMP.")
        self._check_persistent()

    def _check_persistent(self) -> None:
        if self._noise_name == "persistent" and (self.preset or self.prior):
            raise InputError('noise="persistent" learns its own prior, so it takes no preset or prior.')

    @property
    def _noise_name(self) -> str | None:
        return self.noise if self.noise is None or isinstance(self.noise, str) else "known"

    @property
    def solver(self) -> str:
        """Which solver: "sbl" is the paper's algorithm, whatever its prior."""
        return "none" if self._noise_name == "persistent" else "sbl"

    @property
    def _default_prior(self) -> Prior:
        return PRIORS["spike-and-slab"]


@dataclass(frozen=True, repr=False, kw_only=True)
class TVPGAMP(GAMP):
    """A regression whose coefficients are constant parts plus add-ons for each period.

    By default it is not the paper's algorithm. It is Gaussian sum-product along time, with a search for the
    coefficients that drift or break. The paper's GAMP runs under a preset, a prior or `variation="sbl"`.
    It has `GAMP`'s settings, and those below.

    Parameters
    ----------
    variation
        "auto" (the default) learns whether each coefficient is absent, constant, jumping or
        drifting; "jumps" and "drift" allow one kind. "sbl" is the paper's independent add-ons, and is
        implied by a preset or a prior (`SBL()`, `Gaussian()` or `Grouped()`).
    constant
        Names or positions of columns whose coefficients do not vary.
    drift_variance
        Fixed variances for the random walks: a number, one for each column, or a mapping.

    Examples
    --------
    >>> import numpy as np, daskgamp as dg
    >>> y = 3.0 * (np.arange(200) >= 100) + np.random.default_rng(0).normal(0, 0.3, 200)
    >>> path = dg.TVPGAMP().fit(np.ones(200), y).coefficients
    >>> round(float(path[-1, 0] - path[0, 0]))
    3
    """

    variation: str | None = None
    constant: Any = ()
    drift_variance: Any = None

    def set_up(self, data: FitData) -> Setup:
        setup, count = super().set_up(data), data.X.shape[1]
        setup.constant = column_mask(self.constant, data.names, count, "constant")
        if self.drift_variance is not None:
            setup.drift_variance = column_values(self.drift_variance, data.names, count, "drift_variance")
            if ((setup.drift_variance < 0) | np.isinf(setup.drift_variance)).any():
                raise InputError("drift_variance must be finite and not negative.")
        return setup

    def _check_combination(self) -> None:
        _check_name("variation", self.variation, VARIATIONS)
        object.__setattr__(self, "constant", _as_tuple(self.constant))
        self._check_persistent()
        if self.solver != "sbl" and (self.preset or self.prior):
            raise InputError(
                f'variation="{self.variation}" learns its own prior, so it takes no preset or prior.'
            )
        if self.solver == "sbl" and self._noise_name == "persistent":
            raise InputError('noise="persistent" needs variation "auto", "jumps" or "drift".')
        if self.solver == "jumps" and (self.overlap or 1) > 1:
            raise InputError(
                'A jump moves one outcome alone, so outcomes cannot overlap. Use variation="drift".'
            )
        if isinstance(self.prior, SpikeAndSlab):
            raise InputError('Spike-and-slab add-ons are variation="jumps". The prior itself is for GAMP.')
        if self.drift_variance is not None and (self.solver not in ("auto", "drift") or self.orthogonalize):
            raise InputError('drift_variance needs variation "drift" or "auto", without orthogonalize.')

    @property
    def solver(self) -> str:
        return self.variation or ("sbl" if self.preset or self.prior else "auto")

    @property
    def _default_prior(self) -> Prior:
        return PRIORS["sbl"]


def _check_name(kind: str, name: object, known: Iterable[str]) -> None:
    if name is not None and not (isinstance(name, str) and name in known):
        raise unknown_name(kind, name, known)


def _as_tuple(keys: Any) -> tuple[Any, ...]:
    if keys is None:
        return ()
    return tuple(keys) if isinstance(keys, Iterable) and not isinstance(keys, str) else (keys,)


def warn_of_faults(fit: Fit) -> None:
    estimator = fit.estimator
    if not fit.converged:
        message = f"The fit stopped at its limit of {fit.iterations} iterations without converging."
        advice = "Raise max_iterations"
        if estimator.solver == "sbl" and not estimator.orthogonalize:
            advice += " or, if the regressors are strongly correlated, set orthogonalize=True"
        warnings.warn(f"{message} {advice}.", ConvergenceWarning, stacklevel=3)
    share = fit._solution.fitted_by_walks  # noqa: SLF001
    if share > _ABSORBING_SHARE and estimator.overlap is None and estimator._noise_name != "known":  # noqa: SLF001
        warnings.warn(
            f"The drifting coefficients use {share:.0%} of the degrees of freedom, so they have absorbed the "
            "noise, and the other coefficients may be far too small. If each outcome spans several rows, say "
            "how many: overlap=12 for twelve-month changes in monthly data. If not, set overlap=1.",
            DataWarning,
            stacklevel=3,
        )
