"""`hbci bench idle` and `hbci bench trials`."""

import argparse
import itertools
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hbci.cli.arguments import Commands, add_command, add_settings, build, check_new, given, typed, warn
from hbci.cli.simulate import add_person_flags, simulated_case
from hbci.errors import HbciError
from hbci.options import whole
from hbci.settings import InputSettings, Settings

if TYPE_CHECKING:
    from hbci.bench.cases import Case

_PAPER = {"gate": "A,B,C,D", "hold": "1,1.5,2"}
_COMPARED = {"idle": ["false_per_min"], "trials": ["hit_pct", "wrong_pct", "ppv_pct", "itr_bits_per_min"]}


def register(commands: Commands) -> None:
    bench = commands.add_parser("bench", help="measure false commands and accuracy")
    kinds = bench.add_subparsers(metavar="BENCHMARK", dest="benchmark", required=True)
    for kind, summary in (("idle", "count commands while the person wants none"), ("trials", "score cued gazes")):
        parser = add_command(kinds, kind, summary, execute)
        parser.epilog = "--detector, --gate and --hold take lists, such as --gate A,B,B+C; every combination is run."
        parser.add_argument("paths", nargs="*", type=Path, metavar="FILE_OR_FOLDER")
        parser.add_argument(
            "--simulate", type=typed(whole(1, 1000)), metavar="N", help="use N simulated people instead"
        )
        formats = parser.add_mutually_exclusive_group()
        formats.add_argument("--json", action="store_true", help="print JSON instead of a table")
        formats.add_argument("--csv", action="store_true", help="print CSV instead of a table")
        parser.add_argument(
            "--out",
            type=Path,
            action="append",
            default=[],
            metavar="FILE",
            help="also save as .json or .csv; repeatable",
        )
        parser.add_argument("--force", action="store_true", help="let --out replace a file")
        parser.add_argument("--jobs", type=typed(whole(1, 1024)), metavar="N", help="processes (default: one per core)")
        add_person_flags(parser, trials=24 * (kind == "trials"), idle=60 if kind == "trials" else 300)
        add_settings(parser, Settings, InputSettings)


def execute(arguments: argparse.Namespace) -> int:
    from rich.console import Console
    from rich.progress import track

    from hbci.bench import tables
    from hbci.bench.summary import compare_gates, summarise
    from hbci.bench.sweep import sweep

    writers = {".json": tables.as_json, ".csv": tables.as_csv}
    for path in arguments.out:
        if path.suffix.lower() not in writers:
            raise HbciError(f"--out {path} must end in {' or '.join(writers)}")
        check_new(path, force=arguments.force)
    kind, values = arguments.benchmark, given(arguments)
    grid = settings_grid(values)
    cases = _cases(arguments, values, grid[0])
    progress = Console(stderr=True)
    running = sweep(cases, grid, jobs=arguments.jobs or -1)
    results = list(track(running, f"{len(grid)} settings on {len(cases)} recordings", len(cases), console=progress))
    for result in results:
        for warning in result.warnings:
            warn(warning)
    rows = summarise(results, grid)
    if ("trials" if kind == "trials" else "idle_min") not in rows[0].measures:
        other, missing = ("idle", "gaze") if kind == "trials" else ("trials", "idle")
        raise HbciError(f"the labels hold no {missing} span; try `hbci bench {other}`")
    names = [result.name for result in results]
    findings = tables.Findings(kind, bool(arguments.simulate), names, rows, compare_gates(rows, _COMPARED[kind]))
    sys.stdout.write(
        (tables.as_json if arguments.json else tables.as_csv if arguments.csv else tables.as_text)(findings)
    )
    for path in arguments.out:
        try:
            path.write_text(writers[path.suffix.lower()](findings), encoding="utf-8")
        except OSError as error:
            raise HbciError(f"cannot write {path}: {error.strerror}") from None
    return 0


def settings_grid(values: Mapping[str, Any]) -> list[Settings]:
    axes = {name: str(values.get(name, _PAPER.get(name, "fft"))).split(",") for name in ("detector", "hold", "gate")}
    combinations = itertools.product(*axes.values())
    return list(dict.fromkeys(build(Settings, {**values, **dict(zip(axes, row, strict=True))}) for row in combinations))


def _cases(arguments: argparse.Namespace, values: Mapping[str, Any], settings: Settings) -> "list[Case]":
    from hbci.bench.cases import find_cases
    from hbci.recordings.labels import events_path

    if bool(arguments.paths) == bool(arguments.simulate):
        raise HbciError("name some recordings or give --simulate N, but not both")
    if arguments.simulate:
        return [simulated_case(values, settings, index) for index in range(arguments.simulate)]
    cases = find_cases(arguments.paths, build(InputSettings, values))
    for case in (case for case in cases if not case.labelled):
        if arguments.benchmark == "trials":
            raise HbciError(f"{case.path} has no labels; put them in {events_path(case.path).name} beside it")
        warn(f"{case.name} has no labels, so all of it counts as idle")
    return [*cases]
