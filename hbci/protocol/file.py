"""Reads a protocol file. docs/protocols.md describes the format."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hbci.core.errors import HbciError, unknown
from hbci.core.options import Parser, number, one_of, text, whole
from hbci.core.textfiles import read_text
from hbci.protocol.tables import Table, array, checked, inside, table, words

VERSION = 1
CALIBRATION = "calibration"
REPORTS = ("diez2015", "lee2016", "zhou2021", "tonin2012", "rodrigue2015")
_FOLDER = Path(__file__).with_name("files")
_PARSERS: dict[str, Parser[Any]] = {
    "title": text,
    "report": one_of(*REPORTS),
    "welcome": words,
    "stimulus": one_of("screen", "leds"),
    "distance": number(10, 500, "cm"),
    "channels": array(text),
    "always": array(table),
    "long_break_every": whole(0, 1000),
    "long_break": number(0, 7200, "s"),
    **dict.fromkeys(("values", "simulation", "blocks", "trials"), table),
}


@dataclass(frozen=True)
class Protocol:
    name: str  # of its file
    folder: Path  # where its own texts, pictures and sounds are
    content: Table  # all that the file says, with what it extends
    title: str = ""
    report: str = ""
    welcome: str = ""
    stimulus: str = "screen"
    distance: float = 60.0  # cm from the eyes to the screen
    channels: tuple[str, ...] = ()  # that its report needs
    always: tuple[Table, ...] = ()
    long_break_every: int = 0
    long_break: float = 0.0
    values: Table = field(default_factory=dict)
    simulation: Table = field(default_factory=dict)
    blocks: Table = field(default_factory=dict)
    trials: Table = field(default_factory=dict)

    @property
    def task(self) -> str:
        """Its name as BIDS allows it."""
        return re.sub(r"[^A-Za-z0-9]", "", self.name) or "study"


def built_in() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("*.toml"), key=lambda path: path.stem)}


def find_protocol(name: str) -> Path:
    """The file of a built-in protocol, or the user's own."""
    if name.lower() in built_in():
        return built_in()[name.lower()]
    if not Path(name).suffix and not Path(name).is_file():
        raise unknown("protocol", name, [*built_in(), "FILE.toml"])
    return Path(name)


def load_protocol(name: str) -> Protocol:
    content = _content(path := find_protocol(name))
    with inside(path.name):
        return Protocol(path.stem, path.parent, content, **checked(content, _PARSERS))


def _content(path: Path) -> dict[str, Any]:
    source = read_text(path)
    try:
        content = tomllib.loads(source)
        repr(content)  # fails on a number too long for any message to show
    except (ValueError, RecursionError) as error:
        raise HbciError(f"{path} is not valid TOML: {error}") from None
    if (version := content.pop("version", None)) != VERSION:
        remedy = "upgrade hbci" if isinstance(version, int) and version > VERSION else "begin it with version = 1"
        raise HbciError(f"{path} is not a version {VERSION} protocol; {remedy}")
    if (base := content.pop("extends", None)) is None:
        return content
    if str(base) not in built_in():
        raise unknown(f"protocol for {path.name} to extend:", str(base), built_in())
    return _merged(_content(built_in()[base]), content)


def _merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Tables are merged key by key, and anything else is replaced."""
    result = dict(base)
    for key, value in changes.items():
        are_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        result[key] = _merged(base[key], value) if are_tables else value
    return result
