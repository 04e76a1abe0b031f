"""A simulated person who drives."""

import math
from types import SimpleNamespace

import pytest
from support import FREQS, running

from hbci.commands.menu.states import Screen
from hbci.commands.menu.view import ScreenView
from hbci.commands.safety.limits import Mode
from hbci.commands.types.command import STILL, Motion
from hbci.core.config import RunConfig
from hbci.demo.driving import DrivingDemo
from hbci.demo.porter import Porter
from hbci.devices import line_protocol as wire
from hbci.sim.journey.chair import BARE, IDEAL, REAL
from hbci.sim.tasks import Tour


class Rig:
    """A demo whose chair does as the test says, with no waiting."""

    def __init__(self, *modes, chair=IDEAL):
        self.demo = DrivingDemo(RunConfig.of(freqs=FREQS, footprint=(1, 0.65)), modes, 0, "wheelchair", chair=chair)
        self.demo.note_pages(is_open=True, needs_flicker=False)
        self.t = 0.0

    def ride(self, seconds, order=STILL, *, armed=True):
        self.demo.device.motion = lambda now: order
        view = SimpleNamespace(armed=armed, screen=ScreenView(Screen.DRIVE))
        self.demo.observe(SimpleNamespace(view=view, events=[]))
        for _ in range(round(10 * seconds)):
            self.t += 0.1
            self.demo.source.mind_at(self.t)
        return self.demo.results()


def test_a_rider_who_is_stuck_says_so_and_can_be_started_again():
    rig = Rig(Mode.HOLD)
    assert rig.ride(45)["direct"].startswith("gave up")
    assert "gave up" in rig.demo.scene()["notice"]
    rig.demo.obey({"type": "mode", "name": "hold"})
    assert (rig.ride(1)["direct"].startswith("0% done"), rig.demo.scene()["notice"]) == (True, "")


def test_a_finished_result_stays_as_it_was():
    rig = Rig(Mode.HOLD)
    result = rig.ride(45)
    rig.ride(5, armed=False)
    assert rig.ride(5, Motion(0.2, 0)) == result


@pytest.mark.parametrize(("first", "name"), [(STILL, "direct"), (Motion(0.2, 0), "assisted and direct")])
def test_a_ride_is_named_for_the_modes_in_which_it_moved(first, name):
    rig = Rig(Mode.ASSISTED, Mode.HOLD)
    rig.ride(1, first)
    rig.demo.get_mode = lambda: Mode.HOLD
    assert list(rig.ride(1, Motion(0.2, 0))) == [name]


@pytest.mark.parametrize(
    ("was_armed", "epochs", "fault", "calls"),
    [
        (True, [2, 2], None, ["disarm", "arm"]),
        (True, [2, 3], None, ["disarm"]),
        (True, [2, 2], "STOP was pressed", ["disarm"]),
        (False, [1, 1], None, []),
    ],
)
def test_a_chair_is_carried_back_disarmed_and_no_one_elses_stop_is_undone(was_armed, epochs, fault, calls):
    rig, made = Rig(Mode.HOLD), []
    loop = SimpleNamespace(disarm=lambda: made.append("disarm"), arm=lambda: made.append("arm"))
    porter = Porter(rig.demo, loop)
    rig.ride(2, Motion(0.2, 0))
    counted = rig.demo.ride.world.odometry
    rig.demo.obey({"type": "mode", "name": "hold"})
    rig.ride(0.1)
    assert rig.demo.ride.world.odometry == counted != (0, 0)
    for t, (armed, epoch) in enumerate([(was_armed, 1), *((False, epoch) for epoch in epochs), (False, epochs[-1])]):
        view = SimpleNamespace(armed=armed, epoch=epoch, fault=t and fault)
        porter.observe(SimpleNamespace(t=t / 5, view=view))
    assert made == calls


@pytest.mark.parametrize(("chair", "millimetres"), [(IDEAL, [400]), (REAL, [323]), (BARE, [])])
def test_the_emulators_report_what_the_chair_senses(chair, millimetres):
    rig = Rig(Mode.HOLD, chair=chair)
    rig.ride(2, Motion(0.2, 0))
    rig.demo.device.receive(wire.encode(1, "HELLO", wire.VERSION), 0)
    lines, _ = wire.split_lines(rig.demo.device.tick(0))
    assert [int(line.arguments[0]) for line in lines if line.verb == "ODOM"] == pytest.approx(millimetres, abs=15)
    assert (min(rig.demo.lidar.sweep([math.pi] * 9)) < 0.3) == (chair is not IDEAL)  # the rider


@pytest.mark.realtime
def test_demo_drives_says_what_it_intends_and_sums_up():
    with running("demo", "--headless", "--duration", 12, "--chair", "ideal", "--mode", "assisted") as process:
        out, err = process.communicate()
    assert process.returncode == 0, err
    assert "command forward" in out and "going forward" in out
    summary = out.split("Summary")[1]
    assert "assisted " in summary and "distance          0.0 m" not in summary


def test_a_finished_tour_says_how_to_end_while_its_page_is_open():
    demo = DrivingDemo(RunConfig.of(freqs=FREQS), [Mode.HOLD], 0, "wheelchair", Tour([]))
    demo.note_pages(is_open=True, needs_flicker=False)
    assert ("close the page" in demo.scene()["notice"], demo.should_end()) == (True, False)
    demo.note_pages(is_open=False, needs_flicker=True)
    assert (demo.notice(), demo.should_end()) == ("", True)
