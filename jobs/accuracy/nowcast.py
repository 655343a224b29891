"""Measure the nowcasts of docs/accuracy.md: US GDP in real time, and Brazil's and Canada's from one file.

    python jobs/accuracy/nowcast.py us FOLDER PEER.csv
    python jobs/accuracy/nowcast.py brazil brazil.csv
    python jobs/accuracy/nowcast.py canada canada.csv
    python jobs/accuracy/nowcast.py edge paper-panel.csv

FOLDER holds fred-md/, real-gdp.csv and spf-medians.csv. PEER.csv has the columns quarter, months, actual
and dfm.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import daskgamp as dg
from daskgamp.data.transforms import transform
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.known.lags import PublicationLags
from daskgamp.forecasting.known.targets import Target

# Brazil's seasonally adjusted indicators of activity, which suit a model with one factor.
ACTIVITY = ("ibc_br", "pim_", "pmc_", "ipea_")
MONTHS_BETWEEN_FITS = 24
# Canada's monthly GDP comes by industry. Only those that other countries also have monthly are kept.
USUAL_INDUSTRIES = ["IP_new", "NDM_new", "DM_new", "RT_new", "WT_new"]
# For each late target, the series that are published with it and so are withheld too.
PUBLISHED_TOGETHER = {
    "CPIAUCSL": ("CPI", "CUS", "CUU", "PCEPI", "DDUR", "DNDG", "DSER"),
    "INDPRO": ("IP", "CUM"),
}


def nowcasts(results: xr.Dataset, horizon: int = 0) -> pd.DataFrame:
    """By origin: each model's forecast, the outcome, and whether auto's 90% band holds it."""
    cells = results.sel(horizon=horizon).isel(target=0)
    table = cells["forecast"].to_pandas().T
    auto = cells.sel(model="auto")
    return table.assign(actual=auto["actual"], covered=abs(auto["pit"] - 0.5) <= 0.45).to_period("M").dropna()


def show(title: str, table: pd.DataFrame) -> None:
    squares = table.drop(columns=["actual", "covered"]).sub(table["actual"], axis=0) ** 2
    rmse = squares.groupby((table.index.month - 1) % 3 + 1).mean().T ** 0.5
    rmse["all"] = squares.mean(skipna=False) ** 0.5
    print(f"\n{title}: RMSE by month of the quarter, {len(table)} origins\n{rmse.round(3).to_string()}")
    print(f"auto's 90% band covers {table['covered'].mean():.1%}")


def show_around_2020(title: str, table: pd.DataFrame) -> None:
    show(f"{title} with 2020", table)
    show(f"{title} without 2020", table[table.index.year != 2020])
    print(table.loc["2020-01":"2020-12"].round(1).to_string())


def united_states(folder: Path, peer_file: Path) -> None:
    data = [folder / "fred-md", folder / "real-gdp.csv"]
    span = {"first_origin": "2005-01", "last_origin": "2016-06"}
    results = dg.backtest(data, targets=["ROUTPUT"], horizons=[0, 1, 2], workers=0, **span)
    table, peer = nowcasts(results), pd.read_csv(peer_file)
    peer.index = pd.PeriodIndex(peer["quarter"], freq="Q").asfreq("M", "start") + (peer["months"] - 1).values
    print(f"Outcomes differ from the peer's by at most {(table['actual'] - peer['actual']).abs().max():.4f}")
    survey = pd.read_csv(folder / "spf-medians.csv", index_col="survey")["gdp_q0"]
    survey.index = pd.PeriodIndex(survey.index, freq="Q").asfreq("M", "start")
    show("United States", table.assign(dfm=peer["dfm"], survey=100 * np.log1p(survey / 100)))
    for horizon in (1, 2):
        show(f"United States, {horizon} ahead", nowcasts(results, horizon))


def brazil(file: Path) -> None:
    panel = dg.read_panel(file)
    options = {"horizons": [-1, 0], "first_origin": "2012-01", "ragged_edge": True, "workers": 0}
    results = dg.backtest(panel, targets=["pib"], **options)
    table = nowcasts(results)
    show_around_2020("Brazil", table.assign(dfm=factor_nowcasts(panel, table.index)))
    show("Brazil, the last quarter", nowcasts(results, -1))


def factor_nowcasts(panel: dg.Panel, origins: pd.PeriodIndex) -> list[float]:
    """DynamicFactorMQ on the same ragged data. It is refitted seldom, but filters every origin."""
    from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

    lags = PublicationLags.of(panel, ragged_edge=True)
    names = [name for name in panel.levels if name.startswith(ACTIVITY)]
    forecasts = []
    for count, origin in enumerate(origins):
        known, end = lags.known_at(panel, origin), origin.asfreq("Q").asfreq("M", "end")
        levels = known.levels.reindex(pd.period_range(known.levels.index[0], end))
        monthly = pd.DataFrame(
            {name: transform(levels[name], panel.codes[name]) for name in names}, levels.index
        )
        growth = 400 * np.log(known.series("pib")).diff().to_frame()
        if count % MONTHS_BETWEEN_FITS == 0:
            model = DynamicFactorMQ(monthly, endog_quarterly=growth, factor_orders=2)
            fitted = model.fit(disp=False, maxiter=100)
        applied = fitted.apply(monthly, endog_quarterly=growth)
        forecasts.append(applied.predict(start=end, end=end, information_set="smoothed")["pib"].iloc[0])
    return forecasts


def canada(file: Path) -> None:
    panel = dg.read_panel(file)
    by_industry = [name for name in panel.levels if name.endswith("_new") and name not in USUAL_INDUSTRIES]
    levels = panel.levels.drop(columns=by_industry)
    levels["GDP"] = panel.levels["GDP_new"].rolling(3).mean().where(levels.index.month % 3 == 0)
    mixed = dg.Panel(levels, {**panel.codes.drop(by_industry), "GDP": 5})
    results = dg.backtest(mixed, targets=["GDP"], horizons=[0], first_origin="2008-01", workers=0)
    show_around_2020("Canada", nowcasts(results))


def edge(file: Path) -> None:
    """Withhold a target's last month at every third origin. The rival estimate is last year's mean."""
    panel = dg.read_panel(file).with_codes()
    for name, together in PUBLISHED_TOGETHER.items():
        target = Target.from_code(name, panel.codes[name], 12, None, None)
        late = panel.levels.columns.str.startswith((name, *together))
        lags = PublicationLags(late.astype(int), (), np.full(len(late), np.nan), None)
        levels, rows = panel.levels[name].to_numpy(), []
        for row in range(panel.levels.index.get_loc("1990-01"), len(levels), 3):
            known = InformationSet(lags.known_at(panel, panel.levels.index[row]), 1)
            actual, reach = target.series(levels)[row], known.late_values(target).scales[0]
            error = known.series(target)[-1] - actual
            rows.append((error, target.series(known.levels(target))[-1] - actual, error / reach))
        errors = np.array(rows)
        estimate, last_year, _ = np.sqrt((errors**2).mean(axis=0))
        covered = (abs(errors[:, 2]) <= dg.Predictive(0, 1, dof=5).quantiles(0.95)).mean()
        print(
            f"{name}, {len(rows)} origins: RMSE {estimate:.2f}, against {last_year:.2f}; covers {covered:.1%}"
        )


if __name__ == "__main__":
    studies = {"us": united_states, "brazil": brazil, "canada": canada, "edge": edge}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("study", choices=studies)
    parser.add_argument("paths", type=Path, nargs="+")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", dg.DataWarning)
    studies[arguments.study](*arguments.paths)
