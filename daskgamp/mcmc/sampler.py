"""What every sampler shares: its settings, and the loop that runs a chain and averages its paths."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import ArrayLike

from daskgamp._arrays import Bools, Floats
from daskgamp._jit import kernel
from daskgamp._memory import require_memory
from daskgamp.errors import FitError, InputError, require_count
from daskgamp.inputs import column_mask, dense_finite, read_regression
from daskgamp.mcmc.posterior import NormalMixture, Posterior
from daskgamp.mcmc.settings import Seed, as_generator

_FEWEST_ROWS = 3

Draws = Mapping[str, Floats]
Values = dict[str, Floats | float]


class Chain(ABC):
    """The state of one Markov chain, which `sweep` updates in place."""

    X: Floats
    y: Floats
    burning_in = False

    @abstractmethod
    def sweep(self, rng: Generator) -> None:
        """Update every unknown once."""

    @abstractmethod
    def paths(self) -> Values:
        """What is averaged over draws: at least `coefficients` and `noise_variance`."""

    @abstractmethod
    def parameters(self) -> Values:
        """The other unknowns to keep from each draw. Their size does not depend on the sample's."""

    def residuals(self, coefficients: Floats) -> Floats:
        return self.y - np.einsum("tk,tk->t", self.X, coefficients)

    def rough_variance(self) -> float:
        """A starting value of the right order for the noise variance."""
        return float(self.y.var()) / 2 or 1.0


@dataclass(frozen=True, kw_only=True)
class Sampler(ABC):
    """`draws` sweeps are kept after `burn_in`. `keep_paths` keeps whole paths, at draws × T × k numbers."""

    draws: int = 5000
    burn_in: int = 1000
    keep_paths: bool = False

    time_varying: ClassVar[bool] = True
    takes_regressors: ClassVar[bool] = True

    def __post_init__(self) -> None:
        require_count("draws", self.draws, 1)
        require_count("burn_in", self.burn_in, 0)

    def fit(self, X: ArrayLike | None, y: ArrayLike, *, seed: Seed = 0) -> Posterior:
        """Sample the posterior. X holds its own intercept, and the priors presume standardised data.

        Parameters
        ----------
        X, y
            The regressors and the series, in any form that `GAMP.fit` takes. None is an intercept alone.
        seed
            A whole number, or a NumPy generator.

        Examples
        --------
        >>> import numpy as np
        >>> from daskgamp import mcmc
        >>> mcmc.UCSV(draws=50, burn_in=10).fit(None, np.sin(np.arange(40) / 5)).coefficients.shape
        (40, 1)
        """
        rng = as_generator(seed)
        regressors, target, names, index = self._read(X, y)
        try:
            with np.errstate(all="ignore"):
                chain = self._start(regressors, target, names)
                record = self._run(chain, rng)
        except (np.linalg.LinAlgError, ArithmeticError) as error:
            raise self._breakdown(str(error)) from error
        for name, values in (record.draws | record.means).items():
            if not np.isfinite(values).all():
                raise self._breakdown(f"a draw of {name} is not finite")
        sds = {name: np.sqrt(squares / self.draws) for name, squares in record.squares.items()}
        return Posterior(self, names, index, record.means, sds, record.draws, record.paths)

    def _read(self, X: ArrayLike | None, y: ArrayLike) -> tuple[Floats, Floats, tuple[str, ...], pd.Index]:
        """Regressors, target, column names and row labels."""
        data = read_regression(np.ones(np.shape(y)[:1] or 1) if X is None else X, y)
        regressors, target = dense_finite(data.X, "X"), dense_finite(data.y, "y")
        if len(target) < _FEWEST_ROWS:
            raise InputError(
                f"Too few rows: a sampler needs at least {_FEWEST_ROWS}, and y has {len(target)}."
            )
        if not self.takes_regressors and (regressors.shape[1] > 1 or (regressors != 1).any()):
            raise InputError("This model has no regressors. Pass None for X.")
        unnamed = ["level"] if X is None else [f"x{j}" for j in range(regressors.shape[1])]
        names = tuple(map(str, data.names if getattr(X, "ndim", 0) == 2 and data.names else unnamed))
        return regressors, target, names, pd.RangeIndex(len(target)) if data.time is None else data.time

    def _run(self, chain: Chain, rng: Generator) -> "_Record":
        record, chain.burning_in = _Record(self, chain), True
        for _ in range(self.burn_in):
            chain.sweep(rng)
        chain.burning_in = False
        for draw in range(self.draws):
            chain.sweep(rng)
            record.add(draw, chain)
        return record

    def _breakdown(self, cause: str) -> FitError:
        return FitError(f"{type(self).__name__} broke down: {cause}. Its priors presume standardised data.")

    @abstractmethod
    def _start(self, X: Floats, y: Floats, names: Sequence[str]) -> Chain:
        """A chain at its starting values."""

    @abstractmethod
    def carry_forward(self, draws: Draws, x: Floats, steps: int, rng: Generator) -> NormalMixture:
        """For each draw, the distribution of y at regressors `x`, `steps` periods after the last row."""


@dataclass(frozen=True, kw_only=True)
class SelectingSampler(Sampler):
    """A sampler that shrinks or drops columns, except the `protected` ones (positions or names)."""

    protected: Sequence[int | str] = ()

    def _free_columns(self, names: Sequence[str]) -> Bools:
        return ~column_mask(self.protected, names, len(names), "protected")


class _Record:
    """Running moments of the paths, and each draw's parameters and last row."""

    def __init__(self, sampler: Sampler, chain: Chain) -> None:
        self.last_row = -1 if sampler.time_varying else ...
        self.means = {name: np.zeros(np.shape(path)) for name, path in chain.paths().items()}
        self.squares = {name: np.zeros_like(mean) for name, mean in self.means.items()}
        kept = {name: mean[self.last_row] for name, mean in self.means.items()} | chain.parameters()
        whole = self.means if sampler.keep_paths else {}
        numbers = sum(np.size(value) for value in (*kept.values(), *whole.values()))
        require_memory(8 * sampler.draws * numbers, f"{sampler.draws:,} draws", "Keep fewer draws.")
        self.draws = {name: np.empty((sampler.draws, *np.shape(value))) for name, value in kept.items()}
        self.paths = {name: np.empty((sampler.draws, *mean.shape)) for name, mean in whole.items()}

    def add(self, draw: int, chain: Chain) -> None:
        for name, value in chain.paths().items():
            path = np.asarray(value, dtype=float)
            _update_moments(path.ravel(), draw + 1, self.means[name].ravel(), self.squares[name].ravel())
            self.draws[name][draw] = path[self.last_row]
            if self.paths:
                self.paths[name][draw] = path
        for name, value in chain.parameters().items():
            self.draws[name][draw] = value


@kernel(reorder=True)
def _update_moments(values: Floats, count: int, means: Floats, squares: Floats) -> None:
    for i in range(len(values)):
        gap = values[i] - means[i]
        means[i] += gap / count
        squares[i] += gap * gap * (1 - 1 / count)
