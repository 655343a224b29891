"""Tables 1 to 3 in Markdown from backtest stores, with the paper's figures in brackets."""

from collections.abc import Iterator
from pathlib import Path

import click
import pandas as pd
import xarray as xr

import daskgamp as dg
from daskgamp.cluster.store.stores import open_store
from daskgamp.scoring.diebold_mariano import stars
from daskgamp.scoring.league.gather import gather

MEASURES = {"relative_msfe": "MSFE relative to ar", "log_score_gain": "mean log score less that of ar"}


def tables(race: xr.Dataset, paper: pd.DataFrame) -> Iterator[str]:
    settings, scores = race.attrs["settings"], dg.score(race, benchmark="ar")
    protocol, form = settings["protocol"], settings["form"]
    models = [model for model in race["model"].values.tolist() if model != "ar"]
    horizons = race["horizon"].values.tolist()

    def cell(measure: str, target: str, horizon: int, model: str) -> str:
        row, key = scores.loc[target, horizon, model], (form, measure, target, model)
        text = f"{row[measure]:.3f}"
        if measure == "relative_msfe":
            text += stars(row["dm_p_value"]).replace("*", r"\*")
        if protocol == "published" and key in paper.index and str(horizon) in paper:
            text += f" ({paper.loc[key, str(horizon)]:.3f})"
        return text

    for measure, meaning in MEASURES.items():
        for target in race["target"].values.tolist():
            rows = [
                ["model", *(f"h = {horizon}" for horizon in horizons)],
                ["---", *["---:"] * len(horizons)],
            ]
            rows += [
                [model, *(cell(measure, target, horizon, model) for horizon in horizons)] for model in models
            ]
            body = "\n".join(f"| {' | '.join(row)} |" for row in rows)
            yield f"### {target}, {meaning} ({protocol}, {form})\n\n{body}"
    counts = scores.xs("ar", level="model")
    flagged = scores["unconverged"].groupby("model", sort=False).sum()
    yield (
        f"Origins scored: {counts['origins'].min()} to {counts['origins'].max()}. "
        f"Failed or pending: {counts['left_out'].sum()}.\n"
        f"Fits flagged unconverged, of {counts['origins'].sum()}: "
        f"{', '.join(f'{model} {count}' for model, count in flagged.items() if count) or 'none'}."
    )


def cells(race: xr.Dataset, paper: pd.DataFrame) -> pd.DataFrame:
    """A row for each entry of the tables."""
    protocol, form = (race.attrs["settings"][key] for key in ("protocol", "form"))
    scores, rows = dg.score(race, benchmark="ar").drop("ar", level="model"), []
    for number, measure in enumerate(MEASURES, 1):
        for (target, horizon, model), row in scores.iterrows():
            has_figure = protocol == "published" and (form, measure, target, model) in paper.index
            marks = len(stars(row["dm_p_value"])) if measure == "relative_msfe" else 0
            rows.append(
                {
                    "protocol": protocol,
                    "table": number if form == "gap" else 3,
                    "form": form,
                    "measure": measure,
                }
                | {"target": target, "horizon": horizon, "model": model, "ours": row[measure]}
                | {"paper": paper.loc[form, measure, target, model].get(str(horizon)) if has_figure else None}
                | {"significant_at": ("", "0.10", "0.05", "0.01")[marks]}
                | {key: race.attrs["settings"][key] for key in ("origin_step", "density")}
            )
    return pd.DataFrame(rows)


@click.command()
@click.argument("stores", nargs=-1, required=True)
@click.option("--csv", is_flag=True, help="Print the rows of docs/tables/horse-race.csv instead.")
def main(stores: tuple[str, ...], csv: bool) -> None:
    """Print the tables of STORES, made by configs/table*.toml. A race may be split over several."""
    paper = pd.read_csv(Path(__file__).with_name("published_scores.csv"), comment="#", index_col=[0, 1, 2, 3])
    races: dict[tuple[str, str], list[str]] = {}
    try:
        for store in stores:
            settings = open_store(store, kind="backtest").attrs["settings"]
            races.setdefault((settings["protocol"], settings["form"]), []).append(store)
        joined = [gather(parts, None, {}) for parts in races.values()]
        if csv:
            rows = pd.concat(cells(race, paper) for race in joined)
            click.echo(rows.to_csv(index=False, float_format="%.3f"), nl=False)
        else:
            click.echo("\n\n".join(text for race in joined for text in tables(race, paper)))
    except dg.DaskgampError as error:
        raise click.ClickException(str(error)) from None


if __name__ == "__main__":
    main()
