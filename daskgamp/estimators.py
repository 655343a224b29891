"""`GAMP` and `TVPGAMP`: settings, and the route from data to a solver and on to a labelled result."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, fields, replace
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np

from daskgamp._arrays import Bools, Floats
from daskgamp.errors import ConvergenceWarning, FitError, InputError, unknown_name
from daskgamp.gamp import iteration, noise, prepare
from daskgamp.gamp.blocks import Block, Blocks
from daskgamp.gamp.frame import Frame
from daskgamp.gamp.methods import PRESETS, Method
from daskgamp.gamp.priors import SBL, Gaussian, Grouped, Prior, SpikeAndSlab
from daskgamp.gamp.problem import Problem, Solution
from daskgamp.inputs import (
    Regression,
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
_NOISE_RULES = {rule.name: rule() for rule in (noise.NoiseRule, noise.Constant, noise.Stochastic)}


@dataclass(frozen=True, repr=False)
class GAMP:
    """A regression with constant coefficients, fitted by generalised approximate message passing.

    A setting left as None takes the preset's value, or else the default.

    preset: "forecasting", "simulation" or "constant", the published variants. They rescale nothing.
    prior: `SpikeAndSlab()` (the default), `SBL()` or `Gaussian()`, or its name.
    noise: "constant" (the default), "stochastic", "persistent", or the known variance(s).
    protected: names or positions of columns that are not shrunk. If none is given, an intercept is
        protected, except under a preset or a Gaussian prior.
    orthogonalize: fit on uncorrelated combinations of the columns, and map the coefficients back.
    damping: "adaptive" (the default), or a fixed θ in (0, 1].
    max_iterations, tolerance: when to stop. The tolerance is on the step of the standardised coefficients.
    """

    preset: str | None = None
    _: KW_ONLY
    prior: Prior | str | None = None
    noise: Any = None
    protected: Any = ()
    orthogonalize: bool = False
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
        """
        data = read_regression(X, y)
        known = self._known_variance(data)
        if data.chunked:
            from daskgamp.cluster.chunked.opening import open_blocks

            with open_blocks(data, known, dense=self._needs_dense) as blocks:
                return self._fit_blocks(blocks, data)
        block = Block(0, as_operand(data.X, self._needs_dense), data.y, known)
        return self._fit_blocks(Blocks([block]), data)

    def _fit_blocks(self, blocks: Blocks, data: Regression) -> Fit:
        protected, constant = self._masks(data)
        seen = prepare.survey(blocks, data.names)
        method = self._method() if self._variation == "sbl" else None
        ridge = method.prior if method is not None and isinstance(method.prior, Gaussian) else None
        own_default = method is not None and not method.published
        if own_default and ridge is None and not self.protected and seen.intercepts.any():
            protected[seen.intercepts.argmax()] = True
        plan = prepare.Plan(
            protected,
            standardize=method is None or own_default,
            project=own_default and (self._needs_dense or not is_sparse(getattr(data.X, "_meta", data.X))),
            orthogonalize=self.orthogonalize,
            apart=constant,
            ridge=None if ridge is None else ridge.variances(len(protected)),
            varying=not constant.all(),
            names=data.names,
        )
        frame = prepare.choose_frame(blocks, seen, plan)
        problem = Problem(blocks, protected, constant, self._noise_name or "constant")
        solution = (
            self._solve_chains(problem, frame, data)
            if method is None
            else iteration.solve(problem, method, frame)
        )
        _vet(solution)
        return Fit(self, solution, frame, data, seen.columns)

    def _solve_chains(self, problem: Problem, frame: Frame, data: Regression) -> Solution:
        from daskgamp.gamp import variation

        problem.blocks.rewrite(prepare.apply_units, frame.basis.unit)
        problem = replace(
            problem,
            max_iterations=self.max_iterations,
            tolerance=self.tolerance,
            damping=None if isinstance(self.damping, str) else self.damping,
            drift_variance=self._drift_variance(problem.constant, frame, data),
        )
        return variation.solve(problem, self._variation)

    def _method(self) -> Method:
        method = (
            PRESETS[self.preset] if self.preset else Method(self._default_prior, _NOISE_RULES["constant"])
        )
        changes = {name: getattr(self, name) for name in ("prior", "damping", "max_iterations", "tolerance")}
        if self._noise_name not in (None, method.noise.name):
            changes["noise"] = _NOISE_RULES[self._noise_name or ""]
        changes = {
            name: None if value == "adaptive" else value
            for name, value in changes.items()
            if value is not None
        }
        return replace(method, **changes) if changes else method

    def _masks(self, data: Regression) -> tuple[Bools, Bools]:
        """The protected columns and the constant ones."""
        rows, count = data.X.shape
        protected = column_mask(self.protected, data.names, count, "protected")
        if self.protected and (needed := np.count_nonzero(protected) + 1) > rows:
            raise InputError(f"Too few rows: {needed - 1} protected columns need {needed}, and X has {rows}.")
        return protected, np.ones(count, bool)

    def _known_variance(self, data: Regression) -> Floats | None:
        return known_variances(self.noise, data.X.shape[0]) if self._noise_name == "known" else None

    def _drift_variance(self, constant: Bools, frame: Frame, data: Regression) -> Floats | None:
        return None

    def _check_combination(self) -> None:
        if isinstance(self.prior, Grouped):
            raise InputError("A grouped prior pools the add-ons of a time-varying regression. Use TVPGAMP.")
        self._check_persistent()

    def _check_persistent(self) -> None:
        if self._noise_name == "persistent" and (self.preset or self.prior):
            raise InputError(
                'noise="persistent" learns its own prior, so it takes neither a preset nor a prior.'
            )

    @property
    def _noise_name(self) -> str | None:
        return self.noise if self.noise is None or isinstance(self.noise, str) else "known"

    @property
    def _variation(self) -> str:
        """Which solver: "sbl" is the paper's algorithm, whatever its prior."""
        return "none" if self._noise_name == "persistent" else "sbl"

    @property
    def _needs_dense(self) -> bool:
        return self._variation != "sbl"

    @property
    def _default_prior(self) -> Prior:
        return PRIORS["spike-and-slab"]


@dataclass(frozen=True, repr=False, kw_only=True)
class TVPGAMP(GAMP):
    """A regression whose coefficients are constant parts plus add-ons for each period.

    It has `GAMP`'s settings, and:

    variation: "auto" (the default) learns whether each coefficient is absent, constant, jumping or
        drifting; "jumps" and "drift" allow one kind. "sbl" is the paper's independent add-ons, and is
        implied by a preset or a prior (`SBL()`, `Gaussian()` or `Grouped()`).
    constant: names or positions of columns whose coefficients do not vary.
    drift_variance: fixed variances for the random walks: a number, one for each column, or a mapping.
    """

    variation: str | None = None
    constant: Any = ()
    drift_variance: Any = None

    def _masks(self, data: Regression) -> tuple[Bools, Bools]:
        return super()._masks(data)[0], column_mask(self.constant, data.names, data.X.shape[1], "constant")

    def _drift_variance(self, constant: Bools, frame: Frame, data: Regression) -> Floats | None:
        if self.drift_variance is None:
            return None
        values = column_values(self.drift_variance, data.names, len(constant), "drift_variance")
        if ((values < 0) | np.isinf(values)).any():
            raise InputError("drift_variance must be finite and not negative.")
        return np.where(constant, 0.0, values / (frame.basis.unit * frame.scale) ** 2)

    def _check_combination(self) -> None:
        _check_name("variation", self.variation, VARIATIONS)
        object.__setattr__(self, "constant", _as_tuple(self.constant))
        self._check_persistent()
        if self._variation != "sbl" and (self.preset or self.prior):
            raise InputError(
                f'variation="{self.variation}" learns its own prior, so it takes neither a preset nor a prior.'
            )
        if self._variation == "sbl" and self._noise_name == "persistent":
            raise InputError('noise="persistent" needs variation "auto", "jumps" or "drift".')
        if isinstance(self.prior, SpikeAndSlab):
            raise InputError('Spike-and-slab add-ons are variation="jumps". The prior itself is for GAMP.')
        if self.drift_variance is not None and (
            self._variation not in ("auto", "drift") or self.orthogonalize
        ):
            raise InputError('drift_variance needs variation "drift" or "auto", without orthogonalize.')

    @property
    def _variation(self) -> str:
        return self.variation or ("sbl" if self.preset or self.prior else "auto")

    @property
    def _needs_dense(self) -> bool:
        return True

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


def _vet(solution: Solution) -> None:
    if not math.isfinite(solution.mean.sum() + solution.variance.sum() + solution.noise_variance.sum()):
        raise FitError("The fit reached no finite answer. Look for extreme values in X and y.")
    if not solution.converged:
        warnings.warn(
            f"The fit stopped at its limit of {solution.iterations} iterations without converging. "
            "Raise max_iterations or, if the regressors are strongly correlated, set orthogonalize=True.",
            ConvergenceWarning,
            stacklevel=4,
        )
