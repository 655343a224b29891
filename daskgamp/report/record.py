"""The sections that close every report: what went wrong, and where the results came from."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp import __version__
from daskgamp._wording import counted
from daskgamp.cluster.sweep.job import Status
from daskgamp.forecasting.view import ResultView
from daskgamp.report.document import Document, Element, Folded, Section, Table, listed

MESSAGES_SHOWN = 15
_LONGEST_TEXT = 500


def sweep_warnings(results: xr.Dataset, noun: str) -> list[str]:
    """What a reader must know before trusting any number. `noun` says what one cell of the sweep is."""
    counts = _counts(results)
    total = counted(int((results["status"] != Status.SKIPPED).sum()), noun)
    problems = {
        "Pending": "The run is unfinished: {count:,} of {total} to go ({names}).",
        "Failed": "{count:,} of {total} failed ({names}).",
        "Unconverged": "{count:,} of {total} did not converge ({names}); the results include them.",
    }
    return [
        text.format(count=counts[name].sum(), total=total, names=listed(counts.index[counts[name] > 0]))
        for name, text in problems.items()
        if counts[name].any()
    ]


def _counts(results: xr.Dataset) -> pd.DataFrame:
    """Cells by state, with a row for each model or estimator."""
    status = results["status"]
    states = {
        "Done": status == Status.DONE,
        "Unconverged": (status == Status.DONE) & (results["converged"] == 0),
        "Failed": status == Status.FAILED,
        "Pending": status == Status.PENDING,
        "Skipped": status == Status.SKIPPED,
    }
    return pd.DataFrame({name: cells.sum(status.dims[1:]).to_series() for name, cells in states.items()})


def failures_section(results: xr.Dataset, noun: str, skipped_means: str = "") -> Section:
    counts, status = _counts(results), results["status"]
    if not counts["Skipped"].any():
        counts, skipped_means = counts.drop(columns="Skipped"), ""
    blocks: list[Element] = [
        Table(
            f"{noun.capitalize()}s by state",
            [str(status.dims[0]).capitalize(), *counts.columns],
            [[str(name), *row] for name, *row in counts.itertuples()],
            note=f"Unconverged {noun}s are also counted as done. {skipped_means}".strip(),
        )
    ]
    blocks += _messages(results, "error", Status.FAILED, f"Why {noun}s failed")
    if "notes" in results:
        blocks += _messages(results, "notes", Status.DONE, f"Notes on single {noun}s")
    explanation = f"Every {noun} is accounted for here, with whatever the run had to repair or leave out."
    return Section(
        "Notices and failures",
        explanation,
        [*notices_table(results), *skipped_table(results), *blocks],
        "Notices",
    )


def notices_table(results: xr.Dataset) -> list[Table]:
    notices = ResultView(results).notices
    return [Table("", [], [[str(notice)] for notice in notices])] if notices else []


def skipped_table(results: xr.Dataset) -> list[Table]:
    rows = [[name, _clip(reason)] for name, reason in ResultView(results).skipped.items()]
    return [Table("Skipped targets", ["Target", "Reason"], rows, text_columns=2)] * bool(rows)


def skipped_lines(view: ResultView) -> list[str]:
    return [f"Skipped, since they cannot be forecast: {listed(view.skipped, 12)}."] * bool(view.skipped)


def _messages(results: xr.Dataset, variable: str, state: Status, caption: str) -> list[Table]:
    """The distinct messages, commonest first, each with the cells that gave it."""
    status = results["status"]
    texts = results[variable].transpose(*status.dims).values.ravel()
    cells = np.flatnonzero((status.values.ravel() == state) & (texts != ""))
    messages = pd.Series(texts[cells].tolist(), cells, dtype=object)
    if variable == "notes":
        messages = messages.map(lambda text: text.split("; ")).explode()
    counts = messages.value_counts()
    rows = [
        [_clip(text), _where(results, messages.index[messages == text].to_numpy()), count]
        for text, count in counts.head(MESSAGES_SHOWN).items()
    ]
    hidden = len(counts) - len(rows)
    note = f"The store's variable “{variable}” holds {counted(hidden, 'more message')}." if hidden else ""
    return [Table(caption, ["Message", "Where", "Count"], rows, text_columns=2, note=note)] if rows else []


def _where(results: xr.Dataset, cells: np.ndarray) -> str:
    status = results["status"]
    parts = []
    for axis, positions in zip(status.dims, np.unravel_index(cells, status.shape), strict=True):
        labels = results[axis].values[np.unique(positions)]
        if labels.dtype.kind == "M":
            ends = [str(pd.Period(date, ResultView(results).origin_frequency)) for date in labels[[0, -1]]]
            parts.append(f"{axis} {' to '.join(dict.fromkeys(ends))}")
        else:
            parts.append(f"{axis} {listed(labels, 4)}")
    return "; ".join(parts)


def with_provenance(document: Document, results: xr.Dataset, store_name: str = "") -> Document:
    """A league has a record for each of its backtests."""
    testing = f"scipy {version('scipy')}"
    dimensions = ", ".join(f"{axis} ({size:,})" for axis, size in results.sizes.items())
    blocks: list[Element] = []
    sources = ResultView(results).sources
    for name, attrs in (sources or {store_name: results.attrs}).items():
        computed_with = ", ".join(
            f"{package} {release}" for package, release in attrs.get("versions", {}).items()
        )
        facts = {
            "Store": name,
            "Dimensions": None if sources else dimensions,
            "Data hash (SHA-256)": attrs.get("data_hash"),
            "Estimator": attrs.get("estimator"),
            "Seed": attrs.get("seed"),
            "Computed with": computed_with,
            "Reported with": f"daskgamp {__version__}, {testing}",
        }
        rows = [[heading, str(fact)] for heading, fact in facts.items() if fact not in (None, "")]
        settings = Table("", [], list(_flatten(attrs.get("settings", {}))), text_columns=2)
        blocks.append(Table("", [], rows, text_columns=2))
        blocks += [Folded("All settings", [settings])] if settings.rows else []
    explanation = "What is on record of the data, settings and versions that produced these results."
    return replace(document, sections=[*document.sections, Section("Provenance", explanation, blocks)])


def _flatten(settings: Mapping[str, Any]) -> Iterator[list[str]]:
    """A setting that was left to the data, or is not in use, is left out."""
    for name, value in settings.items():
        for key, entry in value.items() if isinstance(value, dict) else [("", value)]:
            if text := _in_words(entry):
                yield [f"{name}: {key}" if key else name, _clip(text)]


def _in_words(value: Any) -> str:
    if isinstance(value, dict):
        texts = {key: _in_words(entry) for key, entry in value.items()}
        return ", ".join(
            f"{key} = ({text})" if isinstance(value[key], dict | list) else f"{key} = {text}"
            for key, text in texts.items()
            if text
        )
    if isinstance(value, list | tuple):
        if (
            len(value) > 3
            and type(value[0]) is int
            and list(value) == [value[0] + at for at in range(len(value))]
        ):
            return f"{value[0]} to {value[-1]}"
        return ", ".join(_in_words(entry) or "none" for entry in value)
    return "" if value is None else ("no", "yes")[value] if isinstance(value, bool) else str(value)


def _clip(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}…"
