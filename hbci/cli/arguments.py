"""Turns the settings classes into flags, and flags and a TOML file back into settings."""

import argparse
import re
import sys
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields
from itertools import takewhile
from pathlib import Path
from typing import Any, NoReturn, TypeAlias, TypeVar

from hbci.core.errors import HbciError
from hbci.core.options import Parser as ValueParser
from hbci.core.options import build, flag_name, switch
from hbci.core.saving import check_writable
from hbci.core.settings import (
    GROUPS,
    LATERAL,
    LATERAL_TARGETS,
    Settings,
    SpellerSettings,
    detector_name,
    keyboard_layout,
    listed,
)
from hbci.core.settings_file import read_settings
from hbci.ui.output import warn

T = TypeVar("T")
Commands: TypeAlias = "argparse._SubParsersAction[Parser]"


class _HelpAll(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        print(argparse.ArgumentParser.format_help(parser), end="")
        parser.exit()


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **options)
        self._common: list[str] = []

    def show_only(self, names: str) -> None:
        """Keep `--help` to these settings, and add `--help-all` for the rest."""
        self._common = ["help", *names.split()]
        self.add_argument("--help-all", action=_HelpAll, nargs=0, dest="help", help="show every flag and exit")

    def format_help(self) -> str:
        if not self._common:
            return super().format_help()
        rest = f"These are the flags that most people need. `{self.prog} --help-all` shows every one."
        brief = argparse.ArgumentParser(self.prog, "%(prog)s [FLAG ...]", self.description, rest, add_help=False)
        for name in self._common:
            brief._add_action(next(action for action in self._actions if action.dest == name))
        return brief.format_help()

    def parse_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Parse, taking a list that starts with a dash, such as `-,O1,O2` or `-90,0`, as a flag's value."""
        words: list[str] = []
        for word in sys.argv[1:] if args is None else args:
            is_value = words and re.fullmatch(r"--[\w-]+", words[-1]) and re.match(r"-[\d.]*[,;]", word)
            words.append(f"{words.pop()}={word}" if is_value else word)
        return super().parse_args(words, namespace)

    def error(self, message: str) -> NoReturn:
        raise HbciError(f"{message}; see `{self.prog} --help`")


def add_command(commands: Commands, name: str, summary: str, execute: Callable[[argparse.Namespace], int]) -> Parser:
    parser = commands.add_parser(name, help=summary, description=summary[0].upper() + summary[1:] + ".")
    parser.set_defaults(execute=execute, task=parser.prog.removeprefix("hbci "))
    return parser


def add_settings(parser: Parser, *groups: Any, only: Collection[str] = (), without: Collection[str] = ()) -> None:
    """Add a flag for each setting of `groups`, which by default are all of them."""
    words = "a TOML file of settings; later files and flags override it"
    parser.add_argument("--config", type=Path, action="append", default=[], metavar="FILE", help=words)
    for group in groups or GROUPS:
        section = parser.add_argument_group(group.__doc__.rstrip(".").lower().replace("eeg", "EEG"))
        for item in fields(group):
            option = item.metadata["option"]
            if item.name in without or (only and item.name not in only):
                continue
            if option.parse is switch:
                section.add_argument(flag_name(item.name), action="store_const", const=True, help=option.help)
                continue
            shown = f"{item.default:g}" if isinstance(item.default, float) else item.default
            default = f" (default: {shown})" if isinstance(shown, str | int) else ""
            section.add_argument(flag_name(item.name), metavar=option.metavar, help=option.help + default)


def typed(parse: ValueParser[T]) -> Callable[[str], T]:
    """An argparse type from a setting's parser, for a flag that is not a setting."""

    def convert(value: str) -> T:
        try:
            return parse(value)
        except HbciError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return convert


def note_flags(arguments: argparse.Namespace, words: Sequence[str]) -> None:
    """Keep which flags were typed, since only they draw warnings: one settings file serves every command."""
    flags = Counter(
        word.partition("=")[0] for word in takewhile("--".__ne__, words) if re.match(r"--[\w-]+(=|$)", word)
    )
    arguments.command_line = list(words)
    arguments.typed = [flag[2:].replace("-", "_") for flag in flags]
    adding_up = ["--config", *["--out"] * isinstance(vars(arguments).get("out"), list)]
    for flag in (flag for flag, count in flags.items() if count > 1 and flag not in adding_up):
        warn(f"{flag} is given more than once; only the last counts")


def given(arguments: argparse.Namespace, defaults: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """Flags over the TOML files over the command's own defaults over the profile. Warns of flags with no effect."""
    values = merged(arguments, defaults)
    values = _from_profile(values) | values if "profile" in arguments else values
    if str(values.get("detector")).lower() == LATERAL:
        values = {**LATERAL_TARGETS, "gate": "a", "stimulus": "leds", "mode": "step"} | values
    elif "keys" in values:
        values = _with_keyboard(values, arguments.typed)
    warn_of_ignored(arguments, values)
    return values


def merged(arguments: argparse.Namespace, defaults: Mapping[str, Any] | None = None) -> dict[str, Any]:
    flags = {name: value for name, value in vars(arguments).items() if value is not None}
    stored = {name: value for path in flags.get("config", ()) for name, value in read_settings(path).items()}
    if isinstance(flags.get("detector"), str):  # a benchmark's is a list
        flags["detector"] = detector_name(flags["detector"])
    return {**(defaults or {}), **stored, **flags}


def warn_of_ignored(arguments: argparse.Namespace, values: Mapping[str, Any]) -> None:
    """Warn of each flag that has no effect. Each is told once, so this can be called again when more is known."""
    from hbci.cli.relevance import ignored

    for name, warning in list(ignored(arguments.typed, values)):
        arguments.typed.remove(name)
        warn(warning)


def _from_profile(values: Mapping[str, Any]) -> dict[str, Any]:
    """The profile's own targets, if the command uses a profile and nothing else names any."""
    from hbci.cli.relevance import ignored

    if not values.get("profile") or values.keys() & {"freqs", "keys"} or any(ignored(["profile"], values)):
        return {}

    from hbci.core.profile import profile_for

    return profile.as_settings() if (profile := profile_for(values)) else {}


def _with_keyboard(values: Mapping[str, Any], typed: Collection[str]) -> dict[str, Any]:
    """Apply --keys. A rig file's commands and wake pattern are set aside where they do not fit the keys, unless a
    vehicle would then move on other commands than the file's."""
    from hbci.cli.relevance import Job

    keys = build(SpellerSettings, values).keys or 0
    result = {**values, **keyboard_layout(keys)}
    spare = [] if Job(values).drives else [name for name in ("commands", "wake") if name not in typed]
    commands = listed(values, "commands")
    if len(commands) not in (0, keys):
        if "commands" not in spare:
            raise HbciError(f"--keys {keys} but {len(commands)} commands; give --commands one name for each key")
        return result | dict.fromkeys(spare, ())
    try:
        Settings(freqs=result["freqs"], commands=commands, wake=values.get("wake", ()))
    except HbciError:
        if "wake" not in spare:
            raise
        result["wake"] = ()
    return result


def check_new(path: Path, *, force: bool | None = None) -> None:
    """Find out before the work that its result can be saved."""
    with suppress(OSError):  # as in a folder that may not be entered, which the last check explains
        if path.is_dir() or (path.exists() and not force):
            remedy = ", or add --force" if force is False and not path.is_dir() else ""
            raise HbciError(f"{path} already exists; choose another name{remedy}")
        if not path.parent.is_dir():
            raise HbciError(f"cannot write {path}: there is no folder {path.parent}; make it first")
    check_writable(path)
