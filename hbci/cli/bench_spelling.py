"""`hbci bench speller`, and `hbci bench trials` on phase-coded recordings."""

import argparse
import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hbci.cli.arguments import Commands, add_command, typed
from hbci.cli.bench_common import with_progress, write_outputs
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
    parser.set_defaults(jobs=None, dask=None)


def _speller(arguments: argparse.Namespace) -> int:
    from hbci.bench import spelling
    from hbci.bench.tables import aligned
    from hbci.core.textfiles import read_text

    text = read_text(arguments.text).lower() if arguments.text else spelling.TEXT
    if not (text := " ".join(re.findall(r"[a-z]+[.,?]?", text))):
        raise HbciError(f"{arguments.text} holds no English words")
    people = range(arguments.simulate)
    done = iter(
        with_progress(spelling.attempt, [(rig, text, seed) for rig in spelling.RIGS for seed in people], arguments)
    )
    rows = [spelling.summary_row(rig, [next(done) for _ in people], text) for rig in spelling.RIGS]
    print(
        f"SIMULATED: {len(people)} people each spell {len(text)} characters, then idle for {spelling.IDLE_MINUTES} min"
    )
    print(aligned([["Keyboard", "Finished", "Selections/character", "Characters/min", "Stray/idle min"], *rows]))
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
    from hbci.bench.report import page
    from hbci.bench.tables import aligned, records_as_csv
    from hbci.detectors.trained.decoder import METHODS

    people = epochs_by_person(cases, values)
    tasks = [(who, method) for who in people for method in METHODS]
    results = with_progress(evaluate, [(people[who], method) for who, method in tasks], arguments)
    rows = [{"person": who, **row} for (who, _), some in zip(tasks, results, strict=True) for row in some]
    table = [["Person", "Decoder", "Window s", "Accuracy %", "ITR bit/min"]]
    table += [[f"{value:.1f}" if isinstance(value, float) else value for value in row.values()] for row in rows]
    title = "Trained decoders, leaving one run out (or a quarter of a lone run); ITR allows 1 s between trials"
    data = json.dumps({"version": 1, "benchmark": "decoders", "rows": rows}, indent=1) + "\n"
    text, html = f"{title}\n{aligned(table)}\n", page.page(title, [page.table(table)])
    write_outputs(arguments, rows, text=lambda _: text, json=lambda _: data, csv=records_as_csv, html=lambda _: html)
    return 0
