"""The report of a backtest."""

from functools import partial

import pandas as pd
import xarray as xr

from daskgamp._wording import counted
from daskgamp.cluster.sweep.job import Status
from daskgamp.forecasting.view import ResultView
from daskgamp.report.backtest import figures, league_tables
from daskgamp.report.backtest.nowcasts import nowcast_sections
from daskgamp.report.backtest.overview import overview_section
from daskgamp.report.backtest.rounds import round_sections
from daskgamp.report.backtest.text import look_ahead_warnings
from daskgamp.report.document import (
    Document,
    Element,
    Folded,
    Picture,
    Section,
    listed,
    spread,
)
from daskgamp.report.record import failures_section, skipped_lines, sweep_warnings
from daskgamp.report.weights import weights_sections
from daskgamp.scoring.league.calendar import Calendar
from daskgamp.scoring.ranking import league_table
from daskgamp.scoring.scores import benchmark_among, month_table

TARGETS_DRAWN = 4
HORIZONS_DRAWN = 6
RIVALS_DRAWN = 2
_SKIPPED = (
    "A forecast is skipped where the data end before its outcome, or where its source does not have it."
)


def backtest_document(results: xr.Dataset, benchmark: str | None) -> Document:
    view = ResultView(results)
    models = view.models
    has_run = (results["status"] == Status.DONE).any(["target", "horizon", "origin"]).values
    candidates = results["model"].values[has_run].tolist() if benchmark is None and has_run.any() else models
    benchmark = benchmark_among(candidates, benchmark)
    league = league_table(results, benchmark)
    scores = {target: league_tables.shown_scores(results, league, target) for target in view.targets}
    scored = {target: table for target, table in scores.items() if table["origins"].any()}
    main_tables = {
        target: [
            league_tables.accuracy_table(table, target, benchmark),
            league_tables.density_table(table, target, benchmark),
        ]
        for target, table in scores.items()
    }
    for target in scored:
        if Calendar.of(results, target).is_nowcast and not view.is_of_rounds:
            entered = results.sel(target=[target], model=scored[target].index.unique("model").tolist())
            main_tables[target].append(
                league_tables.table_by_month(
                    month_table(entered, benchmark, ["origins", "msfe"]).xs(target), target
                )
            )
    blocks: list[Element] = []
    for target, table in scores.items():
        details = Folded(f"All scores for {target}", league_tables.detail_tables(table, target))
        blocks += [*main_tables[target], *league_tables.left_out(results, table, target), details]
    explanation = (
        f"Below 1, a model's forecasts h periods ahead were more accurate than those of {benchmark}."
    )
    horizons = spread(results["horizon"].values.tolist(), HORIZONS_DRAWN)
    notices = [notice for notice in view.notices if notice not in look_ahead_warnings(view)]
    return Document(
        title=f"{'Past rounds' if view.is_of_rounds else 'Backtest'} of {listed(map(view.label, scores), 3)}",
        summary=[
            _scope(view),
            *view.remarks,
            *skipped_lines(view),
            *(
                _verdict(results, name, scored[name], benchmark)
                for name in scored
                if len(scores) <= TARGETS_DRAWN
            ),
        ],
        warnings=look_ahead_warnings(view) + sweep_warnings(results, "forecast") + view.omissions,
        sections=[
            *([overview_section(results, league, benchmark)] if len(scores) > TARGETS_DRAWN else []),
            *round_sections(results),
            Section("League table", explanation, blocks),
            *(_figure_sections(results, scored, horizons, benchmark) if scored else []),
            *nowcast_sections(results, list(_first(scored)), benchmark),
            *weights_sections(results, list(_first(scored)), horizons),
            failures_section(results.assign_attrs(notices=notices), "forecast", _SKIPPED),
        ],
        data=partial(_exported, league, benchmark, view.looks_ahead),
        tables=[table for tables in main_tables.values() for table in tables],
    )


def _exported(league: pd.DataFrame, benchmark: str, looks_ahead: bool) -> pd.DataFrame:
    """Programs read the columns by position too, so newer ones come last."""
    return league.drop(columns="quantile_score").assign(
        benchmark=benchmark, looks_ahead=looks_ahead, quantile_score=league["quantile_score"]
    )


def _first(scores: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    return dict(list(scores.items())[:TARGETS_DRAWN])


def _scope(view: ResultView) -> str:
    origins = view.origins
    if view.given:
        data = f"each told what {listed(view.given)} then did"
    elif view.looks_ahead:
        data = "under the published protocol"
    elif view.is_real_time:
        data = "each using only the data release of its time"
    else:
        data = "each using only the data dated up to it"
    dates = f"{counted(len(origins), 'origin')} from {origins[0]} to {origins[-1]}"
    scope = f"{counted(len(view.models), 'model')} forecast from {dates}, {data}."
    return scope + " What the outside forecasts could see is not on record." * view.has_outside_forecasts


def _verdict(results: xr.Dataset, target: str, scores: pd.DataFrame, benchmark: str) -> str:
    subject = f"{target} ({ResultView(results).units(target)})"
    ranks = league_tables.ranking(scores).dropna()
    if 1 < len(ranks) < len(scores.index.unique("model")):
        subject += ", among the models scored at every horizon"
    if len(ranks) < 2:
        return f"{subject}: there is no other model to compare with {benchmark} at every horizon."
    if ranks.iloc[0] >= 1:
        return f"{subject}: no model beat {benchmark} on average over the horizons."
    best = scores.xs(ranks.index[0], level="model")
    wins = int(((best["dm_p_value"] < 0.05) & (best["relative_msfe"] < 1)).sum())
    evidence = " There are too few origins to test that."
    if tested := int(best["dm_p_value"].count()):
        evidence = f" The gain is significant at 5% at {wins} of {counted(tested, 'horizon')} tested."
        evidence = evidence if wins else " The gain is not significant at 5% at any horizon."
    return (
        f"{subject}: {ranks.index[0]} did best, with squared errors {1 - ranks.iloc[0]:.1%} "
        f"below those of {benchmark} on average over the horizons.{evidence}"
    )


def _figure_sections(
    results: xr.Dataset, scored: dict[str, pd.DataFrame], horizons: list[int], benchmark: str
) -> list[Section]:
    gains: list[Element] = []
    bands: list[Element] = []
    calibration: list[Element] = []
    if len(scored) > TARGETS_DRAWN:
        gains.append(
            f"These figures show {TARGETS_DRAWN} of the {len(scored)} targets. Choose others with --targets."
        )
    if len(horizons) < results.sizes["horizon"] and not ResultView(results).is_of_rounds:
        gains.append(f"Figures show {len(horizons)} of the {results.sizes['horizon']} horizons.")
    is_alone = results.sizes["model"] == 1
    for target, scores in _first(scored).items():
        if ResultView(results).is_of_rounds:  # Each target has horizons of its own.
            horizons = spread(scores.index.unique("horizon").tolist(), HORIZONS_DRAWN)
        figure = partial(
            figures.cumulative_errors, results, target, horizons, None if is_alone else benchmark
        )
        sums = "squared errors" if is_alone else f"the squared errors of {benchmark} minus each model's"
        caption = f"{target}: running sum of {sums}, by origin. A line far below the rest leaves its panel."
        gains.append(Picture(figure, caption))
        bands.append(_bands(results, target, scores, horizons, benchmark))
        figure = partial(figures.calibration, results, target, horizons, benchmark)
        calibration += [
            Picture(
                figure,
                " ".join([f"{target}: {_CALIBRATION_CAPTION}", *league_tables.density_remarks(scores)]),
            ),
            league_tables.coverage_table(scores, target),
        ]
    rises = "the model makes large errors" if is_alone else f"its model beats {benchmark}"
    return [
        Section("Errors over time", f"A line rises while {rises}, so a jump marks one episode.", gains),
        Section(
            "Forecasts and outcomes",
            "The black line is what happened; it should stay inside the wider band nine times in ten.",
            bands,
        ),
        Section(
            "Calibration",
            "A model whose stated probabilities can be taken at face value has a line close to zero.",
            calibration,
        ),
    ]


_CALIBRATION_CAPTION = (
    "share of outcomes below each predicted quantile, minus its level. Above zero on the left and "
    "below on the right means bands that are too narrow; above zero throughout, forecasts that are too high. "
    "The dotted lines are rough 95% limits of chance, wider where forecasts overlap."
)


def _bands(
    results: xr.Dataset, target: str, scores: pd.DataFrame, horizons: list[int], benchmark: str
) -> Picture:
    rivals = [model for model in league_tables.ranking(scores).index if model != benchmark]
    caption = f"{target}: {ResultView(results).units(target)}, dated by forecast origin."
    if len(rivals) > RIVALS_DRAWN:
        caption += (
            f" Shown: the benchmark and the best {RIVALS_DRAWN} other models. Choose others with --models."
        )
    models = [*rivals[:RIVALS_DRAWN], benchmark]
    shown = scores[scores.index.isin(models, "model")]
    caption = " ".join([caption, *league_tables.density_remarks(shown)])
    return Picture(partial(figures.forecast_bands, results, target, models, horizons, benchmark), caption)
