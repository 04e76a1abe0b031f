"""`hbci bench` and its kinds."""

import argparse
from dataclasses import asdict
from pathlib import Path

from hbci.cli import bench_attention, bench_journeys, bench_menu, bench_spelling
from hbci.cli import bench_common as common
from hbci.cli.arguments import Commands, Parser, add_command, add_settings, given, typed, warn_of_ignored
from hbci.cli.simulate import add_person_flags, cases_for
from hbci.commands.safety.limits import Mode
from hbci.core.errors import HbciError
from hbci.core.options import build, one_of, options_of, whole
from hbci.core.settings import AUTO, InputSettings, LabelSettings, PersonSettings, Settings
from hbci.ui.output import warn

_SWEEPS = {
    "idle": "count commands while the person wants none",
    "trials": "score cued gazes",
    "profiles": "calibrate on each run of a person, and score their other runs",
}
_TITLES = {
    "idle": "Commands that nobody meant",
    "trials": "How well gazes are found",
    "profiles": "What calibration adds",
}
_COMPARED = {
    "profiles": ["hit_pct", "false_per_min"],
    "idle": ["false_per_min"],
    "trials": ["hit_pct", "wrong_pct", "ppv_pct", "itr_bits_per_min"],
}


def register(commands: Commands) -> None:
    bench = commands.add_parser("bench", help="measure false commands, accuracy, stopping and speed")
    kinds = bench.add_subparsers(metavar="BENCHMARK", dest="benchmark", required=True)
    for kind, summary in _SWEEPS.items():
        parser = add_command(kinds, kind, summary, _sweep)
        parser.epilog = (
            "--detector, --gate, --hold, --threshold and --false-rate take lists, and every combination is run. "
            "Without them: the default detector with and without its gate, then fft with gates A to D at three H."
        )
        _add_inputs(parser, trials=24 * (kind != "idle"), idle=300 if kind == "idle" else 60)
    summary = "choose some of the default detector's constants leaving one person out"
    _add_inputs(add_command(kinds, "held-out", summary, _held_out), trials=24, idle=60)
    faults = add_command(kinds, "faults", "inject faults into moving emulated vehicles, and time each stop", _faults)
    faults.add_argument("--cases", type=typed(whole(1, 10**5)), metavar="N", help="(default: one of each kind)")
    faults.add_argument("--seed", type=typed(whole(0, 2**32)), default=0, metavar="N", help="picks the cases")
    faults.add_argument("--mode", type=typed(one_of(*Mode)), metavar="MODE", help="only this drive mode")
    faults.add_argument("--jobs", type=typed(whole(1, 256)), default=8, metavar="N", help="cases at once (default: 8)")
    common.add_outputs(faults)
    bench_journeys.register(kinds)
    bench_menu.register(kinds)
    bench_spelling.register(kinds)
    bench_attention.register(kinds)
    speed = add_command(kinds, "speed", "time a step, beside MetaBCI if it is installed", _speed)
    speed.add_argument("paths", nargs="*", type=Path, metavar="FOLDER", help="time decoders on these trials instead")
    speed.add_argument("--hours", type=typed(whole(1, 1000)), metavar="N", help="instead, watch a stream this long")
    speed.add_argument("--planner", action="store_true", help="instead, time assisted driving's planner")
    speed.add_argument("--navigator", action="store_true", help="instead, time a journey through a large home")
    common.add_outputs(speed)


def _add_inputs(parser: Parser, *, trials: int, idle: float) -> None:
    common.add_cases(parser)
    parser.add_argument("--dask", metavar="ADDRESS", help="run on a Dask cluster, such as tcp://127.0.0.1:8786")
    add_person_flags(parser, trials=trials, idle=idle)
    add_settings(parser, Settings, PersonSettings, InputSettings, LabelSettings, without=["menu"])
    common.add_outputs(parser)


def _sweep(arguments: argparse.Namespace) -> int:
    from hbci.bench import tables
    from hbci.bench.cases import find_cases, labelled_freqs
    from hbci.bench.grid import settings_grid
    from hbci.bench.profiles import baseline, pairings, try_profile
    from hbci.bench.results import Results
    from hbci.bench.summary import compare_gates, summarise, sweep_estimates
    from hbci.bench.sweep import run_case
    from hbci.calibration.decoder import is_phase_coded
    from hbci.core.profile import profile_for

    def sections() -> list[str]:
        from hbci.bench.report import sweep

        return sweep.sections(findings)

    common.check_outputs(arguments)
    kind, values = arguments.benchmark, given(arguments)
    files = find_cases(arguments.paths, values)
    if kind == "trials" and files and is_phase_coded([files[0].load_labelled()]):
        warn_of_ignored(arguments, values | {"phase_coded": True})
        return bench_spelling.bench_decoders(files, values, arguments)
    if files and "freqs" not in values:
        values["freqs"] = labelled_freqs(files)
    base = build(Settings, {"freqs": values["freqs"]} if "freqs" in values else {})
    chosen = {name: values[name] for name in options_of(Settings) if name in values}
    grid = settings_grid({"detector": "adaptive", "gate": AUTO} | chosen if kind == "profiles" else chosen)
    common.check_cases(arguments)
    if files and kind != "idle":
        files[0].load_labelled()  # so that missing labels are told before the work
    cases, profile = cases_for(values, base), profile_for(values)
    if kind == "profiles":
        tried = common.with_progress(try_profile, [(*pair, grid) for pair in pairings(cases)], arguments)
        results = [result for some in tried for result in some]
        rows = summarise(results, [baseline(grid), *grid], calibrated_from=1)
    else:
        results = common.with_progress(run_case, [(case, grid, profile) for case in cases], arguments)
        rows = summarise(results, grid, calibrated_from=0 if profile else len(grid))
    for result in results:
        for warning in result.warnings:
            warn(warning)
    if ("idle_min" if kind == "idle" else "trials") not in rows[0].measures:
        other, missing = ("trials", "idle") if kind == "idle" else ("idle", "gaze")
        raise HbciError(f"the labels hold no {missing} span; try `hbci bench {other}`")
    simulated = bool(arguments.simulate) or any(case.is_simulated for case in files)
    findings = tables.Findings(kind, simulated, results, rows, compare_gates(rows, _COMPARED[kind]))
    found = Results(kind, _TITLES[kind], tables.as_text(findings), sweep_estimates(results, rows), simulated)
    found.fields, found.rows = tables.json_fields(findings), tables.records(rows, simulated=simulated)
    found.sections = sections
    common.write_outputs(arguments, found, values | {"grid": [asdict(settings) for settings in grid]})
    return 0


def _held_out(arguments: argparse.Namespace) -> int:
    from hbci.bench.cases import FileCase
    from hbci.bench.held_out import results_of, score_candidates

    values = given(arguments)
    settings = build(Settings, values)
    common.check_cases(arguments)
    common.check_outputs(arguments)
    cases = cases_for(values, settings)
    if isinstance(cases[0], FileCase):
        cases[0].load_labelled()  # so that missing labels are told before the work
    scored = common.with_progress(score_candidates, [(case, settings) for case in cases], arguments)
    common.write_outputs(arguments, results_of(scored, settings, bool(arguments.simulate)), values | asdict(settings))
    return 0


def _faults(arguments: argparse.Namespace) -> int:
    from hbci.bench.faults.plan import KINDS, plan_cases
    from hbci.bench.faults.report import results_of
    from hbci.bench.faults.runner import run_cases

    warn_of_ignored(arguments, vars(arguments))
    common.check_outputs(arguments)
    cases = plan_cases(arguments.cases or len(KINDS), arguments.seed, arguments.mode)
    results = common.tracked(run_cases(cases, arguments.jobs), len(cases), arguments)
    common.write_outputs(arguments, results_of(results), vars(arguments))
    return 1 if any(result.failure for result in results) else 0


def _speed(arguments: argparse.Namespace) -> int:
    from threadpoolctl import threadpool_limits

    from hbci.bench import speed
    from hbci.bench.cases import find_cases
    from hbci.bench.decoders import compare_speed
    from hbci.bench.estimates import Estimate
    from hbci.bench.journeys.planning import navigation_speed, planning_speed
    from hbci.bench.results import Results

    warn_of_ignored(arguments, vars(arguments))
    common.check_outputs(arguments)
    lines, estimates = list[str](), list[Estimate]()
    work = speed.endurance(arguments.hours) if arguments.hours else speed.compare()
    if arguments.planner:
        work = planning_speed()
    elif arguments.navigator:
        work = navigation_speed()
    elif arguments.paths:
        people = bench_spelling.epochs_by_person(find_cases(arguments.paths, {}), {})
        work = compare_speed(next(iter(people.values())))
    with threadpool_limits(1):
        for line, measured in work:
            lines, estimates = [*lines, f"{line}\n"], [*estimates, *measured]
            if common.is_printing_text(arguments):
                print(line, flush=True)
    results = Results("speed", "Speed", "".join(lines), estimates, not arguments.paths, unit="rounds")
    common.write_outputs(arguments, results, vars(arguments), is_shown=True)
    return 0
