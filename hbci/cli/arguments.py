"""Turns the settings classes into flags, and flags and a TOML file back into settings."""

import argparse
import sys
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import MISSING, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, TypeAlias, TypeVar

from hbci.checkup.finding import Grade
from hbci.errors import HbciError
from hbci.options import Parser as ValueParser
from hbci.options import flag_name, options_of, switch
from hbci.settings import COVERT_TARGETS, PersonSettings, Settings, SpellerSettings, keyboard_layout
from hbci.settings_file import read_settings

if TYPE_CHECKING:
    from hbci.profile import Profile

T = TypeVar("T")
Commands: TypeAlias = "argparse._SubParsersAction[Parser]"


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise HbciError(f"{message}; see `{self.prog} --help`")


def add_command(commands: Commands, name: str, summary: str, execute: Callable[[argparse.Namespace], int]) -> Parser:
    parser = commands.add_parser(name, help=summary, description=summary[0].upper() + summary[1:] + ".")
    parser.set_defaults(execute=execute)
    return parser


def add_settings(parser: Parser, *groups: Any, only: Collection[str] = (), without: Collection[str] = ()) -> None:
    words = "a TOML file of settings; later files and flags override it"
    parser.add_argument("--config", type=Path, action="append", default=[], metavar="FILE", help=words)
    for group in groups:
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
    """For a flag that is not a setting."""

    def convert(value: str) -> T:
        try:
            return parse(value)
        except HbciError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return convert


def given(arguments: argparse.Namespace, defaults: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """Flags over the TOML file over the command's own defaults."""
    stored = {name: value for path in arguments.config for name, value in read_settings(path).items()}
    values = {
        **(defaults or {}),
        **stored,
        **{key: value for key, value in vars(arguments).items() if value is not None},
    }
    if str(values.get("detector")).lower() == "covert":
        return {**COVERT_TARGETS, "gate": "a", "stimulus": "leds", "mode": "step"} | values
    if "keys" not in values:
        return values
    return values | keyboard_layout(build(SpellerSettings, values).keys or 0) | {"commands": (), "wake": ()}


def build(group: type[T], values: Mapping[str, Any]) -> T:
    options = options_of(group)
    for item in fields(group):  # type: ignore[arg-type]
        if item.default is MISSING and item.name not in values:
            option = options[item.name]
            raise HbciError(f"{flag_name(item.name)} {option.metavar} is needed: {option.help}")
    return group(**{name: values[name] for name in options if name in values})


def check_new(path: Path, *, force: bool | None = None) -> None:
    """Find out before the work that its result can be saved."""
    if path.is_dir() or (path.exists() and not force):
        remedy = ", or add --force" if force is False and not path.is_dir() else ""
        raise HbciError(f"{path} already exists; choose another name{remedy}")
    if not path.parent.is_dir():
        raise HbciError(f"cannot write {path}: there is no folder {path.parent}; make it first")


def save(path: Path, text: str) -> None:
    try:
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise HbciError(f"cannot write {path}: {error.strerror}") from None


def warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)


def warn_of_collisions(settings: Settings, fs: float) -> None:
    from hbci.checkup.targets import check_targets

    for finding in check_targets(settings.freqs, fs, None) if max(settings.freqs) < fs / 2 else ():
        if finding.grade is Grade.FAIL:
            warn(f"{finding.saw}; {finding.remedy}")


def profile_for(values: Mapping[str, Any]) -> "Profile | None":
    from hbci.profile import load_profile, profile_from_json

    if values.get("profile"):
        return load_profile(build(PersonSettings, values).profile or "")
    return profile_from_json(values["logged_profile"], "the log") if values.get("logged_profile") else None


def with_progress(work: Callable[..., T], tasks: Sequence[tuple[Any, ...]], arguments: argparse.Namespace) -> list[T]:
    from hbci.bench.sweep import in_parallel

    return tracked(in_parallel(work, tasks, jobs=arguments.jobs or -1, dask=arguments.dask), len(tasks), arguments)


def tracked(results: Iterable[T], count: int, arguments: argparse.Namespace) -> list[T]:
    from rich.console import Console
    from rich.progress import track

    return list(track(results, f"bench {arguments.benchmark}", count, console=Console(stderr=True)))
