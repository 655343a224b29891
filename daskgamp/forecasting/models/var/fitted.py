"""A fitted VAR, in the user's units and with the user's labels."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from daskgamp._arrays import Floats
from daskgamp._wording import listing
from daskgamp.errors import ConvergenceWarning, DataWarning, FitError, InputError, require_count
from daskgamp.forecasting.models.var.assumed import (
    assumed_condition,
    chance_in,
    check_quarters,
    published_conditions,
)
from daskgamp.forecasting.models.var.members import Members
from daskgamp.forecasting.paths.joint import Paths, ScenarioPaths
from daskgamp.forecasting.scenarios.constraints import Constraint, Scenarios, naming
from daskgamp.forecasting.scenarios.reading import Source, read_scenarios
from daskgamp.forecasting.settings import USUAL_PATHS
from daskgamp.series.bridging import bridged
from daskgamp.var.conditions import Conditioned, condition
from daskgamp.var.measures import Condition
from daskgamp.var.quarterly import Quarterly
from daskgamp.var.system import System

UNSETTLED = "Too few of the VAR's paths suit the scenario, so the figures under it are rough."


class FittedVAR:
    """What `VAR.fit` returns. A series' move is its change or its value, in logs if its code takes them.

    Attributes
    ----------
    series
        The names of the system's series.
    converged
        Whether every equation converged.
    notes
        What was done about holes, seasons and explosive draws, and which series an identity ties.
    """

    def __init__(
        self,
        members: Members,
        system: System,
        quarterly: Sequence[Quarterly],
        series: Sequence[str],
        origin: pd.Period,
    ) -> None:
        self._members, self._system, self._quarterly, self._origin = members, system, quarterly, origin
        self.series = list(series)
        self._order = [members.names.index(name) for name in series]
        systems = [system, *(one.remainder for one in quarterly)]
        self.converged = all(equation.converged for one in systems for equation in one.equations)
        self.notes = members.notes()
        if seasonal := members.levels.columns[
            np.concatenate([one.design.seasonal for one in systems])
        ].tolist():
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
        scale, count = self._move_units[-1], len(self._members.names)
        slopes = self._system.slopes.mean(axis=0).reshape(-1, count, count)[::-1] * scale / scale[:, None]
        names, lags = self._members.names, np.arange(1, len(slopes) + 1)
        labelled = xr.DataArray(slopes.T, {"equation": names, "series": names, "lag": lags})
        return labelled.sel(equation=self.series, series=self.series)

    @property
    def volatility(self) -> pd.DataFrame:
        """The scale of each series' shocks in each period, in the units of its moves."""
        scales = np.column_stack([equation.local_sd for equation in self._system.equations])
        return self._by_period(scales * self._move_units)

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
        with threadpool_limits(1):
            drawn = self.draw(self.series, last, draws, scenarios, np.random.default_rng(seed))
        paths, chance = next(iter(drawn.under.values()), drawn), next(iter(drawn.chances.values()), np.nan)
        if self.converged and not paths.converged:
            warnings.warn(UNSETTLED, ConvergenceWarning, stacklevel=2)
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
    ) -> ScenarioPaths:
        """Paths of `names` up to `last` under each scenario, all from the same random draws."""
        members = self._members
        start = min([int(self._system.design.ends.min()), *(one.end for one in self._quarterly)])
        periods = pd.period_range(members.levels.index[start - 1] + 1, last)
        published, assumed = published_conditions(members, start), {}
        for name, constraints in scenarios.items():
            with naming(name):
                check_quarters(constraints, members)
                assumed[name] = [
                    assumed_condition(one, members, periods[0], self._origin) for one in constraints
                ]
        ends = [one.now.periods[-1] + 1 for some in (published, *assumed.values()) for one in some]
        dynamics = self._system.dynamics(start, max([len(periods), *ends]))
        for series in self._quarterly:
            dynamics = series.joined_to(dynamics, start)
        draws, seed = dynamics.draw(count, rng), rng.integers(2**63)

        def under(conditions: Sequence[Condition]) -> Conditioned:
            return condition(
                dynamics, draws, members.ranges, published, conditions, np.random.default_rng(seed)
            )

        def levels(values: Floats, constraints: Sequence[Constraint]) -> dict[str, Floats]:
            return {one: self._levels(one, values, periods, constraints)[:, :count] for one in names}

        baseline, drawn, chances = under([]), {}, {}
        for name, conditions in assumed.items():
            with naming(name):
                values, settled = under(conditions)
            drawn[name] = Paths(periods, levels(values, scenarios[name]), self.converged and settled)
            chances[name] = chance_in(baseline.values, conditions, members)
        converged = self.converged and baseline[1]
        return ScenarioPaths(periods, levels(baseline.values, ()), converged, under=drawn, chances=chances)

    def _levels(
        self, name: str, values: Floats, periods: pd.PeriodIndex, constraints: Sequence[Constraint]
    ) -> Floats:
        """Periods × paths. Neighbouring paths come from different worlds, so any part of them is fair."""
        members, series = self._members, self._members.names.index(name)
        with np.errstate(over="ignore"):
            levels = members.ranges[series].bounded(
                values[:, :, : len(periods), series].T.reshape(len(periods), -1)
            )
        if not np.isfinite(levels).all():
            raise FitError("The VAR's paths overflow. Check the data's codes and any scenario's units.")
        if name in members.quarterly:
            levels = np.where(np.asarray(periods.month % 3 == 0)[:, None], levels, np.nan)
        # The free scale cannot tell a value on a bound from one just inside it.
        given = {
            one.period: one.value
            for one in constraints
            if (one.series, one.unit, one.sd) == (name, "level", 0)
        }
        known = (
            members.levels[name]
            .reindex(periods)
            .fillna(pd.Series([*map(given.get, periods)], periods, float))
        )
        return np.where(known.isna().to_numpy()[:, None], levels, known.to_numpy()[:, None])

    @property
    def _move_units(self) -> Floats:
        """By period and series: a standardised move, in the units of its code at the level of the time."""
        members, columns = self._members, []
        for target, possible, values in zip(members.targets, members.ranges, members.values.T, strict=True):
            held = bridged(values, held=True)
            columns.append(possible.slope(held) / (possible.bounded(held) if target.in_percent else 1))
        return np.asarray(np.column_stack(columns) * self._system.design.scale)

    def _by_period(self, values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values[:, self._order], self._members.levels.index, self.series)
