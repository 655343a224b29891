"""A fitted VAR, in the user's units and with the user's labels."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from daskgamp._arrays import Floats
from daskgamp._wording import listing
from daskgamp.errors import DataWarning, FitError, InputError, require_count
from daskgamp.forecasting.models.var.assumed import assumed_condition, check_quarters, published_conditions
from daskgamp.forecasting.models.var.members import Members
from daskgamp.forecasting.paths.joint import Paths
from daskgamp.forecasting.scenarios.assumptions import Drawn, Scenarios
from daskgamp.forecasting.scenarios.reading import Source, read_scenarios
from daskgamp.forecasting.settings import USUAL_PATHS
from daskgamp.var.conditions import Condition, condition
from daskgamp.var.system import System


class FittedVAR:
    """What `VAR.fit` returns. A series' move is its change or its value, in logs if its code takes them.

    Attributes
    ----------
    series
        The names of the system's series.
    converged
        Whether every equation converged.
    notes
        What was done about holes, seasons and explosive draws.
    """

    def __init__(self, members: Members, system: System, series: Sequence[str], origin: pd.Period) -> None:
        self._members, self._system, self._origin = members, system, origin
        self.series = list(series)
        self._order = [members.names.index(name) for name in series]
        self.converged = all(equation.converged for equation in system.equations)
        self.notes = members.notes()
        if seasonal := members.levels.columns[system.design.seasonal].tolist():
            self.notes.append(f"the VAR found seasons in {listing(seasonal)}")
        if system.explosive:
            self.notes.append(
                f"{system.explosive} of the VAR's {len(system.slopes)} draws of its coefficients were "
                "explosive, and their roots were pulled in to the unit circle"
            )

    def __repr__(self) -> str:
        verdict = "converged" if self.converged else "NOT converged"
        size = f"{len(self.series)} series, {self._system.design.lags} lags"
        return f"<VAR fit: {size}, to {self._origin}, {verdict}>"

    @property
    def coefficients(self) -> xr.DataArray:
        """The mean effect on the move of `equation` of a move of `series`, `lag` periods earlier."""
        scale, count = self._system.design.scale, len(self._members.names)
        slopes = self._system.slopes.mean(axis=0).reshape(-1, count, count)[::-1] * scale / scale[:, None]
        names, lags = self._members.names, np.arange(1, len(slopes) + 1)
        labelled = xr.DataArray(slopes.T, {"equation": names, "series": names, "lag": lags})
        return labelled.sel(equation=self.series, series=self.series)

    @property
    def volatility(self) -> pd.DataFrame:
        """The scale of each series' shocks in each period, in the units of its moves."""
        scales = np.column_stack([equation.local_sd for equation in self._system.equations])
        return self._by_period(scales * self._system.design.scale)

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
        scenario, `attrs["chance"]` is the chance of shocks at least as large as the scenario needs.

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
        scenarios: Scenarios = read_scenarios(scenario, self.series, {}, notices) or {"": []}
        if len(scenarios) > 1:
            raise InputError("Give one scenario at a time. Calls with the same seed share their draws.")
        for notice in notices:
            warnings.warn(notice, DataWarning, stacklevel=2)
        last = self._members.levels.index[-1] + horizon
        with threadpool_limits(1):
            ((paths, chance),) = self.draw(
                self.series, last, draws, scenarios, np.random.default_rng(seed)
            ).values()
        return xr.DataArray(
            np.array([paths.levels[name] for name in self.series]),
            {
                "series": self.series,
                "period": paths.periods.to_timestamp().rename("period"),
                "draw": np.arange(draws),
            },
            name="paths",
            attrs={} if np.isnan(chance) else {"chance": chance},
        )

    def draw(
        self,
        names: Sequence[str],
        last: pd.Period,
        count: int,
        scenarios: Scenarios,
        rng: np.random.Generator,
    ) -> dict[str, Drawn]:
        """Paths of `names` up to `last` under each scenario, all from the same random draws."""
        members, start = self._members, self._system.complete_rows
        periods = pd.period_range(members.levels.index[start - 1] + 1, last)
        published = published_conditions(members, start)
        assumed = {name: self._conditions(name, scenarios, periods[0]) for name in scenarios}
        ends = [
            one.now.periods[-1] + 1 for conditions in (published, *assumed.values()) for one in conditions
        ]
        dynamics = self._system.draw(max([len(periods), *ends]), count, rng)
        columns, seed = [members.names.index(name) for name in names], rng.integers(2**63)
        known = members.levels.reindex(periods).to_numpy()[:, columns].T[..., None]
        drawn = {}
        for name, conditions in assumed.items():
            try:
                values, chance = condition(
                    dynamics, members.in_logs, published, conditions, np.random.default_rng(seed)
                )
            except InputError as error:
                raise InputError(f"Scenario {name!r}: {error}") from None
            # Neighbouring paths come from different draws of the coefficients, so any part of them is fair.
            levels = values[:, :, : len(periods), columns].T.reshape(len(names), len(periods), -1)[
                ..., :count
            ]
            with np.errstate(over="ignore"):
                np.exp(levels, out=levels, where=members.in_logs[columns, None, None])
            if not np.isfinite(levels).all():
                raise FitError("The VAR's paths overflow. Check the data's codes and any scenario's units.")
            by_name = dict(zip(names, np.where(np.isnan(known), levels, known), strict=True))
            drawn[name] = Drawn(Paths(periods, by_name, self.converged), chance)
        return drawn

    def _conditions(self, name: str, scenarios: Scenarios, first: pd.Period) -> list[Condition]:
        try:
            check_quarters(scenarios[name], self._members)
            return [assumed_condition(one, self._members, first, self._origin) for one in scenarios[name]]
        except InputError as error:
            raise InputError(f"Scenario {name!r}: {error}") from None

    def _by_period(self, values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values[:, self._order], self._members.levels.index, self.series)
