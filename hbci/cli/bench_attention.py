"""`hbci bench attention` and `hbci bench fixations`."""

import argparse
from pathlib import Path

from hbci.cli.arguments import Commands, add_command, add_settings, given, typed, warn_of_ignored
from hbci.cli.bench_common import add_cases, add_outputs, check_cases, check_outputs, with_progress, write_outputs
from hbci.core.errors import HbciError
from hbci.core.options import build, one_of, options_of
from hbci.core.settings import LATERAL, LATERAL_TARGETS, LabelSettings, Settings, detector_name


def register(kinds: Commands) -> None:
    parser = add_command(kinds, "attention", "score a trained attention system on held-out spans", _attention)
    systems = typed(lambda name: detector_name(one_of("monitor", "overt", "lateral", "focus", LATERAL)(name)))
    parser.add_argument("system", type=systems, metavar="SYSTEM", help="monitor, overt, lateral or focus")
    add_cases(parser)
    parser.add_argument("--no-effect", action="store_true", help="lateral: give the simulated people no lateral alpha")
    parser.add_argument("--distracted", metavar="TEXT", help="focus: only files named with TEXT are distracted")
    add_outputs(parser)
    parser.set_defaults(dask=None)
    add_settings(parser, only=["freqs", "channels", "fs", "montage", *options_of(LabelSettings)])
    fixations = add_command(kinds, "fixations", "score the fixation detector against labelled eye tracks", _fixations)
    fixations.add_argument("folder", type=Path, metavar="FOLDER", help="of Andersson et al.'s .mat files")
    add_outputs(fixations)


def _attention(arguments: argparse.Namespace) -> int:
    from hbci.bench.attention import estimates_of, evaluate, summary_table
    from hbci.bench.cases import Case, ProtocolCase, find_cases
    from hbci.bench.report import page
    from hbci.bench.results import Results
    from hbci.bench.tables import aligned

    system = arguments.system
    values = given(arguments, LATERAL_TARGETS if system in (LATERAL, "focus") else {})
    settings = Settings(freqs=build(Settings, values).freqs, channels=values.get("channels", ()))
    check_cases(arguments)
    check_outputs(arguments, any_suffix=True)
    cases: list[Case] = [*find_cases(arguments.paths, values)]
    cases += [
        ProtocolCase(system, settings, seed, float(not arguments.no_effect)) for seed in range(arguments.simulate or 0)
    ]
    people = [
        [case for case in cases if case.person == person] for person in dict.fromkeys(case.person for case in cases)
    ]
    draws = bool(arguments.out or arguments.results)
    results = with_progress(
        evaluate, [(system, own, settings, arguments.distracted, draws) for own in people], arguments
    )
    measure, simulated = "AUC" if system == LATERAL else "Balanced accuracy", bool(arguments.simulate)
    caption = f"{measure}, held out; chance from shuffled labels in brackets."
    caption += " SIMULATED: this shows only that the code works." * simulated
    text = f"{caption}\n{aligned(table := summary_table(results))}\n"
    found = Results("attention", f"hbci bench attention {system}", text, estimates_of(results, measure), simulated)
    sections = [page.heading(result.person) + result.html for result in results if result.html]
    found.sections = lambda: [page.paragraph(caption), page.table(table), *sections]
    write_outputs(arguments, found, values)
    return 0


def _fixations(arguments: argparse.Namespace) -> int:
    from hbci.bench.estimates import Source
    from hbci.bench.fixations import kappa
    from hbci.bench.results import Results

    warn_of_ignored(arguments, vars(arguments))
    check_outputs(arguments)
    if not (paths := sorted(arguments.folder.glob("*.mat"))):
        raise HbciError(f"no .mat files in {arguments.folder}")
    text = "Cohen's kappa for saccade against fixation: {:.2f} (shuffled labels: {:.2f})\n".format(*kappa(paths))
    each = ((path, *pair) for path in paths for pair in zip(("hbci", "labels shuffled"), kappa([path]), strict=True))
    estimates = [e for path, method, value in each for e in Source(method, path.name).plain("Cohen's kappa", value)]
    write_outputs(arguments, Results("fixations", "Fixations", text, estimates, False, unit="files"), vars(arguments))
    return 0
