"""`VAR`: a joint model of several series, for direct use and as the model `var`."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from daskgamp._wording import listing
from daskgamp.cluster.sweep.options import Execution
from daskgamp.data.frequencies import DATA_FREQUENCIES as DATA_FREQUENCIES
from daskgamp.data.frequencies import MONTHLY as MONTHLY
from daskgamp.data.frequencies import QUARTERLY, Frequency
from daskgamp.data.frequencies import YEARLY as YEARLY
from daskgamp.data.load import Data, load
from daskgamp.data.names import resolve_name
from daskgamp.data.panel import Panel
from daskgamp.errors import ConvergenceWarning, DataWarning, InputError, require_count, unknown_name
from daskgamp.forecasting.known.information import InformationSet as InformationSet
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.models.capabilities import Capabilities
from daskgamp.forecasting.models.var.companions import components, indicators
from daskgamp.forecasting.models.var.fan_out import equation_mapper
from daskgamp.forecasting.models.var.fitted import FittedVAR
from daskgamp.forecasting.models.var.long_runs import long_runs, time_constants
from daskgamp.forecasting.models.var.members import Members, usual_target
from daskgamp.forecasting.models.var.simulation import Posterior, Simulation
from daskgamp.forecasting.paths.joint import JointProblem, Paths
from daskgamp.forecasting.scenarios.constraints import ConditionalPaths, Scenarios, merged, naming
from daskgamp.var.design import Design
from daskgamp.var.quarterly import Quarterly
from daskgamp.var.system import System as System
from daskgamp.var.system import fit_system

if TYPE_CHECKING:
    from distributed import Client

SLOPES = ("constant", "varying")


class Drawn(NamedTuple):
    paths: Paths
    chance: float


@dataclass(frozen=True)
class VAR:
    """A Bayesian vector autoregression with learnt shrinkage, drifting means, volatility and fat tails.

    An instance is also a model for `forecast` and `backtest`, where the name "var" stands for `VAR()`.

    Parameters
    ----------
    lags
        The default is a year and one period: 13 months or 5 quarters.
    slopes
        "constant", or "varying", which lets `TVPGAMP` find first lags whose slopes drift or break.

    Examples
    --------
    >>> import daskgamp as dg
    >>> fit = dg.VAR().fit(series=["cpi", "unemp", "tbilrate"])
    >>> fit.paths(horizon=8, draws=100).shape
    (3, 8, 100)
    """

    name: ClassVar[str] = "var"
    capabilities: ClassVar = Capabilities(
        joint=True,
        nowcasts=True,
        takes_years=False,
        takes_variables=True,
        bounded_tails=True,
        has_long_run=True,
        spreads_fit=True,
    )
    lags: int | None = None
    slopes: str = "constant"

    @property
    def changed_in(self) -> str:
        return "0.4.0"

    def __post_init__(self) -> None:
        if self.lags is not None:
            require_count("lags", self.lags, least=1)
        if self.slopes not in SLOPES:
            raise unknown_name("slopes", self.slopes, SLOPES)

    def fit(
        self,
        data: Data = None,
        series: Sequence[str] | None = None,
        *,
        window: int | None = None,
        seed: int = 0,
        workers: int | None = None,
        client: "Client | None" = None,
    ) -> FittedVAR:
        """Fit the system, one equation at a time.

        Parameters
        ----------
        data
            Levels, as for `forecast`: a Panel, a DataFrame or a file. A series' code says whether it enters
            in logs, and whether as a change. Codes that are not given are inferred, with a notice.
        series
            Those in the system. The default is all.
        window
            Train on this many of the last periods. The default is all.
        seed
            Of the draws of the coefficients.
        workers, client
            Fit the equations on this many local Dask workers, or on a `distributed.Client`. The result is
            the same to the last bit.

        Returns
        -------
        A fit, with `paths`, `coefficients`, `volatility`, `weights`, `correlation`, `converged` and `notes`.
        """
        require_count("seed", seed, least=0)
        if window is not None:
            require_count("window", window, least=1)
        loaded = load(data, lazy=True)
        given = loaded if isinstance(loaded, Panel) else loaded.latest
        known = list(given.levels.columns)
        chosen = known if series is None else [series] if isinstance(series, str) else series
        if not (names := list(dict.fromkeys(resolve_name(name, known) for name in chosen))):
            raise InputError("A VAR needs at least one series.")
        if given.periods_per_year == 1:
            raise InputError("A VAR needs monthly or quarterly data, and these series are yearly.")
        anchors = [given.about[name].anchor for name in names if name in given.about]
        kept = list(dict.fromkeys([*names, *(one for one in anchors if isinstance(one, str))]))
        about = {name: given.about[name] for name in kept if name in given.about}
        own = {"codes": given.codes[kept], "frequencies": given.frequencies[kept], "about": about}
        panel = replace(given, levels=given.levels[kept], notices=(), **own).with_codes()
        for notice in panel.notices:
            warnings.warn(notice, DataWarning, stacklevel=2)
        year = Frequency.finest_first(panel.frequencies[names])[-1].periods_per_year
        targets = [usual_target(panel, name, year) for name in names]
        members = Members.of(panel, targets, [], {}, year, self._rows(window, year))
        execution: Execution = {"workers": workers, "client": client}
        info, months = InformationSet(panel, 0), members.targets[0].months_in(window)
        fit = FittedVAR(
            self._fit(
                info, members, members.levels.index[-1], months, np.random.default_rng(seed), execution
            ),
            names,
        )
        if not fit.converged:
            warnings.warn(
                "An equation of the VAR stopped at its limit without converging.",
                ConvergenceWarning,
                stacklevel=2,
            )
        return fit

    def forecast_paths(self, problem: JointProblem, rng: np.random.Generator) -> ConditionalPaths:
        """The targets' joint future. The system takes in every series that a scenario names."""
        scenarios = problem.scenarios
        targets, info = problem.targets, problem.info
        variables, factors = list(problem.variables), {}
        if len(targets) == 1 and not variables and targets[0].is_nowcast:
            if variables := indicators(info.panel, targets[0], problem.window and 3 * problem.window):
                problem.notes.append(f"the VAR holds the monthly indicators {listing(variables)} too")
        elif len(targets) == 1 and not variables and (factors := components(info, targets[0])):
            problem.notes.append(f"the VAR holds the panel's {len(factors)} leading component(s) too")
        assumed = [one.series for scenario in scenarios.values() for one in scenario]
        names, others = (
            list(dict.fromkeys([*(one.name for one in targets), *assumed])),
            [*variables, *assumed],
        )
        year = _year(info.panel, targets, others)
        window = problem.window and problem.window * year // max(one.periods_per_year for one in targets)
        members = Members.of(info.panel, targets, others, factors, year, self._rows(window, year))
        fit = self._fit(
            info, members, info.period, members.targets[0].months_in(window), rng, problem.execution
        )
        problem.notes.extend(fit.notes)
        last = problem.last.asfreq(members.levels.index.freq, "end")
        return Simulation(fit, names, last, problem.paths, rng).paths()

    def forecast_scenarios(
        self, problem: JointProblem, rng: np.random.Generator, scenarios: Scenarios, execution: Execution
    ) -> dict[str, Drawn]:
        """`forecast_paths` under each of `scenarios`. One that assumes nothing is the baseline."""
        baseline = self.forecast_paths(replace(problem, scenarios=scenarios, execution=execution), rng)
        drawn = {}
        for name, constraints in scenarios.items():
            with naming(name):
                paths = baseline.given(merged((), constraints))
            drawn[name] = Drawn(paths, paths.chance)
            problem.notes.extend(f"{name}: {note}" for note in paths.notes)
        return drawn

    def check(self, panel: Panel, targets: Sequence[Target], variables: Sequence[str]) -> None:
        """Raise an `InputError` if these series can make no system."""
        Members.of(panel.with_codes(), targets, variables, {}, _year(panel, targets, variables), None)

    def _lags(self, year: int) -> int:
        return self.lags or year + 1

    def _rows(self, window: int | None, year: int) -> int | None:
        return window and window + self._lags(year) + 1

    def _fit(
        self,
        info: InformationSet,
        members: Members,
        origin: pd.Period,
        months: int | None,
        rng: np.random.Generator,
        execution: Execution,
    ) -> Posterior:
        lags, varying = self._lags(members.year), None
        if lags >= len(members.levels):
            raise InputError(
                f"A VAR with {lags} lags needs more than the {len(members.levels)} periods given."
            )
        if self.slopes == "varying":
            from daskgamp.forecasting.models.var.slopes import slope_change

            varying = partial(slope_change, members.year)
        values, differenced = members.values, members.differenced
        seasonal = [target.seasonal for target in members.targets]
        count, ahead = len(differenced) - len(members.quarterly), long_runs(info, members, months)
        years = [time_constants(ahead.get(target.name), target) for target in members.targets]
        with equation_mapper(execution) as mapper:
            design = Design.of(
                values[:, :count],
                differenced[:count],
                years[:count],
                members.year,
                lags,
                seasonal[:count],
            )
            system = fit_system(design, members.ranges[:count], rng, varying, mapper)
            quarterly = [
                Quarterly.fit(
                    values[:, at],
                    differenced[at],
                    members.ranges[at],
                    years[at].intercept,
                    design,
                    rng,
                    seasonal[at],
                )
                for at in range(count, len(differenced))
            ]
        return Posterior(members, system, quarterly, ahead, origin)


def _year(panel: Panel, targets: Sequence[Target], others: Sequence[str]) -> int:
    """A system has the finest frequency of its series."""
    names = panel.frequencies.index.isin([*(target.name for target in targets), *others])
    return next(iter(Frequency.finest_first(panel.frequencies[names])), QUARTERLY).periods_per_year
