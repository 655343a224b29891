"""The result of a fit, in the user's units and with the user's labels."""

from collections.abc import Sequence
from functools import cached_property
from numbers import Integral
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from daskgamp._arrays import Floats, Ints
from daskgamp.errors import InputError
from daskgamp.gamp.frame import Frame
from daskgamp.gamp.problem import Solution
from daskgamp.inputs import FitData, read_new_rows
from daskgamp.variables import annotated

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure


class Fit:
    """What `GAMP.fit` and `TVPGAMP.fit` return, in the units and with the labels of the data.

    After a chunked fit, whatever has T × p values is a lazy Dask array.

    Attributes
    ----------
    estimator
        The estimator that made the fit, with its settings.
    iterations
        How many iterations it took.
    converged
        False if the fit stopped at `max_iterations` before it met its tolerance.

    Examples
    --------
    >>> import numpy as np, daskgamp as dg
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((200, 3))
    >>> y = 2 * X[:, 0] + rng.standard_normal(200)
    >>> fit = dg.GAMP().fit(X, y)
    >>> fit.converged, round(float(fit.coefficients[0]))
    (True, 2)
    """

    def __init__(
        self, estimator: Any, data: FitData, solution: Solution, frame: Frame, regressor_scale: Floats
    ) -> None:
        self.estimator = estimator
        self.iterations = int(solution.iterations)
        self.converged = bool(solution.converged)
        self._solution, self._frame, self._regressor_scale = solution, frame, regressor_scale
        self._names, self._time, self._shape = data.names, data.time, data.X.shape

    def __repr__(self) -> str:
        outcome = "converged in" if self.converged else "NOT converged after"
        rows, count = self._shape
        name = type(self.estimator).__name__
        return f"<{name} fit: {rows} rows, {count} regressors, {outcome} {self.iterations} iterations>"

    @cached_property
    def mean(self) -> Any:
        """The p constant parts of the coefficients, followed by the p add-ons of each period, if any."""
        return self._stack(self._constant_mean, self._solution.addon_mean, 1)

    @cached_property
    def variance(self) -> Any:
        """The posterior variance of each element of `mean`."""
        return self._stack(self._constant_variance, self._solution.addon_variance, 2)

    @cached_property
    def coefficients(self) -> "xr.DataArray":
        """The posterior means by time and regressor, or by regressor alone if they are constant."""
        return self._label("coefficients", self._path(self._constant_mean, self._solution.addon_mean, 1))

    @cached_property
    def coefficient_sd(self) -> "xr.DataArray":
        """The posterior standard deviation of each of the `coefficients`."""
        solution = self._solution
        if solution.path_variance is None:
            variance = self._path(self._constant_variance, solution.addon_variance, 2)
        else:
            variance = self._restore_addons(solution.path_variance, 2)
        return self._label("coefficient_sd", np.sqrt(variance))

    @cached_property
    def noise_variance(self) -> Floats:
        """σ², for each period; a single value if it is estimated as constant."""
        return self._solution.noise_variance * self._frame.scale**2

    @property
    def drift_variance(self) -> "xr.DataArray":
        """The variance of each coefficient's change from one period to the next, through drift."""
        drift = self._solution.drift_variance
        values = np.zeros(self._shape[1]) if drift is None else self._restore_addons(drift, 2)
        return self._label("drift_variance", values)

    @property
    def regimes(self) -> "xr.DataArray":
        """Whether each regressor is absent, constant, jumping or drifting."""
        if "regime" not in self._solution.details:
            raise AttributeError('Only a fit with variation "auto", "jumps" or "drift" has regimes.')
        return self._label("regime", np.asarray(self._solution.details["regime"]))

    def bands(self, level: float = 0.9) -> "tuple[xr.DataArray, xr.DataArray]":
        """The lower and upper ends of pointwise credible intervals for the `coefficients`.

        Parameters
        ----------
        level
            The probability that an interval holds the truth, between 0 and 1.

        Examples
        --------
        >>> import numpy as np, daskgamp as dg
        >>> rng = np.random.default_rng(0)
        >>> X = rng.standard_normal((200, 3))
        >>> y = 2 * X[:, 0] + rng.standard_normal(200)
        >>> lower, upper = dg.GAMP().fit(X, y).bands(0.95)
        >>> bool(lower[0] < 2 < upper[0])
        True
        """
        half = _critical_value(level) * self.coefficient_sd
        return (self.coefficients - half).rename("lower"), (self.coefficients + half).rename("upper")

    def noise_bands(self, level: float = 0.9) -> tuple[Floats, Floats]:
        """The lower and upper ends of pointwise intervals for `noise_variance`.

        Parameters
        ----------
        level
            The probability that an interval holds the truth, between 0 and 1.

        Examples
        --------
        >>> import numpy as np, daskgamp as dg
        >>> rng = np.random.default_rng(0)
        >>> X = rng.standard_normal((200, 3))
        >>> y = 2 * X[:, 0] + rng.standard_normal(200)
        >>> lower, upper = dg.GAMP().fit(X, y).noise_bands(0.95)
        >>> bool(lower[0] < 1 < upper[0])
        True
        """
        factor = np.exp(_critical_value(level) * self._log_noise_sd)
        return self.noise_variance / factor, self.noise_variance * factor

    def predict(self, x_new: Any) -> Any:
        """The mean of y after the sample. It is a number for one row, and an array for several.

        Parameters
        ----------
        x_new
            One row of regressors, or a table of rows. Labelled columns are matched by name.

        Examples
        --------
        >>> import numpy as np, daskgamp as dg
        >>> rng = np.random.default_rng(0)
        >>> X = rng.standard_normal((200, 3))
        >>> y = 2 * X[:, 0] + rng.standard_normal(200)
        >>> round(dg.GAMP().fit(X, y).predict([1.0, 0.0, 0.0]))
        2
        """
        rows, single = read_new_rows(x_new, self._names, self._shape[1])
        ahead = self._solution.next_mean
        values = rows @ (self._constant_mean if ahead is None else self._restore_mean(ahead))
        return float(values[0]) if single else values

    def predict_variance(self, x_new: Any, horizon: int = 1, noise: bool = True) -> Any:
        """The variance of y after the sample. It is a number for one row, and an array for several.

        Parameters
        ----------
        x_new
            One row of regressors, or a table of rows. Labelled columns are matched by name.
        horizon
            How many periods after the last row. A drifting coefficient grows less certain with each.
        noise
            With False, leave out the noise, which gives the variance of the mean of y.

        Examples
        --------
        >>> import numpy as np, daskgamp as dg
        >>> rng = np.random.default_rng(0)
        >>> X = rng.standard_normal((200, 3))
        >>> y = 2 * X[:, 0] + rng.standard_normal(200)
        >>> round(dg.GAMP().fit(X, y).predict_variance([1.0, 0.0, 0.0]))
        1
        """
        if not isinstance(horizon, Integral) or horizon < 1:
            raise InputError(f"horizon must be a whole number of periods, at least 1, not {horizon!r}.")
        rows, single = read_new_rows(x_new, self._names, self._shape[1])
        solution, frame = self._solution, self._frame
        design = frame.basis.design(rows)
        values = design**2 @ (solution.variance if solution.next_variance is None else solution.next_variance)
        values += _cross_terms(design, solution.next_covariance or solution.covariance)
        for variance, periods in ((solution.next_addon_variance, 1), (solution.drift_variance, horizon - 1)):
            if variance is not None:
                values += frame.addon_basis.design(rows) ** 2 @ variance * periods
        if noise:
            values += solution.next_noise_variance or solution.noise_variance[-1]
        values *= frame.scale**2
        return float(values[0]) if single else values

    def summary(self, level: float = 0.9) -> "pd.DataFrame":
        """A table with a row for each regressor. A path is given by its last period and its range.

        Parameters
        ----------
        level
            The probability of the interval between the columns `lower` and `upper`.

        Examples
        --------
        >>> import numpy as np, daskgamp as dg
        >>> rng = np.random.default_rng(0)
        >>> X = rng.standard_normal((200, 3))
        >>> y = 2 * X[:, 0] + rng.standard_normal(200)
        >>> dg.TVPGAMP().fit(X, y).summary()["regime"].tolist()
        ['constant', 'absent', 'absent']
        """
        import xarray as xr

        lower, upper = self.bands(level)
        columns = {"mean": self.coefficients, "sd": self.coefficient_sd, "lower": lower, "upper": upper}
        if self._varying:
            columns = {name: path.isel(time=-1, drop=True) for name, path in columns.items()}
            columns |= {"path_min": self.coefficients.min("time"), "path_max": self.coefficients.max("time")}
        return xr.Dataset(columns | self._details()).compute().to_dataframe()

    def plot(self, regressors: Sequence[Any] | None = None) -> "Figure":
        """A matplotlib figure of the coefficients with their bands, and of the volatility if it moves.

        Parameters
        ----------
        regressors
            Names or positions of the regressors to draw. By default the largest are drawn.

        Examples
        --------
        >>> import numpy as np, daskgamp as dg
        >>> rng = np.random.default_rng(0)
        >>> X = rng.standard_normal((200, 3))
        >>> y = 2 * X[:, 0] + rng.standard_normal(200)
        >>> figure = dg.TVPGAMP().fit(X, y).plot([0])
        """
        from daskgamp.report.fit.figures import fit_figure

        return fit_figure(self.to_xarray(), regressors)

    def to_xarray(self) -> "xr.Dataset":
        """The coefficients, their uncertainty and the noise as one dataset, which can be saved.

        Examples
        --------
        >>> import numpy as np, daskgamp as dg
        >>> rng = np.random.default_rng(0)
        >>> X = rng.standard_normal((200, 3))
        >>> y = 2 * X[:, 0] + rng.standard_normal(200)
        >>> dg.TVPGAMP().fit(X, y).to_xarray()["coefficients"].dims
        ('time', 'regressor')
        """
        import xarray as xr

        variables: dict[str, Any] = {"coefficients": self.coefficients, "coefficient_sd": self.coefficient_sd}
        if self._varying:
            variables["constant_part"] = ("regressor", self._constant_mean)
        for name, values in (("noise_variance", self.noise_variance), ("log_noise_sd", self._log_noise_sd)):
            variables[name] = ("time", values) if len(values) > 1 else values[0]
        variables |= {"regressor_scale": ("regressor", self._regressor_scale)} | self._details()
        attrs = {
            "estimator": repr(self.estimator),
            "iterations": self.iterations,
            "converged": int(self.converged),
        }
        dataset = annotated(xr.Dataset(variables, attrs=attrs), "fit")
        return dataset.assign_coords(time=self._coordinates["time"]) if "time" in dataset.dims else dataset

    @property
    def _varying(self) -> bool:
        return hasattr(self.estimator, "variation")

    @property
    def _log_noise_sd(self) -> Floats:
        return np.broadcast_to(self._solution.log_noise_variance_sd, self.noise_variance.shape)

    @cached_property
    def _constant_mean(self) -> Floats:
        return self._restore_mean(self._solution.mean)

    @property
    def _constant_variance(self) -> Floats:
        basis, scale = self._frame.basis, self._frame.scale
        variance = basis.restore(self._solution.variance, scale, 2)
        if basis.mixed is not None:
            variance[basis.mixed] += _cross_terms(
                basis.mixing * basis.unit * scale, self._solution.covariance
            )
        return variance

    @cached_property
    def _coordinates(self) -> dict[str, Any]:
        time: Any = np.arange(self._shape[0]) if self._time is None else self._time
        if hasattr(time, "to_timestamp"):  # periods neither plot nor go into Zarr
            time = time.to_timestamp()
        if getattr(time, "nlevels", 1) > 1:
            time = time.to_flat_index().map(str)
        names = [str(name) if isinstance(name, tuple) else name for name in self._names]
        return {"time": ("time", time), "regressor": ("regressor", names or np.arange(self._shape[1]))}

    def _restore_mean(self, mean: Floats) -> Floats:
        return self._frame.basis.restore(mean, self._frame.scale, 1) + self._frame.offset

    def _restore_addons(self, values: Any, power: int) -> Any:
        if values is None:
            return np.broadcast_to(0.0, self._shape)
        return self._frame.addon_basis.restore(values, self._frame.scale, power)

    def _path(self, constant: Floats, addons: Any, power: int) -> Any:
        return self._restore_addons(addons, power) + constant if self._varying else constant

    def _stack(self, constant: Floats, addons: Any, power: int) -> Any:
        if not self._varying:
            return constant
        basis = self._frame.addon_basis
        if not (isinstance(addons, np.ndarray) and basis.mixed is None):
            return np.concatenate([constant, self._restore_addons(addons, power).reshape(-1)])
        # Most fits need only a change of units, and no second T × p array for it.
        stacked = np.concatenate([constant[None], addons])
        if ((factor := basis.restore(1.0, self._frame.scale, power)) != 1).any():
            stacked[1:] *= factor
        return stacked.reshape(-1)

    def _label(self, name: str, values: Any) -> "xr.DataArray":
        import xarray as xr

        dims = ("time", "regressor")[-values.ndim :]
        return xr.DataArray(values, {dim: self._coordinates[dim] for dim in dims}, dims, name)

    def _details(self) -> "dict[str, xr.DataArray]":
        details = {
            name: self._label(name, np.asarray(values)) for name, values in self._solution.details.items()
        }
        if self._solution.drift_variance is not None:
            details["drift_variance"] = self.drift_variance
        if self._solution.breaks is not None:
            dates: list[list[str]] = [[] for _ in range(self._shape[1])]
            for column, row in self._solution.breaks:
                dates[column].append(
                    str(row if self._time is None else self._time[row]).removesuffix(" 00:00:00")
                )
            details["break_dates"] = self._label("break_dates", np.array([", ".join(own) for own in dates]))
        return details


def _cross_terms(weights: Floats, covariances: tuple[Ints, Floats] | None) -> Floats | float:
    """What the coefficients' covariances add to the variance of each row's weighted sum of them."""
    if covariances is None:
        return 0.0
    some, matrix = covariances
    return (weights[:, some] @ matrix * weights[:, some]).sum(axis=1)


def _critical_value(level: float) -> float:
    if not 0 < level < 1:
        raise InputError(f"level is a probability, such as 0.9, not {level!r}.")
    return NormalDist().inv_cdf(0.5 + level / 2)
