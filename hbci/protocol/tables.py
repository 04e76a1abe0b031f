"""Checks the tables of a protocol file, and fills in their $variables."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from string import Template
from typing import Any

from hbci.core.errors import HbciError, unknown
from hbci.core.options import Parser
from hbci.protocol.model import Value

Table = Mapping[str, Any]
Variables = Mapping[str, Any]


@contextmanager
def inside(place: str) -> Iterator[None]:
    """Add a place to the message of any mistake that is found in it."""
    try:
        yield
    except HbciError as error:
        raise HbciError(f"{place}: {error}") from None


def filled(value: Any, variables: Variables) -> Any:
    """The value with its variables put in. A text that is only a variable takes that variable's type."""
    if isinstance(value, list):
        return [filled(item, variables) for item in value]
    if isinstance(value, dict):
        return {key: filled(item, variables) for key, item in value.items()}
    if not isinstance(value, str):
        return value
    try:
        if whole := re.fullmatch(r"\$(\w+)", value):
            return variables[whole[1]]
        return Template(value).substitute({k: f"{v:g}" if isinstance(v, float) else v for k, v in variables.items()})
    except KeyError as error:
        raise unknown("variable", f"${error.args[0]}", (f"${name}" for name in variables)) from None
    except ValueError:
        raise HbciError(f"{value!r:.60} has a $ that begins no variable; write $$ for the sign itself") from None


def checked(given: Any, parsers: Mapping[str, Parser[Any]]) -> dict[str, Any]:
    """Parse each of a table's values, and refuse any key that has no parser."""
    result = {}
    for key, value in table(given).items():
        if key not in parsers:
            raise unknown("key", key, parsers)
        with inside(key):
            result[key] = parsers[key](value)
    return result


def table(value: Any) -> Table:
    if not isinstance(value, dict):
        raise HbciError(f"needs a table, such as {{ name = 1 }}, not {value!r:.60}")
    return value


def array(parse: Parser[Any]) -> Parser[tuple[Any, ...]]:
    def parse_all(value: Any) -> tuple[Any, ...]:
        if not isinstance(value, list) or not value:
            raise HbciError(f"needs a list in square brackets, with something in it, not {value!r:.60}")
        return tuple(map(parse, value))

    return parse_all


def scalar(value: Any) -> Value:
    if isinstance(value, str):
        return value
    if not isinstance(value, int | float) or not abs(value) < 1e12:
        raise HbciError(f"needs a number or a text, not {value!r:.60}")
    return float(value)


def words(value: Any) -> str:
    """Any text, even none; a number stands for its digits."""
    return value.strip() if isinstance(value := scalar(value), str) else f"{value:g}"


def name(value: Any) -> str:
    if not isinstance(value, str) or not re.fullmatch(r"[A-Za-z][\w/-]{0,59}", value, re.ASCII):
        raise HbciError(f"needs a short name of letters, digits and underscores, not {value!r:.60}")
    return value
