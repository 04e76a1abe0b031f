"""`hbci simulate`, and the flags for simulated people that it shares with `hbci bench`."""

import argparse
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hbci.cli.arguments import Commands, Parser, add_command, add_settings, check_new, given, typed
from hbci.core.errors import HbciError
from hbci.core.options import build, number, one_of, several, whole
from hbci.core.settings import DEFAULT_FREQS, InputSettings, Settings

if TYPE_CHECKING:
    from hbci.bench.cases import FileCase, SimulatedCase
    from hbci.sim.artefacts import Artefact

_TRAITS = ("snr", "stimulus", "leakage", "near_leakage", "artefacts")


def register(commands: Commands) -> None:
    parser = add_command(commands, "simulate", "write a labelled recording of a simulated person", execute)
    parser.add_argument("file", type=Path, metavar="FILE", help="NAME_eeg.fif; the labels go to NAME_events.tsv")
    add_person_flags(parser, trials=24, idle=60)
    add_settings(parser, only=["freqs", "fs", "montage"])


def add_person_flags(parser: Parser, *, trials: int | None = None, idle: float | None = None) -> None:
    """Add the simulated person's flags. Without `trials` and `idle`, the person follows no script."""
    group = parser.add_argument_group("the simulated person")
    for flag, parse, default, metavar, words in (
        ("--seed", whole(0, 2**32), 0, "N", "picks the person"),
        ("--trials", whole(0, 2000), trials, "N", "gazes of 8 s"),
        ("--idle", number(0, 36_000, "s"), idle, "S", "idle time with the lights in view"),
    ):
        if default is not None:
            shown = f"{words} (default: {default})"
            group.add_argument(flag, type=typed(parse), default=default, metavar=metavar, help=shown)
    words = "the response's power, where 1 is the median real person's (default: from the real spread, by the seed)"
    group.add_argument("--snr", type=typed(number(0, 1000)), metavar="X", help=words)
    words = "an unattended target's amplitude, as a share of a gaze's (default: 0.07, as measured)"
    group.add_argument("--leakage", type=typed(number(0, 1)), metavar="X", help=words)
    words = "more leakage, which comes and goes at rest, from lights near the line of sight: try 0.25 (default: 0)"
    group.add_argument("--near-leakage", type=typed(number(0, 1)), metavar="X", help=words)
    words = "add thumps[:HZ[:JITTER]], bumps, vibration or line:HZ; docs/simulation.md has their sizes"
    group.add_argument("--artefacts", type=typed(several(_artefact)), metavar="KIND,...", help=words)
    words = "what flickers: screen or leds (default: leds)"
    group.add_argument("--stimulus", type=typed(one_of("screen", "leds")), metavar="KIND", help=words)


def _artefact(value: Any) -> "Artefact":
    from hbci.sim.artefacts import parse_artefact

    return parse_artefact(value)


def cases_for(values: Mapping[str, Any], settings: Settings) -> "list[FileCase | SimulatedCase]":
    """The recordings that the flags name, or so many simulated people."""
    from hbci.bench.cases import SimulatedCase, find_cases
    from hbci.sim.person import OCCIPITAL_MONTAGE

    stated = build(InputSettings, values)
    script = (values["trials"], values["idle"], stated.fs or 256.0, stated.montage or OCCIPITAL_MONTAGE)
    traits = {name: values[name] for name in _TRAITS if name in values}
    seeds = range(values["seed"], values["seed"] + values.get("simulate", 0))
    people = [SimulatedCase(settings.freqs, seed, *script, **traits) for seed in seeds]
    return [*find_cases(values.get("paths", ()), values), *people]


def execute(arguments: argparse.Namespace) -> int:
    from hbci.inputs.files.export import export
    from hbci.inputs.files.labels import events_path, write_spans

    path: Path = arguments.file
    if path.suffix != ".fif":
        raise HbciError(f"simulate writes FIF; name the file like {path.stem.removesuffix('_eeg')}_eeg.fif")
    check_new(path)
    check_new(events_path(path))
    values = given(arguments, {"freqs": DEFAULT_FREQS})
    settings = Settings(freqs=values["freqs"])
    recording, spans = cases_for(values | {"simulate": 1}, settings)[0].load()
    export(recording, path)
    try:
        write_spans(events_path(path), spans)
    except HbciError:
        path.unlink()  # without its labels it would pass for an idle recording
        raise
    freqs = ",".join(f"{freq:g}" for freq in settings.freqs)
    print(f"wrote {recording.seconds:.0f} s to {path} and labels to {events_path(path)}; replay with --freqs {freqs}")
    return 0
