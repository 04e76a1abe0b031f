"""What a guided rest finds in real EEG. `python tests/rests.py FOLDER` prints the table in docs/first-drive.md."""

import sys
from pathlib import Path

import numpy as np
from idling import in_microvolts, joined, pieces_of

from hbci.bench.cases import find_cases
from hbci.checkup.finding import Grade
from hbci.checkup.rest import RestMeter
from hbci.checkup.rest_findings import lit_findings
from hbci.commands.types.command import Target
from hbci.core.channels import Stream, choose_channels
from hbci.core.settings import REST_SECONDS
from hbci.dsp.frontend import FrontEnd
from hbci.sim.artefacts import Line, Thumps, with_artefacts

FREQS = {
    "wheelchair": (13, 17, 21),
    "no-flicker": (8.57, 10, 12, 15),
    "eyes": (8.57, 10, 12, 15),
    "emotiv": (6.67, 7.5, 8.57, 10, 12),
    "near-lights": (9.9, 12.4, 15, 16.5),
}
_STRETCH = 13.9  # s; a rest, and a little for blinks


def idle_stretches(folder):
    """Yields (stream, samples in µV). Each file's open-eyed idle time is joined with no step, and cut up again."""
    for case in find_cases([folder], {}):
        recording, spans = case.load()
        rows, fs = choose_channels(recording.channels, ()), recording.fs
        eeg = recording.read(0, recording.length)[rows] * recording.volts * 1e6
        if folder.name == "wheelchair":
            eeg = in_microvolts(eeg)
        idle = [span for span in spans if span.freq is None and span.condition != "closed"]
        rest, length = joined(pieces_of(eeg, fs, idle)), round(_STRETCH * fs)
        for start in range(0, rest.shape[1] - length + 1, length):
            yield Stream(fs, tuple(recording.channels[row] for row in rows)), rest[:, start : start + length]


def findings_of(stream, samples, freqs):
    """None if too little of the EEG is clean."""
    meter = RestMeter(stream.fs, freqs, REST_SECONDS)
    for window in FrontEnd(stream, window=2.0, step=0.25).feed(samples):
        meter.add(window)
        if not meter.seconds_left:
            return list(lit_findings(meter.measure(), [Target(hz, "any") for hz in freqs]))
    return None


def rests(folder, artefact=None, every=1):
    """Each rest's findings. `artefact` makes one to add from a target's frequency, and the targets take turns."""
    freqs = FREQS[folder.name]
    for index, (stream, samples) in enumerate(list(idle_stretches(folder))[::every]):
        added = [artefact(freqs[index % len(freqs)])] if artefact else []
        findings = findings_of(stream, with_artefacts(samples, stream.fs, *added, seed=index), freqs)
        if findings is not None:
            yield findings


def refuses(findings):
    return any(each.grade is Grade.FAIL for each in findings)


if __name__ == "__main__":
    print("| Set | Rests | Warned | Refused | With a line: found, refused | With thumps: found |")
    for folder in (Path(sys.argv[1]) / name for name in FREQS):
        plain = list(rests(folder))
        lined, thumped = (list(rests(folder, add, every=2)) for add in (Line, lambda _: Thumps(1.18)))
        refused = sum(map(refuses, plain))
        found = np.mean([any(each.topic == "rest" for each in findings) for findings in lined])
        thumps = np.mean([any(each.topic == "thump" for each in findings) for findings in thumped])
        added = f"{found:.0%}, {np.mean(list(map(refuses, lined))):.0%} | {thumps:.0%}"
        added = "|" if folder.name == "near-lights" else added
        print(f"| {folder.name} | {len(plain)} | {sum(map(bool, plain)) - refused} | {refused} | {added} |", flush=True)
