"""The default gate."""

import json
from dataclasses import replace

import numpy as np
import pytest
from support import STRONG, eeg, events_of

from hbci import Commanded, Reading, Rejected
from hbci.sim.person import Mind, Traits

SHUT, DROWSY = Mind(eyes_closed=True), Mind(drowsy=True)


@pytest.mark.parametrize(("state", "word"), [(SHUT, "eyes closed"), (DROWSY, "drowsy")])
def test_closed_eyes_and_drowsiness_block_commands(state, word):
    events = events_of(eeg((None, 40), (state, 20), (replace(state, gaze=0), 100), (None, 10), (1, 8)), detector="fft")
    blocked = [event for event in events if isinstance(event, Reading) and 52 < event.t < 160]
    assert np.mean([word in event.verdict.objection for event in blocked]) > 0.8
    assert any(isinstance(event, Rejected) and word in event.reason for event in events)
    assert any(isinstance(event, Commanded) and event.t > 170 for event in events)


def test_a_huge_response_in_the_alpha_band_is_not_taken_for_closed_eyes():
    freqs = (8.75, 10.25, 12.0)
    samples = eeg((None, 30), (1, 10), freqs=freqs, traits=Traits(snr=30))
    assert all(e.verdict.passed for e in events_of(samples, freqs=freqs) if isinstance(e, Reading) and e.t > 30)


def blocked_times(samples):
    events = events_of(samples, detector="fft")
    return [event.t for event in events if isinstance(event, Reading) and not event.verdict.passed]


def test_the_gate_lets_go_when_the_eyes_open():
    blocked = blocked_times(eeg((None, 40), (SHUT, 30), (None, 20)))
    assert 42 < blocked[0] < 47
    assert 70 < blocked[-1] < 75


def test_a_short_burst_of_alpha_is_not_taken_for_closed_eyes():
    assert not blocked_times(eeg((None, 30), (SHUT, 1), (None, 10), traits=replace(STRONG, alpha=0.5)))


def test_a_rise_in_every_band_is_not_taken_for_closed_eyes():
    samples = eeg((None, 60)).copy()
    samples[:, 30 * 256 :] *= 1.7
    assert not blocked_times(samples)


def test_a_lasting_rise_in_alpha_does_not_strand_the_rider():
    quiet, loud = (eeg((None, 600), traits=replace(STRONG, alpha=alpha)) for alpha in (1.0, 2.0))
    blocked = np.array(blocked_times(np.hstack([quiet[:, : 60 * 256], loud[:, 60 * 256 :]])))
    assert blocked.size
    assert 0.25 * (blocked > 480).sum() <= 12


def pooled(cli, kind, folder, freqs):
    flags = ("--freqs", freqs, "--detector", "fft", "--hold", 1, "--gate", "alert", "--json", "--jobs", 1)
    return json.loads(cli("bench", kind, folder, *flags).out)["rows"][0]


def test_real_closed_eyes_are_blocked_and_open_ones_pass(shared, cli):
    row = pooled(cli, "idle", shared / "data/eyes", "8.5,12,14")
    assert row["closed_blocked_pct"] >= 80
    assert row["open_blocked_pct"] <= 8


@pytest.mark.slow
def test_real_gazes_are_seldom_blocked(shared, cli):
    """The cheap rigs are checked with their hits, in test_adaptive.py."""
    assert pooled(cli, "trials", shared / "data/wheelchair", "13,17,21")["gaze_blocked_pct"] < 1.5
