"""Writes a recording and its events into a BIDS data set, with MNE-BIDS, and reads the events back."""

import csv
import json
import math
import re
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hbci.core.errors import HbciError
from hbci.core.saving import make_folder, save_text, sync
from hbci.core.spans import Span
from hbci.core.textfiles import read_text
from hbci.core.version import __version__
from hbci.inputs.files.export import as_raw, writing
from hbci.inputs.files.recording import Recording
from hbci.inputs.files.rows import MISSING, number_in
from hbci.protocol.model import Event, Value

DESCRIPTION = "dataset_description.json"
_SIMULATED = "SIMULATED: "
_COLUMNS = {
    "frequency": "Hz of the light that is looked at or attended to; 0 for none. Only rows that have it label the EEG",
    "condition": "What else the person was asked to do, such as covert, left, right, focused or distracted",
    "eccentricity": "Degrees from the fixation point to the light",
    "phase": "Degrees of the flicker's phase at the onset",
    "locked": "1 if the flicker began at the onset",
    "x": "Degrees to the right of the screen's centre",
    "y": "Degrees above the screen's centre",
    "shown": "The letter, word, picture or sound",
    "response": "The meaning of the key that was pressed, or what was typed",
    "response_time": "Seconds from the start of the step",
    "answer": "The right response",
    "correct": "1 if the response was the right one",
    "trial": "The trial's number in this participant's schedule",
    "block": "The block's name in the protocol",
    "block_number": "The block's place in this participant's schedule",
    "screen_width": "Centimetres across the screen's picture, as stated for this trial",
    "screen_distance": "Centimetres from the eyes to the screen, as stated for this trial",
    "dropped_frames": "How many frames the screen missed during the trial",
}


def label(value: Any) -> str:
    """A BIDS label, for a participant, a session or a task."""
    if not re.fullmatch(r"[A-Za-z0-9]{1,40}", bare := re.sub(r"^(sub|ses|task)-", "", str(value).strip())):
        raise HbciError(f"{value!r} cannot be part of a BIDS file's name; use only letters and digits, such as 01")
    return bare


@dataclass(frozen=True)
class Place:
    """Whose runs, of what, in which data set."""

    root: Path
    participant: str
    task: str
    session: str = ""

    @property
    def parts(self) -> list[str]:
        return [f"sub-{self.participant}", *[f"ses-{self.session}"] * bool(self.session)]

    @property
    def stem(self) -> str:
        return "_".join([*self.parts, f"task-{self.task}"])

    def runs(self) -> dict[int, Path]:
        """The recordings, by number."""
        files = self.root.joinpath(*self.parts, "eeg").glob(f"{self.stem}_run-*_eeg.vhdr")
        return {number: file for file in sorted(files) if (number := run_of(file))}


def run_of(path: Path) -> int:
    return int(match[1]) if (match := re.search(r"_run-(\d+)_", path.name)) else 0


def prepare(place: Place, title: str, *, simulated: bool) -> None:
    """Make the data set, or check that this one can take the run."""
    from mne_bids import make_dataset_description

    root = place.root
    make_folder(root)
    if (root / DESCRIPTION).exists():
        if (_SIMULATED in read_text(root / DESCRIPTION)) != simulated:
            theirs = "real people's" if simulated else "simulated"
            raise HbciError(f"{root} holds {theirs} data, which must be kept apart; give another --out")
        for other in root.glob("sub-*"):
            if other.name != place.parts[0] and other.name.lower() == place.parts[0].lower():
                raise HbciError(f"{root} has {other.name} already, which differs only in case; use that or another ID")
        return
    if any(not path.name.startswith(".") for path in root.iterdir()):
        raise HbciError(f"{root} holds other files, and is not a BIDS data set; give a new or empty folder")
    with writing(root):
        maker = [{"Name": "hbci", "Version": __version__}]
        make_dataset_description(path=root, name=_SIMULATED * simulated + title, generated_by=maker)


def write_run(place: Place, run: int, recording: Recording, events: Sequence[Event], facts: Mapping[str, Any]) -> Path:
    """Write one run, over any part of it that an earlier try left. `facts` go in its sidecar."""
    from mne_bids import BIDSPath, write_raw_bids

    entities = {"subject": place.participant, "session": place.session or None, "task": place.task}
    path = BIDSPath(**entities, run=f"{run:02d}", datatype="eeg", suffix="eeg", extension=".vhdr", root=place.root)
    with writing(place.root), warnings.catch_warnings(action="ignore"):
        raw = as_raw(recording)
        raw.set_channel_types({name: "eog" for name in recording.channels if "EOG" in name.upper()})
        if inside := [event for event in events if 0 <= event.onset < recording.seconds]:
            raw.annotations.append(
                [event.onset for event in inside],
                [round(min(event.duration, recording.seconds - event.onset), 4) for event in inside],
                [_cell(event.name) for event in inside],
                extras=[{key: _cell(value) for key, value in event.labels.items()} for event in inside],
            )
        used = {key for event in inside for key in event.labels}
        columns = {key: _COLUMNS.get(key, "A label that the protocol gives") for key in sorted(used)}
        options = {"format": "BrainVision", "allow_preload": True, "overwrite": True}
        write_raw_bids(raw, path, extra_columns_descriptions=columns or None, **options)
        sync([*Path(path.directory).glob(f"{place.stem}_run-{run:02d}_*"), *place.root.glob("participants.*")])
    sidecar = Path(path.fpath).with_suffix(".json")
    content = json.loads(read_text(sidecar)) | {"Manufacturer": "n/a", **facts}  # or the format's maker would be named
    save_text(sidecar, json.dumps(content, indent=4, ensure_ascii=False) + "\n")
    return Path(path.fpath)


def _cell(value: Value) -> str:
    """A table's cell, in which typed text stays on its line and cannot be a spreadsheet's formula."""
    if not isinstance(value, str):
        return f"{value:.6g}" if math.isfinite(value) else "n/a"
    text = " ".join("".join(char if char.isprintable() else " " for char in value).replace('"', "”").split())
    return f"'{text}" if re.match(r"[=@]|[+-](?![\d.]+$)", text) else text or "n/a"


def events_of(spans: Sequence[Span]) -> list[Event]:
    events = []
    for span in spans:
        given = {"condition": span.condition or None, "phase": span.phase, "eccentricity": span.eccentricity}
        labels: dict[str, Value] = {key: value for key, value in given.items() if value is not None}
        name = "gaze" if span.freq else "idle"
        events.append(Event(span.onset, span.duration, name, {"frequency": span.freq or 0.0, **labels}))
    return events


def read_events(path: Path) -> list[Event]:
    """Every row of a study's events table; none if the table is missing, or is some other kind."""
    events = []
    with suppress(HbciError, KeyError, csv.Error):
        for row in csv.DictReader(read_text(path).splitlines(), delimiter="\t", restval=""):
            onset, seconds, name = number_in(row.pop("onset")), number_in(row.pop("duration")), row.pop("trial_type")
            cells = {key: cell for key, cell in row.items() if key and cell.lower() not in MISSING}
            labels = {key: cell if math.isnan(value := number_in(cell)) else value for key, cell in cells.items()}
            events += [Event(onset, seconds, name, labels)] * ("trial" in labels)
    return events
