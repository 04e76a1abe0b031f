"""Wrote 0.1.0/. It runs only on commit 7b049c8, whose modules it imports; see README.md."""

import json
import os
import shutil
import sys
import tempfile
from dataclasses import replace
from itertools import accumulate, count
from pathlib import Path
from unittest.mock import patch

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import interface

from hbci.attention.catalog import GATES
from hbci.attention.trained.catalog import TRAINED
from hbci.calibration.fit import calibrate
from hbci.calibration.protocol import covert_protocol, gaze_protocol
from hbci.calibration.response import fit_response
from hbci.commands.safety.limits import Mode
from hbci.decoders.decoder import METHODS
from hbci.detectors.catalog import DETECTORS
from hbci.devices.catalog import KINDS
from hbci.profile import Profile
from hbci.recordings.export import export
from hbci.recordings.labelled import Labelled
from hbci.recordings.labels import events_path, write_spans
from hbci.recordings.recording import Recording
from hbci.settings import COVERT_TARGETS, GROUPS, Settings, keyboard_layout
from hbci.settings_file import read_settings
from hbci.sim.line_device import LineDevice
from hbci.sim.listener import Listener
from hbci.sim.person import Person, Traits
from hbci.sim.script import Cue, Performance
from hbci.sources.catalog import SOURCES
from hbci.sources.paced import PacedSource
from hbci.spelling.rehearsal import cued_trials

OUT = Path(__file__).resolve().with_name("0.1.0")
TWO, BACK, EYES = Settings(freqs=[13, 17]), ("Oz", "O1", "O2"), ("GazeX", "GazeY", "Pupil")
# A value for each setting that has no default, or an empty one.
EXAMPLES = {
    "freqs": [13, 17], "commands": ["left", "right"], "phases": [0, 90], "channels": ["O1", "O2"], "threshold": 2.5,
    "wake": ["left", "right", "left"], "profile": "response.json", "fs": 256, "montage": ["Oz", "O1", "O2"],
    "gaze": "eyes.csv", "stream": "EEG", "events": "events.tsv", "codes": ["1=idle", "2=13"], "trial": 5,
    "source": "sim", "board-options": ["master_board=cyton"], "device": "wheelchair:COM9", "baud": 9600,
    "range-sensor": "COM8", "keys": 4, "speller": "COM7", "words": ["own.txt"], "text-file": "said.txt",
    "duration": 10, "log": "logs",
}  # fmt: skip


def save(name, document):
    (OUT / f"{name}.json").write_text(json.dumps(document, indent=1) + "\n")


def performed(prompts, settings, channels, **traits):
    person = Person(settings.freqs, seed=2, channels=channels, traits=Traits(**traits))
    onsets = [0.0, *accumulate(prompt.seconds for prompt in prompts)]
    samples = Performance(person, [Cue(p.mind, p.seconds) for p in prompts]).take(round(onsets[-1] * person.fs))
    spans = [p.span(at, settings.targets) for p, at in zip(prompts, onsets, strict=False) if p.condition is not None]
    return [Labelled(Recording.from_array("simulated", samples, person.fs, channels), spans)]


def profiles(keyboard_run):
    base = Profile(TWO.freqs, BACK, 256.0)
    response = fit_response(performed(gaze_protocol(TWO.targets, 90), TWO, BACK, snr=4), base)
    yield "response", replace(base, parts={"response": response})
    for name, channels in {"monitor": BACK, "overt": BACK, "focus": BACK, "focus-eyes": BACK + EYES}.items():
        gate = name.removesuffix("-eyes")
        runs = performed(gaze_protocol(TWO.targets, 130, [gate]), TWO, channels, snr=4)
        profile = calibrate(runs, replace(TWO, gate=gate), tests_gates=False)[0]
        yield name, replace(profile, parts={gate: profile.parts[gate]})
    yield "decoder", calibrate([keyboard_run], Settings(**keyboard_layout(4), channels=BACK))[0]
    covert = Settings(**COVERT_TARGETS, detector="covert")
    runs = performed(covert_protocol(180), covert, ("PO7", "PO8"), lateral_microvolts=12)
    yield "covert", calibrate(runs, covert)[0]


def main(folder):
    keyboard_run, keyboard_path = cued_trials(Settings(**keyboard_layout(4)), 1), folder / "keys_eeg.fif"
    for name, profile in profiles(keyboard_run):
        save(name, profile.as_json())
    export(keyboard_run.recording, keyboard_path)
    write_spans(events_path(keyboard_path), keyboard_run.spans)
    (runs := folder / "runs").mkdir()
    run, defaults = interface.simulate(runs), interface.settings(GROUPS)
    lines = [f"{key} = {json.dumps(value)}\n" for key, value in ({"version": 1} | defaults | EXAMPLES).items()]
    (OUT / "settings.toml").write_text("".join(lines))
    names = {"detectors": DETECTORS, "gates": GATES | TRAINED, "decoders": METHODS, "devices": KINDS}
    with patch.dict(PacedSource.__init__.__kwdefaults__, clock=count().__next__):
        output = interface.output_fields(runs, keyboard_path)
    described = {
        "commands": interface.commands(),
        "settings": defaults,
        "settings.toml": read_settings(OUT / "settings.toml"),
        "python": interface.python_names(run),
        "names": {kind: list(table) for kind, table in (names | {"sources": SOURCES, "modes": Mode}).items()},
        "output": output,
    }
    save("interface", described)
    os.chdir(runs)  # so that the log names no folder
    with Listener(LineDevice("robot")) as link:
        rig = ("--source", f"file:{run.name}", "--device", f"robot:{link.url}", "--log", "run.hbcilog")
        print(interface.printed("run", *rig, "--freqs", "13,17", "--headless", "--arm", "--duration", 35))
    shutil.copy("run.hbcilog", OUT)


if __name__ == "__main__":
    OUT.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
