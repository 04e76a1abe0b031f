"""`hbci bench attention` and `hbci bench fixations`."""

import argparse
from pathlib import Path

from hbci.cli.arguments import Commands, add_command, add_settings, check_new, given, typed
from hbci.cli.bench_common import add_cases, check_cases, with_progress
from hbci.core.errors import HbciError
from hbci.core.options import build, one_of, options_of
from hbci.core.saving import save_result
from hbci.core.settings import LATERAL, LATERAL_TARGETS, LabelSettings, Settings


def register(kinds: Commands) -> None:
    parser = add_command(kinds, "attention", "score a trained attention system on held-out spans", _attention)
    systems = typed(one_of("monitor", "overt", LATERAL, "focus"))
    parser.add_argument("system", type=systems, metavar="SYSTEM", help="monitor, overt, covert or focus")
    add_cases(parser)
    parser.add_argument("--no-effect", action="store_true", help="covert: give the simulated people no lateral alpha")
    parser.add_argument("--distracted", metavar="TEXT", help="focus: only files named with TEXT are distracted")
    parser.add_argument("--out", type=Path, metavar="FILE", help="also save an HTML report")
    parser.add_argument("--force", action="store_true", help="let --out replace a file")
    parser.set_defaults(dask=None)
    add_settings(parser, only=["freqs", "channels", "fs", "montage", *options_of(LabelSettings)])
    fixations = add_command(kinds, "fixations", "score the fixation detector against labelled eye tracks", _fixations)
    fixations.add_argument("folder", type=Path, metavar="FOLDER", help="of Andersson et al.'s .mat files")


def _attention(arguments: argparse.Namespace) -> int:
    from hbci.bench.attention import evaluate, summary_table
    from hbci.bench.cases import Case, ProtocolCase, find_cases
    from hbci.bench.report import page
    from hbci.bench.tables import aligned

    system = arguments.system
    values = given(arguments, LATERAL_TARGETS if system in (LATERAL, "focus") else {})
    settings = Settings(freqs=build(Settings, values).freqs, channels=values.get("channels", ()))
    check_cases(arguments)
    if arguments.out:
        check_new(arguments.out, force=arguments.force)
    cases: list[Case] = [*find_cases(arguments.paths, values)]
    cases += [ProtocolCase(system, settings, seed, not arguments.no_effect) for seed in range(arguments.simulate or 0)]
    people = [
        [case for case in cases if case.person == person] for person in dict.fromkeys(case.person for case in cases)
    ]
    results = with_progress(
        evaluate, [(system, own, settings, arguments.distracted, bool(arguments.out)) for own in people], arguments
    )
    caption = (
        f"{'AUC' if system == LATERAL else 'Balanced accuracy'}, held out; chance from shuffled labels in brackets."
    )
    caption += " SIMULATED: this shows only that the code works." * bool(arguments.simulate)
    print(caption, aligned(table := summary_table(results)), sep="\n")
    if arguments.out:
        sections = [page.heading(result.person) + result.html for result in results if result.html]
        parts = [page.paragraph(caption), page.table(table), *sections]
        save_result(arguments.out, page.page(f"hbci bench attention {system}", parts), replace=arguments.force)
    return 0


def _fixations(arguments: argparse.Namespace) -> int:
    from hbci.bench.fixations import kappa

    if not (paths := sorted(arguments.folder.glob("*.mat"))):
        raise HbciError(f"no .mat files in {arguments.folder}")
    print("Cohen's kappa for saccade against fixation: {:.2f} (shuffled labels: {:.2f})".format(*kappa(paths)))
    return 0
