"""Riders who use the menu with no hands, from EEG to wheels."""

import pytest
from passengers import false_journeys

from hbci.bench.cases import SimulatedCase
from hbci.bench.menu.idling import idle
from hbci.bench.menu.scenario import Participant
from hbci.core.config import RunConfig
from hbci.core.settings import MENU_TARGETS

pytestmark = pytest.mark.slow


def columns(result):
    assert result.status == 0, result
    return result.out.splitlines()[2].split()[1:]


def test_a_simulated_person_does_every_errand_calls_for_help_in_time_and_idles_quietly(cli):
    result = cli("bench", "menu", "--simulate", 1, "--snr", 1, "--hours", 0.2, "--jobs", 1)
    assert columns(result)[:3] == ["13", "of", "13"]
    assert max(map(float, columns(result)[4:])) <= 20
    assert "0 wakes, 0 alarms, 0 re-armings, 0 journeys" in result.out


def test_three_targets_are_enough_on_real_eeg(cli, shared):
    run = shared / "data/wheelchair/sub-08_run-1_eeg.fif"
    assert columns(cli("bench", "menu", run, "--freqs", "13,17,21", "--jobs", 1))[:3] == ["13", "of", "13"]


def test_no_journey_starts_while_the_lights_show_in_idle_eeg(shared):
    journeys, minutes = false_journeys(shared / "data/near-lights")
    assert (journeys, minutes > 8) == (0, True)


def test_a_detector_that_errs_all_the_time_is_seen_to():
    values = MENU_TARGETS | {"detector": "fft", "hold": 0.5, "gate": "a"}
    counts = idle(Participant(SimulatedCase(values["freqs"], 0, 0, 0), RunConfig.of(values), 0), 0.15)
    assert min(counts[name] for name in ("wakes", "alarms", "re-armings", "journeys")) > 0
