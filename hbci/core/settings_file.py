"""Reads settings from a TOML file, and changes them there."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hbci.core.errors import HbciError, unknown
from hbci.core.options import options_of, parse_as
from hbci.core.saving import save_text
from hbci.core.settings import GROUPS
from hbci.core.textfiles import read_text

VERSION = 1


def read_settings(path: Path) -> dict[str, Any]:
    """Read and check the values, by field name. One file serves every command; each takes the keys that it knows."""
    known = options_of(*GROUPS)
    text = read_text(path).strip("\x1a").replace("\xa0", " ")
    try:
        table = tomllib.loads(text)
        repr(table)  # fails on a hexadecimal number too long for any message to show
    except (ValueError, RecursionError) as error:
        raise HbciError(f'{path} is not valid TOML: {error}; write lines like hold = 1.5 and gate = "alert"') from None
    sections = [value for value in table.values() if isinstance(value, dict)]  # headings only group the settings
    pairs = [pair for part in (table, *sections) for pair in part.items()]
    items = [(key.strip().lower(), value) for key, value in pairs if not isinstance(value, dict)]
    if (version := dict(items).get("version", VERSION)) not in (VERSION, str(VERSION)):
        raise HbciError(f"{path} has settings version {version!r}, and this hbci reads {VERSION}; upgrade hbci")
    values = {}
    try:
        for key, value in (item for item in items if item[0] != "version"):
            name = _name_of(key)
            if name not in known:
                raise unknown("setting", key, (name.replace("_", "-") for name in known))
            if name in values:
                raise HbciError(f"{key} is set twice; remove one")
            values[name] = parse_as(name, known[name].parse, value)
    except HbciError as error:
        raise HbciError(f"{path}: {error}") from None
    return values


def change_settings(path: Path, changes: Mapping[str, Any]) -> None:
    """Set some values, by field name. The rest of the file stays as it is, comments and all."""
    import tomlkit

    read_settings(path)
    document, left = tomlkit.parse(read_text(path).strip("\x1a").replace("\xa0", " ")), dict(changes)
    for table in (document, *(value for value in document.values() if isinstance(value, dict))):
        for key in [key for key in table if _name_of(key) in left and not isinstance(table[key], dict)]:
            table[key] = left.pop(_name_of(key))
    document.update({name.replace("_", "-"): value for name, value in left.items()})
    save_text(path, tomlkit.dumps(document))


def _name_of(key: str) -> str:
    return key.strip().lower().replace("-", "_").replace(" ", "_")
