"""`hbci check`, on emulated rigs."""

import numpy as np
import pytest
from support import FREQS, posix_only

from hbci.commands.types.command import STILL
from hbci.sim.cyton import CHANNELS, CytonBoard
from hbci.sim.listener import Listener
from hbci.sim.person import Person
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
