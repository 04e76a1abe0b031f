"""`hbci bench speller`, and `hbci bench trials` on phase-coded recordings."""

import argparse
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hbci.cli.arguments import Commands, add_command, typed, warn_of_ignored
from hbci.cli.bench_common import add_outputs, check_outputs, with_progress, write_outputs
from hbci.core.errors import HbciError
from hbci.core.options import whole
from hbci.core.settings import listed

if TYPE_CHECKING:
    from hbci.bench.cases import FileCase
    from hbci.detectors.trained.epochs import Epochs


def register(kinds: Commands) -> None:
    parser = add_command(kinds, "speller", "have simulated people spell, with 4 targets and with 40 keys", _speller)
    parser.add_argument("--simulate", type=typed(whole(1, 1000)), default=4, metavar="N", help="people (default: 4)")
    parser.add_argument("--text", type=Path, metavar="FILE", help="English text to spell, in place of the built-in one")
    add_outputs(parser)
    parser.set_defaults(jobs=None, dask=None)


def _speller(arguments: argparse.Namespace) -> int:
    from hbci.bench import spelling
    from hbci.bench.results import Results
    from hbci.bench.tables import aligned
    from hbci.core.textfiles import read_text

    warn_of_ignored(arguments, vars(arguments))
    check_outputs(arguments)
    text = read_text(arguments.text).lower() if arguments.text else spelling.TEXT
    if not (text := " ".join(re.findall(r"[a-z]+[.,?]?", text))):
        raise HbciError(f"{arguments.text} holds no English words")
    people = range(arguments.simulate)
    done = iter(
        with_progress(spelling.attempt, [(rig, text, seed) for rig in spelling.RIGS for seed in people], arguments)
    )
    attempts = {rig: [next(done) for _ in people] for rig in spelling.RIGS}
    table = [["Keyboard", "Finished", "Selections/character", "Characters/min", "Stray/idle min"]]
    table += [spelling.summary_row(rig, own, text) for rig, own in attempts.items()]
    caption = f"{len(people)} people each spell {len(text)} characters, then idle for {spelling.IDLE_MINUTES} min"
    estimates = [estimate for rig, own in attempts.items() for estimate in spelling.estimates_of(rig, own)]
    results = Results("speller", "Spelling", f"SIMULATED: {caption}\n{aligned(table)}\n", estimates, True)
    write_outputs(arguments, results, vars(arguments))
    return 0


def epochs_by_person(cases: "Sequence[FileCase]", values: Mapping[str, Any]) -> "dict[str, Epochs]":
    from hbci.calibration.decoder import cut_epochs

    channels = listed(values, "channels")
    people = dict.fromkeys(case.person for case in cases)
    return {
        who: cut_epochs([c.load_labelled() for c in cases if c.person == who], channels, filtered=False)
        for who in people
    }


def bench_decoders(cases: "Sequence[FileCase]", values: Mapping[str, Any], arguments: argparse.Namespace) -> int:
    from hbci.bench.decoders import evaluate
    from hbci.bench.estimates import Source
    from hbci.bench.results import Results
    from hbci.bench.tables import aligned
    from hbci.detectors.trained.decoder import METHODS

    people = epochs_by_person(cases, values)
    tasks = [(who, method) for who in people for method in METHODS]
    results = with_progress(evaluate, [(people[who], method) for who, method in tasks], arguments)
    rows = [{"person": who, **row} for (who, _), some in zip(tasks, results, strict=True) for row in some]
    table = [["Person", "Decoder", "Window s", "Accuracy %", "ITR bit/min"]]
    table += [[f"{value:.1f}" if isinstance(value, float) else value for value in row.values()] for row in rows]
    title = "Trained decoders, leaving one run out (or a quarter of a lone run); ITR allows 1 s between trials"
    estimates = []
    for row in rows:
        source, trials = Source(row["decoder"], row["person"]), len(people[row["person"]].labels)
        right = round(row["accuracy_pct"] * trials / 100)
        estimates += source.share(f"Accuracy in {row['window_s']:.1f} s", right, trials)
    found = Results("decoders", "Trained decoders", f"{title}\n{aligned(table)}\n", estimates, False, rows=rows)
    found.fields = {"rows": rows}
    write_outputs(arguments, found, values)
    return 0
