"""The trained gates."""

from dataclasses import replace

import numpy as np
import pytest
from ride import ride
from scenes import first_part, reloaded
from support import FREQS

from hbci import Reading, Settings
from hbci.bench.cases import ProtocolCase
from hbci.calibration.fit import calibrate
from hbci.commands.types.events import Verdict
from hbci.control.replay import replay
from hbci.gates.gate import AllOf, AnyOf
from hbci.gates.trained import focus
from hbci.inputs.files.recording import Recording
from hbci.sim.person import IDLE, Mind, Person, drawn_traits
from hbci.sim.script import Cue, Performance

TWO = Settings(freqs=FREQS[:2])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("gate", "unwanted"),
    [("monitor", IDLE), ("overt", Mind(1, eccentricity=12.0)), ("focus", Mind(1, distracted=True))],
)
def test_each_gate_tells_its_states_apart_in_any_unit_and_runs_live(tmp_path, monkeypatch, gate, unwanted):
    # The monitor takes the power of a band 6 Hz wide, in which a usual simulated person's response is lost.
    traits = replace(drawn_traits(2), snr=15) if gate == "monitor" else drawn_traits(2)
    monkeypatch.setattr("hbci.bench.cases.drawn_traits", lambda seed: traits)
    run, settings = first_part(ProtocolCase(gate, TWO, 2).load(), 330), replace(TWO, gate=gate)
    profile, _ = calibrate([run], settings, tests_gates=False)
    person = Person(TWO.freqs, seed=2, channels=run.recording.channels, traits=traits)
    samples = Performance(person, [Cue(IDLE, 3), Cue(Mind(1), 30), Cue(unwanted, 30)]).take(63 * 256)
    fresh = Recording.from_array("fresh", samples, 256, person.channels)
    readings = [event for event in replay(fresh, settings, profile) if isinstance(event, Reading)]
    passed = np.array([not reading.verdict.against(1) for reading in readings])
    assert passed[20:120].mean() > passed[140:].mean() + 0.15
    rig = {"channels": person.channels, "profile": reloaded(profile, tmp_path), "freqs": TWO.freqs}
    assert ride(samples, gate=f"{gate}+alert", **rig).first_motion.angular > 0


def test_gates_that_judge_each_target_combine():
    class Excusing:
        def __init__(self, *targets):
            self.update = lambda window: Verdict("no", frozenset(targets))

    assert AllOf([Excusing(0, 1), Excusing(1, 2)]).update(None).excused == {1}
    assert AnyOf([Excusing(0), Excusing(2)]).update(None).excused == {0, 2}


def test_a_trained_gate_asks_for_its_profile(cli, tmp_path):
    cli("simulate", tmp_path / "a_eeg.fif", "--trials", 1, "--idle", 0)
    cli("replay", tmp_path / "a_eeg.fif", "--freqs", 12, "--gate", "overt").assert_refused("calibrate --gate overt")


def test_wavelets_remove_a_blink_and_keep_the_rest():
    clean, blink = np.random.default_rng(0).normal(size=(2, 192)), np.zeros(192)
    blink[70:110] = 15 * np.hanning(40)
    assert np.abs(focus.remove_blinks(clean + blink) - clean).std() < 0.5 * blink.std()
