"""Declares a setting once, for use as a dataclass field, a flag and a TOML key."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, TypeVar

from hbci.core.errors import HbciError, unknown

T = TypeVar("T")
Parser = Callable[[Any], T]


@dataclass(frozen=True)
class Option:
    parse: Parser[Any]  # takes a flag's text, a TOML value or a Python value
    metavar: str
    help: str


def option(parse: Parser[Any], metavar: str, help: str, default: Any = MISSING) -> Any:
    return field(default=default, metadata={"option": Option(parse, metavar, help)})


def options_of(*groups: Any) -> dict[str, Option]:
    return {item.name: item.metadata["option"] for group in groups for item in fields(group)}


def flag_name(name: str) -> str:
    return "--" + name.replace("_", "-")


def parse_as(name: str, parse: Parser[T], value: Any) -> T:
    try:
        return parse(value)
    except HbciError as error:
        raise HbciError(f"{flag_name(name)}: {error}") from None


@dataclass(frozen=True)
class Checked:
    """Parses each field in place. None is allowed only where it is the default."""

    def __post_init__(self) -> None:
        for item in fields(self):
            value = getattr(self, item.name)
            if value is not None or item.default is not None:
                object.__setattr__(self, item.name, parse_as(item.name, item.metadata["option"].parse, value))


def number(low: float, high: float, unit: str = "") -> Parser[float]:
    def parse(value: Any) -> float:
        bare = value
        if isinstance(value, str):
            bare = re.sub(rf"{re.escape(unit)}$", "", value.strip(), flags=re.I).replace(",", ".")
        try:
            result = math.nan if isinstance(value, bool) else float(bare)
        except (TypeError, ValueError, OverflowError):
            result = math.nan
        if not low <= result <= high:
            raise HbciError(f"{value!r} is not a number from {low:g} to {high:g} {unit}".rstrip())
        return result

    return parse


def whole(low: int, high: int) -> Parser[int]:
    def parse(value: Any) -> int:
        if not re.fullmatch(r"\s*-?\d{1,18}\s*", str(value)) or not low <= int(value) <= high:
            raise HbciError(f"{value!r} is not a whole number from {low} to {high}")
        return int(value)

    return parse


def text(value: Any) -> str:
    if not isinstance(value, str) or not value.strip() or "\0" in value:
        raise HbciError(f"needs some text, not {value!r}")
    return value.strip()


def lowered(value: Any) -> str:
    return text(value).lower()


def switch(value: Any) -> bool:
    if not isinstance(value, bool):
        raise HbciError(f"must be true or false, not {value!r}")
    return value


def one_of(*names: str) -> Parser[str]:
    def parse(value: Any) -> str:
        if lowered(value) not in names:
            raise unknown("value", value, names)
        return lowered(value)

    return parse


def several(parse_one: Parser[T]) -> Parser[tuple[T, ...]]:
    def parse(value: Any) -> tuple[T, ...]:
        if isinstance(value, str):
            return tuple(parse_one(part) for part in value.split(";" if ";" in value else ","))
        return tuple(map(parse_one, value)) if hasattr(value, "__iter__") else (parse_one(value),)

    return parse


def require(values: Mapping[str, Any], *groups: Any) -> None:
    """Names every missing flag at once."""
    missing = [
        f"{flag_name(item.name)} {item.metadata['option'].metavar} is needed: {item.metadata['option'].help}"
        for group in groups
        for item in fields(group)
        if item.default is MISSING and item.name not in values
    ]
    if len(missing) > 1:
        flags = ", ".join(line.split()[0] for line in missing)
        raise HbciError(f"{flags} are missing; give them, or a --config file from `hbci init`. {'. '.join(missing)}")
    if missing:
        raise HbciError(missing[0])


def build(group: type[T], values: Mapping[str, Any]) -> T:
    require(values, group)
    return group(**{name: values[name] for name in options_of(group) if name in values})
