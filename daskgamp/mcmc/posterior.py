"""The result of a sampler: posterior moments, draws, their effective number, and predictive mixtures."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from daskgamp._arrays import Floats
from daskgamp.errors import InputError, require_count
from daskgamp.inputs import read_new_rows
from daskgamp.mcmc.settings import Seed, as_generator

if TYPE_CHECKING:
    import xarray as xr


class NormalMixture(NamedTuple):
    """Equally likely normal laws, one for each draw."""

    means: Floats
    variances: Floats


class Predictor(Protocol):
    """What a posterior needs of the sampler that made it."""

    time_varying: ClassVar[bool]

    def carry_forward(
        self, draws: Mapping[str, Floats], x: Floats, steps: int, rng: np.random.Generator
    ) -> NormalMixture: ...


@dataclass(frozen=True, eq=False)
class Posterior:
    """`mean` and `sd` summarise each path. `draws` holds the parameters and each path's last row.

    `paths` holds every draw of the whole paths, and is empty unless the sampler had `keep_paths`.
    """

    sampler: Predictor
    names: tuple[str, ...]
    index: pd.Index = field(repr=False)
    mean: dict[str, Floats] = field(repr=False)
    sd: dict[str, Floats] = field(repr=False)
    draws: dict[str, Floats] = field(repr=False)
    paths: dict[str, Floats] = field(repr=False)

    @property
    def coefficients(self) -> Floats:
        """Posterior means: time × regressor, or regressor alone where they are constant."""
        return self.mean["coefficients"]

    @property
    def noise_variance(self) -> Floats:
        return self.mean["noise_variance"]

    def predictive(self, x_new: ArrayLike | None = None, *, steps: int = 1, seed: Seed = 0) -> NormalMixture:
        """The law of y at one row of regressors, with the states carried `steps` periods past the sample."""
        require_count("steps", steps, 0)
        return self.sampler.carry_forward(self.draws, self._row(x_new), steps, as_generator(seed))

    def predict(self, x_new: ArrayLike | None = None, *, steps: int = 1, seed: Seed = 0) -> float:
        """The mean of `predictive`."""
        return float(self.predictive(x_new, steps=steps, seed=seed).means.mean())

    def effective_sample_sizes(self) -> pd.Series:
        """For each row of `summary`. It is NaN for a quantity that never moved."""
        return self._scalar_draws().apply(effective_sample_size, raw=True).rename("effective_sample_size")

    def summary(self) -> pd.DataFrame:
        """The parameters and each path's last row. A covariance matrix is shown by its diagonal."""
        draws = self._scalar_draws()
        columns = {"mean": draws.mean(), "sd": draws.std(), "5%": draws.quantile(0.05)}
        columns |= {"95%": draws.quantile(0.95), "effective_sample_size": self.effective_sample_sizes()}
        return pd.DataFrame(columns)

    def to_xarray(self) -> "xr.Dataset":
        """Everything, labelled: NAME and NAME_sd, NAME_draws, and NAME_paths if they were kept."""
        import xarray as xr

        time = ["time"] if self.sampler.time_varying else []
        groups = [("", time, self.mean), ("_sd", time, self.sd)]
        groups += [("_draws", ["draw"], self.draws), ("_paths", ["draw", *time], self.paths)]
        variables = {
            name + suffix: ((*leading, "regressor", "other_regressor")[: values.ndim], values)
            for suffix, leading, arrays in groups
            for name, values in arrays.items()
        }
        coords = {"regressor": list(self.names)} | dict.fromkeys(time, self.index.rename("time"))
        return xr.Dataset(variables, coords, attrs={"sampler": repr(self.sampler)})

    def _row(self, x_new: ArrayLike | None) -> Floats:
        count = len(self.names)
        if x_new is None and self.names == ("level",):
            return np.ones(1)
        named = self.names[0] != "x0" and isinstance(x_new, pd.Series | pd.DataFrame)
        if isinstance(x_new, pd.Series | pd.DataFrame):
            x_new = (x_new.to_frame().T if x_new.ndim == 1 else x_new).rename(columns=str)
        rows = [] if x_new is None else read_new_rows(x_new, self.names if named else (), count)[0]
        if len(rows) != 1:
            raise InputError(f"x_new must be one row of {count} regressors, not {len(rows)} rows.")
        return np.array(rows[0])

    def _scalar_draws(self) -> pd.DataFrame:
        columns = {}
        for name, values in self.draws.items():
            if values.ndim == 1:
                columns[name] = values
                continue
            by_regressor = values if values.ndim == 2 else values.diagonal(axis1=1, axis2=2)
            columns |= {f"{name}[{label}]": by_regressor[:, j] for j, label in enumerate(self.names)}
        return pd.DataFrame(columns)


def effective_sample_size(draws: Floats) -> float:
    """Geyer's (1992) initial monotone sequence estimate, at most the number of draws."""
    count = len(draws)
    if count < 4 or np.ptp(draws) == 0:
        return np.nan
    spectrum = np.abs(np.fft.rfft((draws - draws.mean()) / np.ptp(draws), 2 * count)) ** 2
    autocovariances = np.fft.irfft(spectrum)[: count - count % 2]
    pairs = autocovariances.reshape(-1, 2).sum(axis=1) / autocovariances[0]
    autocorrelation_time = 2 * np.minimum.accumulate(pairs.clip(min=0)).sum() - 1
    return count / max(float(autocorrelation_time), 1.0)
