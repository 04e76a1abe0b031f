"""`hbci info`."""

import argparse
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from hbci.cli.arguments import Commands, add_command, add_settings, given
from hbci.core.errors import HbciError
from hbci.core.options import build, options_of
from hbci.core.settings import InputSettings, LabelSettings, listed
from hbci.ui.output import warn


def register(commands: Commands) -> None:
    parser = add_command(
        commands, "info", "show what hbci understands of a recording, or the days in a folder of logs", execute
    )
    parser.add_argument("file", type=Path, metavar="FILE_OR_FOLDER")
    add_settings(parser, only=["channels", *options_of(InputSettings, LabelSettings)])


def execute(arguments: argparse.Namespace) -> int:
    from hbci.core.channels import choose_channels
    from hbci.inputs.files.labels import find_events, label_doubts, markers_of, read_labels
    from hbci.inputs.files.reader import read_recording

    values, path = given(arguments), arguments.file
    if path.is_dir() and (any(path.glob("*.hbcilog")) or (path / "usage.json").exists()):
        return _look_back(path)
    if (
        path.is_dir()
        and not path.suffix
        and not any(entry.is_file() and entry.suffix != ".toml" for entry in path.iterdir())
    ):
        raise HbciError(f"{path} is a folder with no run log in it; name the folder of logs, or one recording")
    recording, labelling = read_recording(path, build(InputSettings, values)), build(LabelSettings, values)
    recording = recording.with_pairs(wanted := listed(values, "channels"))
    rows = choose_channels(recording.channels, wanted)
    gaps, events = recording.gaps(rows), find_events(path, labelling)
    facts = {
        "format": recording.format,
        "rate": f"{recording.fs:g} Hz",
        "length": f"{recording.seconds:.2f} s, {recording.length} samples",
        "used": ", ".join(recording.channels[row] for row in rows),
        "not used": ", ".join(name for row, name in enumerate(recording.channels) if row not in rows),
        "ignored": ", ".join(recording.ignored),
        "gaps": f"{len(gaps)}, {sum(b - a for a, b in gaps):.2f} s in all, from {gaps[0][0]:.2f} s" if gaps else "",
        "markers": _counted(marker.code for marker in markers_of(path, recording, labelling)),
    }
    print(*(f"{name:<10}{text or 'none'}" for name, text in facts.items()), sep="\n")
    for title, notes in (("guessed", recording.guesses), ("warning", recording.doubts)):
        for note in notes:
            print(f"{title:<10}{note}")
    spans = read_labels(path, recording, labelling)
    for doubt in label_doubts(spans, recording.seconds):
        print(f"{'warning':<10}{doubt}")
    labels = _counted(
        f"{span.freq:g} Hz" if span.freq else "idle" for span in sorted(spans, key=lambda span: span.freq or 0)
    )
    if spans:
        labels += f"; {spans[0].onset:.2f} to {spans[-1].end:.2f} s, from {events.name if events else 'the markers'}"
    print(f"{'labels':<10}" + (labels or "none" + "; map the markers with --codes" * bool(facts["markers"])))
    return 0


def _look_back(folder: Path) -> int:
    from hbci.bench.tables import aligned
    from hbci.runtime.usage import days_in, usage_table

    days, notes = days_in(folder)
    print(aligned(usage_table(days)))
    for note in notes:
        warn(note)
    return 0


def _counted(names: Iterable[str]) -> str:
    counts = list(Counter(names).items())
    return ", ".join(f"{name[:40]} ×{count}" for name, count in counts[:20]) + ", ..." * (len(counts) > 20)
