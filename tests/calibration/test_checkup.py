"""`hbci check`, on emulated rigs."""

import numpy as np
import pytest
from rests import refuses, rests
from support import FREQS, posix_only

from hbci.checkup.finding import Grade
from hbci.checkup.signal import check_signal
from hbci.commands.types.command import STILL
from hbci.core.channels import Stream
from hbci.sim.artefacts import Line
from hbci.sim.cyton import CHANNELS, CytonBoard
from hbci.sim.listener import Listener
from hbci.sim.person import Person, Traits
from hbci.sim.sabertooth import SabertoothDriver
from hbci.sim.whill import WhillChair


@pytest.mark.realtime
@posix_only
def test_check_names_each_failure_with_its_remedy(cli):
    person = Person(FREQS, fs=250, channels=CHANNELS)
    board = CytonBoard(lambda count: person.take(count) * np.r_[np.ones(7), 0][:, None], rate=125, burst=0.45)
    board.lose = range(0, 10**5, 22)
    with Listener(board, "pty") as amplifier:
        rig = ("--source", f"brainflow:cyton:{amplifier.url}", "--device", "whill:/no/such/port")
        result = cli("check", *rig, "--freqs", "10,20,50", "--duration", 6)
    assert result.status == 1
    for words in ("250 Hz declared", "Daisy", "FAIL  loss", "latency timer", "O2 is flat", "O1 is good", "mains"):
        assert words in result.out
    for words in ("20 Hz is a harmonic of 10", "50 Hz collides with the mains", "cannot open serial port"):
        assert words in result.out


@pytest.mark.realtime
def test_check_passes_a_good_set_up_and_sends_only_stop(cli):
    motors = SabertoothDriver()
    with Listener(motors) as link:
        result = cli(
            "check", "--source", "sim", "--device", f"sabertooth:{link.url}", "--freqs", "13,17,21", "--duration", 3
        )
    assert (result.status, result.out.splitlines()[-1]) == (0, "ready"), result.out
    assert {motion for _, motion in motors.orders} == {STILL}


def test_check_lists_boards_and_ports(cli):
    assert all(word in cli("check").out for word in ("Serial ports", "cyton-daisy", "sabertooth"))


@pytest.mark.realtime
def test_check_says_that_a_whill_is_off_and_leaves_it_off(cli):
    with Listener(chair := WhillChair()) as link:
        result = cli("check", "--device", f"whill:{link.url}")
    assert not chair.power_ons
    assert result.status == 1 and "switched off" in result.out


def checked(cli, tmp_path, *flags):
    assert cli("simulate", tmp_path / "a_eeg.fif", "--freqs", "13,17,21", "--snr", 5, *flags).status == 0
    return cli("check", tmp_path / "a_eeg.fif", "--freqs", "13,17,21")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--trials", 6, "--idle", 0), "ok    lines"),
        (("--trials", 0, "--idle", 24, "--artefacts", "line:17:3"), "WARN  lines       a line at 17 Hz"),
        (("--trials", 0, "--idle", 24, "--artefacts", "thumps:1.18"), "a regular thump, 1.2 times a second"),
    ],
    ids=["gazes", "line", "thump"],
)
def test_check_names_a_line_or_a_thump_in_a_file_and_does_not_fail_it(cli, tmp_path, flags, words):
    result = checked(cli, tmp_path, *flags)
    assert (result.status, words in result.out) == (0, True), result.out


@pytest.mark.parametrize("gaps", [False, True])
def test_check_fails_a_live_line_that_is_as_strong_as_a_gaze(gaps):
    person = Person(FREQS, traits=Traits(snr=0, artefacts=(Line(26.05, 3),)))
    samples = person.take(14 * 256)
    samples[:, 1500:1600] *= np.nan if gaps else 1
    findings = check_signal([samples], Stream(256, person.channels), (), FREQS, may_hold_gazes=False)
    (failure,) = (str(each) for each in findings if each.grade is Grade.FAIL)
    assert "26 Hz (twice 13), as strong and steady as a gaze" in failure and "interference" in failure


def test_real_rests_draw_a_warning_near_the_lights_and_not_for_alpha(shared):
    near, alpha = list(rests(shared / "data/near-lights")), list(rests(shared / "data/eyes", every=2))
    assert np.mean(list(map(bool, near))) > 0.6 > 0.15 > np.mean(list(map(bool, alpha)))
    assert not any(map(refuses, near + alpha))


def test_a_small_line_is_found_in_real_rest(shared):
    assert np.mean([bool(findings) for findings in rests(shared / "data/eyes", Line, every=3)]) > 0.7
