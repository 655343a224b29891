"""TOML files that users write."""

import tomllib
from os import PathLike
from typing import Any

from daskgamp.errors import InputError


def read_toml(path: str | PathLike[str]) -> dict[str, Any]:
    try:
        with open(path, encoding="utf-8-sig") as file:
            return tomllib.loads(file.read())
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path} is not valid TOML in UTF-8: {error}") from None
