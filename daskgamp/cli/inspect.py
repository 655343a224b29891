"""`daskgamp inspect`: show what was understood of a data file."""

import math
from typing import TYPE_CHECKING, Any

import click

from daskgamp.cli._options import flags
from daskgamp.cli.reading import data_argument
from daskgamp.data.options import Reading

if TYPE_CHECKING:
    from daskgamp.data.panel import Panel
    from daskgamp.data.vintages import Vintages


@click.command()
@data_argument
@flags(Reading)
@click.option("--out", metavar="FILE.csv", help="Write the table that --about reads, for you to correct.")
@click.option("--overwrite", is_flag=True, help="Replace that file, with any corrections in it.")
def command(data: tuple[str, ...] | None, out: str | None, overwrite: bool, **options: Any) -> None:
    """Show how DATA is read: one or more files, or a folder, archive or matrix of releases.

    Lists each series with its transformation code, span, holes and latest value, and then with its kind,
    its role and the reason for the kind.
    """
    from daskgamp.data.load import load
    from daskgamp.data.panel import Panel

    loaded = load(data, targets=(), **options)
    panel = (loaded if isinstance(loaded, Panel) else loaded.latest).settled()
    click.echo(_describe_panel(panel) if isinstance(loaded, Panel) else _describe_vintages(loaded))
    if out is not None:
        from daskgamp.report.inspection import about_table, write_about

        write_about(about_table(panel), out, overwrite)
        click.echo(f"\nWrote {out}. Correct it, and give it to any command as --about {out}.")


def _describe_panel(panel: "Panel") -> str:
    from daskgamp.data.transforms import MEANINGS

    table, periods = panel.summary(), panel.levels.index
    inferred = {name: about.has_inferred_code for name, about in panel.about.items()}
    table["code"] = [
        f"{code}{'*' if inferred[name] else ' '} {MEANINGS[code]}" for name, code in table.code.items()
    ]
    table["latest"] = table["latest"].map("{:.10g}".format)
    lines = [
        f"{panel.census}, {periods[0]} to {periods[-1]} "
        f"({len(periods)} periods). {len(panel.late)} lack the last period.\n",
        _aligned(table, right=("holes", "latest")),
    ]
    if any(inferred.values()):
        lines.append("\n* Inferred from the kind. See --kinds and --codes.")
    lines.append(f"\n{_describe_kinds(panel)}")
    if panel.unfinished:
        months = ", ".join(f"{name} ({month})" for name, month in panel.unfinished.items())
        lines.append(f"\nThe mean of an unfinished month ends these series: {months}.")
    if panel.unreadable:
        lines += ["\nLeft out, for a cell that cannot be read:", *panel.unreadable.values()]
    return "\n".join(lines)


def _describe_kinds(panel: "Panel") -> str:
    import pandas as pd

    rows = []
    for name in panel.levels:
        about, bounds = panel.about[name], panel.range_of(name)
        sides = (("from", bounds.floor), ("to", bounds.ceiling))
        span = " ".join(f"{side} {bound:.4g}" for side, bound in sides if math.isfinite(bound))
        anchor = f"{about.anchor:g}" if isinstance(about.anchor, float) else about.anchor
        rows.append((about.kind, span or "any", about.role, anchor, about.reason or "stated", about.label))
    columns = ["kind", "range", "role", "anchor", "reason", "label"]
    table = pd.DataFrame(rows, panel.levels.columns.rename("series"), columns)
    return (
        f"{_aligned(table.dropna(axis=1, how='all').fillna(''), right=())}\n\n"
        "These guesses rest on all the data; a backtest uses only that up to its first origin. "
        "--out about.csv writes them for you to correct."
    )


def _describe_vintages(vintages: "Vintages") -> str:
    from daskgamp.data.frequencies import Frequency

    frequency = " and ".join(one.adjective for one in Frequency.finest_first(vintages.latest.frequencies))
    heading = f"{len(vintages)} releases of {frequency} data, {min(vintages)} to {max(vintages)}."
    table = vintages.summary()
    changes = [
        f"{release} {verb}: {names}"
        for release, row in table.iterrows()
        for verb, names in row[-2:].items()
        if names
    ]
    return "\n\n".join(
        [heading, _aligned(table.iloc[:, :-2], right=("series", "late")), "\n".join(changes)]
    ).strip()


def _aligned(table: Any, right: tuple[str, ...]) -> str:
    columns = []
    for name, values in table.reset_index().items():
        texts = [name, *map(str, values)]
        width = max(map(len, texts))
        columns.append([text.rjust(width) if name in right else text.ljust(width) for text in texts])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))
