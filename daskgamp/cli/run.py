"""`daskgamp run`: any command, with its options from a TOML file."""

from typing import Any

import click

from daskgamp._toml import read_toml
from daskgamp.errors import InputError, unknown_name


@click.command(
    "run", short_help="Run a command from a TOML file.", context_settings={"ignore_unknown_options": True}
)
@click.argument("config", type=click.Path(exists=True, dir_okay=False))
@click.argument("overrides", nargs=-1, type=click.UNPROCESSED)
@click.option("--quick", is_flag=True, help="Apply the file's [quick] table, a smaller size of the job.")
@click.pass_context
def command(context: click.Context, config: str, overrides: tuple[str, ...], quick: bool) -> None:
    """Run the command that CONFIG names, with the file's keys as its options.

    OVERRIDES are that command's own arguments and options, and they win over the file:

    daskgamp run configs/table1.toml panel.csv --models ar,tvp-gamp
    """
    keys = read_toml(config)
    root = context.find_root()
    assert isinstance(root.command, click.Group)
    names = [name for name in root.command.list_commands(root) if name != "run"]
    name = keys.pop("command", None)
    if name is None:
        raise InputError(f'{config} names no command. Add a line such as: command = "backtest"')
    chosen = root.command.get_command(root, name) if name in names else None
    if chosen is None:
        raise unknown_name(f"command in {config}:", name, names)
    smaller = keys.pop("quick", {})
    if not isinstance(smaller, dict) or (quick and not smaller):
        raise InputError(f"{config} has no [quick] table.")
    defaults, smaller = _defaults(chosen, keys, config), _defaults(chosen, smaller, config)
    if quick:
        defaults |= smaller
    with chosen.make_context(name, list(overrides), parent=root, default_map=defaults) as inner:
        chosen.invoke(inner)


def _defaults(chosen: click.Command, keys: dict[str, Any], config: str) -> dict[str, Any]:
    """Each value as it would be typed, so that the command checks it in the same way."""
    parameters = {max(one.opts, key=len).lstrip("-").replace("-", "_"): one for one in chosen.params}
    defaults: dict[str, Any] = {}
    for key, value in keys.items():
        parameter = parameters.get(key.replace("-", "_"))
        if parameter is None:
            raise unknown_name(f"key in {config}:", key, parameters)
        if isinstance(value, dict):
            value = [f"{name}={item}" for name, item in value.items()]
        items = [str(item) for item in (value if isinstance(value, list) else [value])]
        repeats = parameter.multiple or parameter.nargs != 1
        defaults[str(parameter.name)] = items if repeats else ",".join(items)
    return defaults
