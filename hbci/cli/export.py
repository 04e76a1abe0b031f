"""`hbci export`."""

import argparse
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hbci.cli.arguments import Commands, add_command, add_settings, check_new, given
from hbci.cli.study import bids_label
from hbci.core.errors import HbciError
from hbci.core.options import build
from hbci.core.settings import InputSettings, LabelSettings

if TYPE_CHECKING:
    from hbci.inputs.files.recording import Recording


def register(commands: Commands) -> None:
    parser = add_command(commands, "export", "save a run log or a recording as FIF, EDF+ or BIDS", execute)
    parser.add_argument("file", type=Path, metavar="FILE")
    words = "NAME_eeg.fif, NAME.edf, or with --participant the folder of a BIDS data set"
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help=words)
    parser.add_argument("--participant", type=bids_label, metavar="ID", help="write BIDS, for this person")
    parser.add_argument("--session", type=bids_label, metavar="ID", help="BIDS: the session, if there are several")
    words = "BIDS: what the person was doing (default: ssvep)"
    parser.add_argument("--task", dest="bids_task", type=bids_label, metavar="NAME", help=words)
    add_settings(parser, InputSettings, LabelSettings)


def execute(arguments: argparse.Namespace) -> int:
    from hbci.inputs.files.export import SUFFIXES, export
    from hbci.inputs.files.reader import read_recording

    is_file = arguments.out.suffix.lower() in SUFFIXES
    if is_file == bool(arguments.participant):
        kinds = " or ".join(SUFFIXES)
        raise HbciError(f"--out {arguments.out} must end in {kinds}; or, for BIDS, be a folder and have --participant")
    if is_file:
        check_new(arguments.out)
    recording = read_recording(arguments.file, build(InputSettings, values := given(arguments)))
    if is_file:
        path, annotations = arguments.out, export(_with_labels(recording, values, arguments.file), arguments.out)
    else:
        path, annotations = _export_bids(recording, values, arguments)
    print(f"wrote {recording.seconds:.1f} s and {annotations} annotations to {path}")
    return 0


def _with_labels(recording: "Recording", values: Mapping[str, Any], path: Path) -> "Recording":
    """Labels that come from beside the recording, or from flags, become markers of its own."""
    from hbci.inputs.files.labels import as_markers, find_events, markers_of, read_labels

    labelling = build(LabelSettings, values)
    if labelling == LabelSettings() and not find_events(path, labelling):
        return recording
    markers = [marker for marker in markers_of(path, recording, labelling) if not marker.code.startswith("label/")]
    return replace(recording, markers=sorted([*markers, *as_markers(read_labels(path, recording, labelling))]))


def _export_bids(recording: "Recording", values: Mapping[str, Any], arguments: argparse.Namespace) -> tuple[Path, int]:
    """Add the recording as the participant's next run, with its labels, markers and decisions as events."""
    from hbci.bench.cases import is_simulated
    from hbci.inputs.files.labels import read_labels
    from hbci.protocol.model import Event
    from hbci.study.bids import Place, events_of, prepare, write_run

    events = events_of(read_labels(arguments.file, recording, build(LabelSettings, values)))
    events += [Event(t, seconds, "cue/marker", {"shown": code}) for t, seconds, code in recording.markers]
    events += [Event(t, 0.0, "response/decision", {"response": text}) for t, text in recording.notes]
    place = Place(arguments.out, arguments.participant, arguments.bids_task or "ssvep", arguments.session or "")
    simulated = is_simulated(str(recording.settings.get("source", f"file:{arguments.file}")))
    prepare(place, "SSVEP recordings", simulated=simulated)
    run = max(place.runs(), default=0) + 1
    return write_run(place, run, recording, events, {"Simulated": simulated}), len(events)
