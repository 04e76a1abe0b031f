"""What the benchmarks' commands share."""

import argparse
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from hbci.cli.arguments import Parser, check_new, typed
from hbci.core.errors import HbciError
from hbci.core.options import whole
from hbci.core.saving import save_result
from hbci.ui.progress import progress_bar

T = TypeVar("T")
_SUFFIXES = (".html", ".json", ".csv")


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
    words = "also save .html, .json or .csv"
    parser.add_argument("--out", type=Path, action="append", default=[], metavar="FILE", help=words)
    parser.add_argument("--force", action="store_true", help="let --out replace a file")


def check_outputs(arguments: argparse.Namespace) -> None:
    for path in arguments.out:
        if path.suffix.lower() not in _SUFFIXES:
            raise HbciError(f"--out {path} must end in {', '.join(_SUFFIXES)}")
        check_new(path, force=arguments.force)


def write_outputs(arguments: argparse.Namespace, result: T, **formats: Callable[[T], str]) -> None:
    """Print the result as text, json or csv, and save each --out in the format that its suffix names."""
    sys.stdout.write(formats["json" if arguments.json else "csv" if arguments.csv else "text"](result))
    problems = []
    for path in dict.fromkeys(arguments.out):
        try:
            save_result(path, formats[path.suffix.lower()[1:]](result), replace=arguments.force)
        except HbciError as error:  # the other files are still worth having
            problems.append(str(error))
    if problems:
        raise HbciError("; ".join(problems))


def with_progress(work: Callable[..., T], tasks: Sequence[tuple[Any, ...]], arguments: argparse.Namespace) -> list[T]:
    from hbci.bench.sweep import in_parallel

    return tracked(in_parallel(work, tasks, jobs=arguments.jobs or -1, dask=arguments.dask), len(tasks), arguments)


def tracked(results: Iterable[T], count: int, arguments: argparse.Namespace) -> list[T]:
    done = []
    with progress_bar(task := f"bench {arguments.benchmark}") as progress:
        for result in results:
            done.append(result)
            progress(task, len(done) / count)
    return done
