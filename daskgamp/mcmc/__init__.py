"""The paper's competitor models, each a Markov chain sampler with `fit(X, y)`."""

from daskgamp.mcmc.models.static import BMA, Lasso
from daskgamp.mcmc.models.trend import UCSV, LocalLevel
from daskgamp.mcmc.models.tvp_ar import TVPAR
from daskgamp.mcmc.posterior import Posterior

__all__ = ["BMA", "TVPAR", "UCSV", "Lasso", "LocalLevel", "Posterior"]
