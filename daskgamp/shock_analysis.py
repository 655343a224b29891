"""`shocks`: from the data to identified shocks, their tables and their charts."""

import warnings
from collections.abc import Mapping
from typing import Any, Unpack

import xarray as xr

from daskgamp._options import takes
from daskgamp.cluster.sweep.draft import Draft
from daskgamp.cluster.sweep.evaluate import one_thread
from daskgamp.cluster.sweep.job import Job
from daskgamp.cluster.sweep.options import Execution
from daskgamp.cluster.sweep.runner import Sweep
from daskgamp.data.load import Data, load
from daskgamp.data.options import Reading
from daskgamp.data.panel import Panel
from daskgamp.errors import DataWarning, InputError
from daskgamp.forecasting.calls import PythonRunner, Runner, sorted_options
from daskgamp.forecasting.notices import announce
from daskgamp.forecasting.settings import File
from daskgamp.report.outputs import check_outputs, write_outputs
from daskgamp.report.shocks.files import FORMS
from daskgamp.svar.job import shocks_job
from daskgamp.svar.model import fit_model, instrument_names
from daskgamp.svar.options import ShockOptions, ShockSettings
from daskgamp.svar.results import shocks_result


class _Options(ShockOptions, Reading, Execution, total=False):
    pass


@takes(ShockOptions, rest="execution")
def shocks(data: Data = None, **options: Unpack[_Options]) -> xr.Dataset:
    """Identify the shocks of a Bayesian VAR, with their impulse responses and decompositions.

    Parameters
    ----------
    data
        As in `forecast`.
    variables
        The series of the VAR. One whose code takes logs enters as 100 times its log, and any other as it is.
        If some are quarterly, the monthly ones are averaged by quarter.
    identify
        "recursive", which is the default, or "long-run". Both follow the order of `variables`, and name each
        shock after its series. Or a scheme of sign, zero and narrative restrictions: a TOML file, or a dict
        such as `{"demand": {"positive": {"gdp": "0-3", "cpi": 0}}}`.
    instrument, instrument_sample
        A series of `data` that identifies one shock, and the span in which to use it, such as "1991-01:".
        "monetary=surprise" names the shock. The first stage explains the series of `size`, or the first.
    lags
        The default is a year's.
    deterministic
        "none", or any of "constant", "trend", "quadratic" and "seasons". Each of those brings the constant.
    prior
        "minnesota", whose tightness is learnt from the data, or "flat".
    method
        "var", or "projections" for local projections. Those give only responses, and use no prior.
    horizons
        Periods after the shock. The default is 0 to 48 months, 20 quarters or 10 years.
    size
        How far a shock moves a series on impact, such as `{"rate": 0.25}`, or `{"monetary:rate": 0.25}` to
        say which shock. The default is a shock of one standard deviation.
    cumulate
        Series whose responses are added up over the horizons, also for restrictions and variance shares.
    exclude
        Spans such as "2020-03:2020-12" or ":1983-12", which enter no estimate, not even as lags.
    draws, seed
        How many posterior draws are to meet all restrictions, and the seed of the random numbers.
    out, overwrite
        As in `forecast`. A chart shows the responses, and a CSV table has their quantiles.
    **execution
        The options of `read_panel`, and those of `backtest` that say where the work runs.

    Returns
    -------
    A dataset with `responses` and `variance_shares` by shock, series, horizon and draw, the `shocks` and
    their `contributions` by period, and `first_stage_f` for an instrument. All draws have the same weight.

    Examples
    --------
    >>> import daskgamp as dg
    >>> results = dg.shocks(variables=["realgdp", "cpi", "tbilrate"], size={"tbilrate": 1})
    >>> gdp = results["responses"].sel(shock="tbilrate", series="realgdp", horizon=8)
    >>> bool(gdp.median() < 0)
    True
    """
    results = run_shocks(data, options, _Runner())
    for warning in results.attrs["warnings"]:
        warnings.warn(warning, DataWarning, stacklevel=2)
    return results


class _Runner(PythonRunner):
    def run(self, job: Job, out: File | None, execution: Any) -> xr.Dataset:
        return Sweep(job, out, execution).run()


def run_shocks(data: Data, options: Mapping[str, Any], runner: Runner) -> xr.Dataset:
    settings, reading, execution = sorted_options(ShockSettings, options)
    if not settings.variables:
        raise InputError("Name the series of the VAR, as in --variables gdp,cpi,rate.")
    check_outputs(settings.out, settings.overwrite, FORMS)
    loaded = load(data, targets=[*settings.variables, instrument_names(settings)[1]], lazy=True, **reading)
    with one_thread():  # as in the cells, so that no bit depends on the number of cores
        model = fit_model(loaded if isinstance(loaded, Panel) else loaded.latest, settings)
        announce(model.system.notices, loaded)
        job = shocks_job(model, settings)
    draft = Draft(f"{settings.out[0].rstrip('/')}.draft") if settings.out else None
    runner.look_at(job, draft, execution)
    cells = runner.run(job, draft, execution)
    with one_thread():
        results = shocks_result(model, cells)
    write_outputs(results, settings.out, settings.overwrite, FORMS)
    if draft:
        draft.discard()
    return results
