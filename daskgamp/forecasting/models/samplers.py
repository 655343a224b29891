"""The paper's competitors as backtest models: which regressors each sampler sees."""

from dataclasses import dataclass, replace

import numpy as np

from daskgamp import mcmc
from daskgamp.forecasting.models.problem import Problem
from daskgamp.forecasting.paths.predictive import Predictive
from daskgamp.mcmc.posterior import effective_sample_size
from daskgamp.mcmc.sampler import Sampler, SelectingSampler

# Below this, simulation error exceeds a fifth of the posterior spread of the forecast's mean.
FEWEST_EFFECTIVE_DRAWS = 25

# Each name's sampler, and its number of principal components (None for all).
_LINEUP: dict[str, tuple[type[Sampler], int | None]] = {
    "kp-ar": (mcmc.KPAR, 0),
    "gk-ar": (mcmc.GKAR, 0),
    "tvp-ar": (mcmc.TVPAR, 0),
    "ucsv": (mcmc.UCSV, 0),
    "tvd": (mcmc.TVD, 3),
    "tvs": (mcmc.TVS, 3),
    "bma": (mcmc.BMA, None),
    "tvp-bma": (mcmc.TVPBMA, 10),
}


@dataclass(frozen=True)
class SamplerModel:
    """A sampler on an intercept, own terms and components. Only components are shrunk or selected."""

    name: str
    sampler: Sampler
    components: int | None = 0
    lagged_components: bool = False

    @property
    def changed_in(self) -> str | None:
        """The release in which its draws last changed, though not its posterior."""
        return "0.4.0" if isinstance(self.sampler, mcmc.TVS) else None

    def forecast(self, problem: Problem, rng: np.random.Generator) -> Predictive:
        sampler = self.sampler
        regression = problem.regression(
            own_terms=2 if sampler.takes_regressors else 0,
            components=self.components,
            lagged_components=self.lagged_components,
        )
        if isinstance(sampler, SelectingSampler):
            sampler = replace(sampler, protected=range(regression.protected))
        posterior = sampler.fit(regression.X, regression.y, seed=rng)
        means, variances = posterior.predictive(regression.x_new, steps=problem.horizon, seed=rng)
        effective = effective_sample_size(means)
        converged = effective >= FEWEST_EFFECTIVE_DRAWS
        if not converged:
            problem.notes.append(f"the chain gave under {FEWEST_EFFECTIVE_DRAWS} effective draws of the mean")
        # Where the states revert, the last row's coefficients would not add up to the forecast.
        drivers_hold = not isinstance(sampler, mcmc.TVD | mcmc.TVS)
        coefficients = posterior.draws["coefficients"].mean(axis=0) if drivers_hold else None
        return regression.predictive(means, variances, converged=converged, coefficients=coefficients)


def sampler_model(name: str, *, draws: int, burn_in: int) -> SamplerModel:
    """The model of that name, as the paper specifies it."""
    sampler, components = _LINEUP[name]
    return SamplerModel(name, sampler(draws=draws, burn_in=burn_in), components, name == "bma")
