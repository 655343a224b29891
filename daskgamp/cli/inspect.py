"""`daskgamp inspect`: show what was understood of a data file."""

from typing import TYPE_CHECKING, Any

import click

from daskgamp.cli.reading import load_data, reading_options

if TYPE_CHECKING:
    from daskgamp.data.panel import Panel
    from daskgamp.data.vintages import Vintages

_FREQUENCIES = {12: "monthly", 4: "quarterly"}


@click.command()
@click.argument("data", required=False)
@reading_options
def command(data: str | None, **options: Any) -> None:
    """Show how a data file, or a folder of vintages, is read.

    Lists each series with its transformation code, span, holes and latest value.
    """
    from daskgamp.data.panel import Panel

    loaded = load_data(data, options)
    click.echo(_describe_panel(loaded) if isinstance(loaded, Panel) else _describe_vintages(loaded))


def _describe_panel(panel: "Panel") -> str:
    from daskgamp.data.transforms import MEANINGS

    table, periods = panel.with_codes().summary(), panel.levels.index
    inferred = panel.codes.isna()
    table["code"] = [
        f"{code}{'*' if inferred[name] else ' '} {MEANINGS[code]}" for name, code in table.code.items()
    ]
    table["latest"] = table["latest"].map("{:.10g}".format)
    lines = [
        f"{panel.census}, {periods[0]} to {periods[-1]} "
        f"({len(periods)} periods). {panel.levels.iloc[-1].isna().sum()} lack the last period.\n",
        _aligned(table, right=("holes", "latest")),
    ]
    if inferred.any():
        lines.append(
            "\n* Inferred from all the data; a backtest uses only that up to its first origin. See --codes."
        )
    return "\n".join(lines)


def _describe_vintages(vintages: "Vintages") -> str:
    frequency = _FREQUENCIES[vintages.periods_per_year]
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
