"""A fitted VAR, in the user's units and with the user's labels."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp._arrays import Floats
from daskgamp.errors import ConvergenceWarning, DataWarning, InputError, require_count
from daskgamp.forecasting.models.var.simulation import Posterior, Simulation
from daskgamp.forecasting.scenarios.constraints import BASELINE, Scenarios, merged, naming
from daskgamp.forecasting.scenarios.reading import Source, read_scenarios
from daskgamp.forecasting.settings import USUAL_PATHS
from daskgamp.series.bridging import bridged


class FittedVAR:
    """What `VAR.fit` returns. A series' increment is its change or its value, in logs if its code takes them.

    It draws `paths`, and has `coefficients`, `volatility`, `weights` and `correlation`.

    Attributes
    ----------
    series
        The names of the system's series.
    converged
        Whether every equation converged.
    notes
        What was done about holes, seasons and explosive draws, and which series an identity ties.
    """

    def __init__(self, fit: Posterior, series: Sequence[str]) -> None:
        self._fit, self._members, self._system = fit, fit.members, fit.system
        self.series, self.converged, self.notes = list(series), fit.converged, fit.notes
        self._order = [fit.members.names.index(name) for name in series]

    def __repr__(self) -> str:
        verdict = "converged" if self.converged else "NOT converged"
        size = f"{len(self.series)} series, {self._system.design.lags} lags"
        return f"<VAR fit: {size}, to {self._fit.origin}, {verdict}>"

    @property
    def coefficients(self) -> xr.DataArray:
        """The posterior mean coefficient in `equation` on the increment of `series` at `lag`."""
        scale, count = self._increment_units[-1], len(self._members.names)
        slopes = self._system.slopes.mean(axis=0).reshape(-1, count, count)[::-1] * scale / scale[:, None]
        names, lags = self._members.names, np.arange(1, len(slopes) + 1)
        labelled = xr.DataArray(slopes.T, {"equation": names, "series": names, "lag": lags})
        return labelled.sel(equation=self.series, series=self.series)

    @property
    def volatility(self) -> pd.DataFrame:
        """The scale of each series' shocks in each period, in the units of its increments."""
        scales = np.column_stack([equation.local_sd for equation in self._system.equations])
        return self._by_period(scales * self._increment_units)

    @property
    def weights(self) -> pd.DataFrame:
        """How much each period counts, beside an ordinary one of its time. An outlier's is near 0."""
        equations = self._system.equations
        return self._by_period(np.column_stack([(one.local_sd / one.noise_sd) ** 2 for one in equations]))

    @property
    def correlation(self) -> pd.DataFrame:
        """The correlation of the shocks to come."""
        return pd.DataFrame(
            self._system.correlation[np.ix_(self._order, self._order)], self.series, self.series
        )

    def paths(
        self, horizon: int, draws: int = USUAL_PATHS, *, scenario: Source | None = None, seed: int = 0
    ) -> xr.DataArray:
        """Draw the future of every series, as levels in the data's own units.

        Parameters
        ----------
        horizon
            How many periods to draw after the last one of the data.
        draws
            How many paths.
        scenario
            A DataFrame or a file of assumptions, as in `forecast`.
        seed
            Paths with the same seed share their random draws, so their differences show a scenario's effect.

        Returns
        -------
        An array by series, period and draw. It starts in the first period that some series lacks. With a
        scenario, `attrs["chance"]` is the share of paths without it that lie as far out as its most unusual
        value, on either side.

        Examples
        --------
        >>> import daskgamp as dg, pandas as pd
        >>> fit = dg.VAR().fit(series=["cpi", "tbilrate"])
        >>> held = pd.DataFrame({"tbilrate": 2.0}, pd.period_range("2010Q1", "2010Q4", freq="Q"))
        >>> fit.paths(8, 100, scenario=held).shape
        (2, 8, 100)
        """
        require_count("horizon", horizon, least=1)
        require_count("draws", draws, least=1)
        require_count("seed", seed, least=0)
        notices: list[str] = []
        scenarios: Scenarios = read_scenarios(scenario, self.series, {}, notices)
        if len(scenarios) > 1:
            raise InputError("Give one scenario at a time. Calls with the same seed share their draws.")
        for notice in notices:
            warnings.warn(notice, DataWarning, stacklevel=2)
        last = self._members.levels.index[-1] + horizon
        simulation = Simulation(self._fit, self.series, last, draws, np.random.default_rng(seed))
        name, constraints = next(iter(scenarios.items()), (BASELINE, ()))
        with naming(name):
            paths = simulation.paths(merged((), constraints))
        for note in paths.notes:
            warnings.warn(note, ConvergenceWarning, stacklevel=2)
        return xr.DataArray(
            np.array([paths.levels[name] for name in self.series]),
            {
                "series": self.series,
                "period": paths.periods.to_timestamp().rename("period"),
                "draw": np.arange(draws),
            },
            name="paths",
            attrs={} if np.isnan(paths.chance) else {"chance": paths.chance},
        )

    @property
    def _increment_units(self) -> Floats:
        """(periods, series): a standardised increment, in its code's units at the level of the time."""
        members, columns = self._members, []
        for target, possible, values in zip(members.targets, members.ranges, members.values.T, strict=True):
            held = bridged(values, held=True)
            columns.append(possible.slope(held) / (possible.from_link(held) if target.in_percent else 1))
        return np.asarray(np.column_stack(columns) * self._system.design.scale)

    def _by_period(self, values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values[:, self._order], self._members.levels.index, self.series)
