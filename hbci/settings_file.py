"""Reads settings from a TOML file."""

import tomllib
from pathlib import Path
from typing import Any

from hbci.errors import HbciError, unknown
from hbci.options import options_of, parse_as
from hbci.settings import GROUPS

VERSION = 1


def read_settings(path: Path) -> dict[str, Any]:
    """Checked values by field name. One file serves every command; each takes the keys that it knows."""
    known = {name: item for group in GROUPS for name, item in options_of(group).items()}
    try:
        table = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise HbciError(f"cannot read settings file {path}: {error.strerror}") from None
    except (tomllib.TOMLDecodeError, UnicodeError) as error:
        raise HbciError(f"{path} is not valid TOML: {error}") from None
    if (version := table.pop("version", VERSION)) != VERSION:
        raise HbciError(f"{path} has settings version {version!r}, and this hbci reads {VERSION}; upgrade hbci")
    values = {}
    try:
        for key, value in table.items():
            name = key.strip().lower().replace("-", "_")
            if name not in known:
                raise unknown("setting", key, (name.replace("_", "-") for name in known))
            if name in values:
                raise HbciError(f"{key} is set twice; remove one")
            values[name] = parse_as(name, known[name].parse, value)
    except HbciError as error:
        raise HbciError(f"{path}: {error}") from None
    return values
