"""One meant command for each detector, the cued ones included."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
from support import FREQS, eeg

from hbci import Settings, load_profile
from hbci.bench.cases import ProtocolCase
from hbci.calibration.fit import calibrate
from hbci.core.settings import LATERAL_TARGETS, keyboard_layout
from hbci.demo.rehearsal import person_for, simulated_profile
from hbci.inputs.files.recording import Labelled
from hbci.sim.person import IDLE, OCCIPITAL_MONTAGE, PARIETAL_MONTAGE, Mind, Person, Traits
from hbci.sim.script import Cue, Performance

FS = 256
BEGINS_AT = 14  # s: when the person starts to mean something, which is a covert cue too


def first_part(run, seconds):
    return Labelled(replace(run.recording, length=seconds * FS), [span for span in run.spans if span.end < seconds])


def reloaded(profile, folder):
    (folder / "p.json").write_text(json.dumps(profile.as_json()))
    return load_profile(folder / "p.json")


@cache
def scene(detector):
    """Settings, channels, a profile, and EEG in which one command is meant."""
    if detector == "covert":
        chosen = Settings(**LATERAL_TARGETS, detector=detector, gate="A")
        part = first_part(ProtocolCase("covert", chosen, 0, lateral=5).load(), 600)
        person = Person(
            chosen.freqs, channels=PARIETAL_MONTAGE, traits=Traits(lateral_microvolts=7, lasting_microvolts=3)
        )
        cues = [Cue(IDLE, BEGINS_AT), Cue(Mind(side="right"), 3), Cue(IDLE, 3)]
        return chosen, PARIETAL_MONTAGE, calibrate([part], chosen)[0], Performance(person, cues).take(20 * FS)
    if detector == "keyboard":
        chosen = replace(Settings(**keyboard_layout(12)), gate="A")
        person = person_for(chosen, 1)
        rest = person.take(BEGINS_AT * FS, IDLE)
        person.show_flicker(person.seconds)
        return chosen, person.channels, simulated_profile(chosen, 1), np.hstack([rest, person.take(6 * FS, Mind(3))])
    return Settings(freqs=FREQS, detector=detector, gate="A"), OCCIPITAL_MONTAGE, None, eeg((None, BEGINS_AT), (0, 12))
