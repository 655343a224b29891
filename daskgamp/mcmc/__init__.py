"""The paper's competitor models, each a Markov chain sampler with `fit(X, y)`."""

from daskgamp.mcmc.models.gk_ar import GKAR
from daskgamp.mcmc.models.kp_ar import KPAR
from daskgamp.mcmc.models.static import BMA, Lasso
from daskgamp.mcmc.models.trend import UCSV, LocalLevel
from daskgamp.mcmc.models.tvd import TVD
from daskgamp.mcmc.models.tvp_ar import TVPAR
from daskgamp.mcmc.models.tvp_bma import TVPBMA
from daskgamp.mcmc.models.tvs import TVS
from daskgamp.mcmc.posterior import Posterior

__all__ = ["BMA", "GKAR", "KPAR", "TVD", "TVPAR", "TVPBMA", "TVS", "UCSV", "Lasso", "LocalLevel", "Posterior"]
