"""What the benchmarks' commands share."""

import argparse
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from hbci.cli.arguments import Parser, check_new, typed
from hbci.core.errors import HbciError
from hbci.core.options import whole
from hbci.core.saving import make_folder, save_result
from hbci.ui.progress import progress_bar

if TYPE_CHECKING:
    from hbci.bench.results import Results

T = TypeVar("T")
_SUFFIXES = (".html", ".json", ".csv", ".svg")
_INPUTS = ("paths", "folder", "config", "profile", "events", "gaze", "plan", "text")
_NOT_SETTINGS = ("execute", "typed", "command_line", "json", "csv", "out", "results", "force")


def add_cases(parser: Parser) -> None:
    parser.add_argument("paths", nargs="*", type=Path, metavar="FILE_OR_FOLDER")
    parser.add_argument("--simulate", type=typed(whole(1, 1000)), metavar="N", help="use N simulated people instead")
    parser.add_argument("--jobs", type=typed(whole(1, 1024)), metavar="N", help="processes (default: one per core)")


def check_cases(arguments: argparse.Namespace) -> None:
    if bool(arguments.paths) == bool(arguments.simulate):
        raise HbciError("name some recordings or give --simulate N, but not both")


def add_outputs(parser: Parser) -> None:
    formats = parser.add_mutually_exclusive_group()
    formats.add_argument("--json", action="store_true", help="print JSON instead of a table")
    formats.add_argument("--csv", action="store_true", help="print CSV instead of a table")
    words = "also save .html, .json, .csv or .svg"
    parser.add_argument("--out", type=Path, action="append", default=[], metavar="FILE", help=words)
    words = "also save all of those, with each table and figure, in this folder"
    parser.add_argument("--results", type=Path, metavar="FOLDER", help=words)
    parser.add_argument("--force", action="store_true", help="let --out or --results replace files")


def check_outputs(arguments: argparse.Namespace, *, any_suffix: bool = False) -> None:
    """With `any_suffix`, an unknown one means HTML."""
    for path in arguments.out:
        if path.suffix.lower() not in _SUFFIXES and not any_suffix:
            raise HbciError(f"--out {path} must end in {', '.join(_SUFFIXES)}")
        check_new(path, force=arguments.force)
    if folder := arguments.results:
        check_new(folder / "results.json" if folder.is_dir() else folder, force=arguments.force and folder.is_dir())


def is_printing_text(arguments: argparse.Namespace) -> bool:
    return not (arguments.json or arguments.csv)


def write_outputs(
    arguments: argparse.Namespace, results: "Results", settings: Mapping[str, Any], *, is_shown: bool = False
) -> None:
    """Print the results, unless their text `is_shown` already, and save them as --out and --results ask."""
    if arguments.json or arguments.out or arguments.results:
        results.record = record_for(arguments, settings)
    formats = {".json": results.as_json, ".csv": results.as_csv, ".svg": results.as_svg}
    if arguments.json or arguments.csv or not is_shown:
        sys.stdout.write(
            results.as_json() if arguments.json else results.as_csv() if arguments.csv else results.as_text()
        )
    problems = []
    for path in dict.fromkeys(arguments.out):
        try:
            save_result(path, formats.get(path.suffix.lower(), results.as_html)(), replace=arguments.force)
        except HbciError as error:  # the other files are still worth having
            problems.append(str(error))
    if arguments.results:
        save_results(results, arguments.results, replace=arguments.force)
    if problems:
        raise HbciError("; ".join(problems))


def save_results(results: "Results", folder: Path, *, replace: bool) -> None:
    make_folder(folder)
    files = dict(results.files())
    for name, content in files.items():
        save_result(folder / name, content, replace=replace)
    for pattern in ("figure-*.svg", "table-*.csv", "rows.csv", "paired-tests.csv") * replace:
        for stale in (path for path in folder.glob(pattern) if path.name not in files):  # of the results before
            stale.unlink()


def record_for(arguments: argparse.Namespace, settings: Mapping[str, Any]) -> dict[str, Any]:
    from hbci.bench.record import record_of

    named = [settings.get(name) for name in _INPUTS]
    inputs = [
        Path(path) for paths in filter(None, named) for path in (paths if isinstance(paths, list | tuple) else [paths])
    ]
    kept = {name: value for name, value in settings.items() if name not in _NOT_SETTINGS and value not in (None, [])}
    return record_of(arguments.command_line, kept, inputs)


def with_progress(work: Callable[..., T], tasks: Sequence[tuple[Any, ...]], arguments: argparse.Namespace) -> list[T]:
    from hbci.bench.sweep import in_parallel

    return tracked(in_parallel(work, tasks, jobs=arguments.jobs or -1, dask=arguments.dask), len(tasks), arguments)


def tracked(results: Iterable[T], count: int, arguments: argparse.Namespace) -> list[T]:
    done = []
    with progress_bar(task := arguments.task) as progress:
        for result in results:
            done.append(result)
            progress(task, len(done) / count)
    return done
