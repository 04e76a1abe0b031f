"""Drive modes, and the machine, policy and supervisor together under an injected clock."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule
from support import eeg

from hbci import Commanded, Controller, HbciError, Held, Reading, Released, Settings, State
from hbci.commands.command import STILL
from hbci.commands.drive import DEVICE_TIMEOUT, DriveLimits, DrivePolicy, Mode
from hbci.commands.machine import CommandMachine
from hbci.commands.reading import PASS, Evidence
from hbci.commands.supervisor import DeviceStatus
from hbci.control.driver import Driver
from hbci.devices.adapter import DeviceError
from hbci.settings import DriveSettings
from hbci.sim.person import OCCIPITAL_MONTAGE

FORWARD = Commanded(0, 13, "forward")
SETTINGS = Settings(freqs=[13, 17, 21], commands=["forward", "left", "stop"], wake="left,forward,left")


def trace(limits, decisions, seconds=30):
    """(linear, angular) every 10 ms, given decisions by hundredth of a second."""
    policy, motions = DrivePolicy(limits), []
    for tick in range(100 * seconds):
        if tick in decisions:
            policy.handle(decisions[tick], tick / 100)
        motions.append(policy.motion(tick / 100))
    return np.array([(motion.linear, motion.angular) for motion in motions])


def holding(until, renewed):
    return {0: FORWARD} | {tick: Held(0, renewed) for tick in range(25, until, 25)}


def test_hold_moves_while_the_gaze_lasts_and_stops_at_once():
    speed = trace(DriveLimits(), holding(1000, renewed=True) | {1000: Released(0)})[:, 0]
    assert speed[1:1000].all()
    assert not speed[1000:].any()
    assert (speed.max(), np.diff(speed).max() * 100) == pytest.approx((0.15, 0.4))


def test_hold_lapses_when_evidence_just_stops_coming():
    assert not trace(DriveLimits(), holding(101, renewed=True))[171:].any()


@pytest.mark.parametrize(("command", "moved"), [("forward", (0.3, 0)), ("right", (0, -math.radians(30)))])
def test_step_is_one_bounded_move_however_long_the_gaze(command, moved):
    decisions = holding(2000, renewed=True) | {0: Commanded(0, 13, command)}
    assert trace(DriveLimits(Mode.STEP), decisions).sum(axis=0) / 100 == pytest.approx(moved, abs=0.01)


def test_latched_runs_until_stop_or_its_limit():
    latched = DriveLimits(Mode.LATCHED)
    assert np.flatnonzero(trace(latched, {0: FORWARD, 50: Released(0)})[:, 0])[-1] == 999
    assert np.flatnonzero(trace(latched, {0: FORWARD, 300: Commanded(0, 21, "stop")})[:, 0])[-1] == 299


def test_latched_is_refused_without_a_stop_target():
    with pytest.raises(HbciError, match="needs a stop target"):
        DriveSettings(mode="latched").limits(Settings(freqs=[13, 17]).targets)


@settings(max_examples=40)
@given(st.sampled_from(["hold", "step"]), st.floats(0.02, 0.6), st.floats(0.05, 1.5), st.floats(0.02, 0.45))
def test_one_false_command_moves_half_a_metre_at_most_even_if_the_stop_is_lost(mode, speed, acceleration, step):
    drive = DriveSettings(mode=mode, speed=speed, acceleration=acceleration, step_distance=step)
    travelled = trace(drive.limits(SETTINGS.targets), holding(3000, renewed=False))[:, 0].sum() / 100
    assert travelled + speed * DEVICE_TIMEOUT <= 0.5 + speed / 100


def test_arming_again_discards_the_evidence_from_before():
    controller = Controller(Settings(freqs=[13, 17, 21]), fs=256, channels=OCCIPITAL_MONTAGE)
    samples = eeg((None, 5), (0, 5), (None, 6))
    controller.feed(samples[:, : round(10.4 * 256)])
    controller.arm()
    assert not [event for event in controller.feed(samples[:, round(10.4 * 256) :]) if isinstance(event, Commanded)]


class Wheels:
    """A vehicle that remembers its last order."""

    def __init__(self, clock):
        self.clock, self.motion, self.plugged, self.error = clock, STILL, True, ""

    def move(self, motion):
        self.open()
        self.motion = motion

    def stop(self):
        self.move(STILL)

    def poll(self):
        self.open()
        return DeviceStatus(self.clock(), self.error)

    def open(self):
        if not self.plugged:
            raise DeviceError("unplugged")

    def close(self):
        self.motion = STILL


class AnyOrderOfEvents(RuleBasedStateMachine):
    """`allowed` is an independent record of whether a person has armed since the last reason not to move."""

    @initialize(mode=st.sampled_from(list(Mode)))
    def start(self, mode):
        self.now, self.epoch, self.allowed, self.late = 0.0, 0, False, []
        self.wheels = Wheels(lambda: self.now)
        self.driver = Driver(self.wheels, SETTINGS.targets, DriveSettings(mode=mode), lambda: self.now)
        self.machine = CommandMachine(SETTINGS.targets, SETTINGS.wake_pattern)
        self.gaze(None, "")
        self.arm()
        self.gaze(0, "")
        assert self.wheels.motion != STILL

    def turn(self, events=(), problem=""):
        self.driver.report(events, epoch=self.epoch, arrived_at=self.now, problem=problem)
        for _ in range(2):
            self.driver.pump()
            self.now += 0.06

    @rule(target_index=st.sampled_from([None, 0, 0, 1, 1, 2]), trouble=st.sampled_from(["", "", "", "blink"]))
    def gaze(self, target_index, trouble):
        view, events = self.driver.view, []
        if view.epoch != self.epoch:
            self.epoch = view.epoch
            events += self.machine.disarm(self.now, "") + (self.machine.arm(self.now) if view.armed else [])
        reading = Reading(self.now, Evidence((0, 0, 0), target_index, True, 0.1), PASS, trouble)
        self.turn([*events, reading, *self.machine.step(reading)])

    @rule()
    def look_at_the_wake_pattern(self):
        for index in (None, 1, 0, 1):
            self.gaze(index, "")

    @rule()
    def arm(self):
        self.driver.arm()
        self.driver.pump()
        self.allowed = self.driver.view.armed

    @rule(how=st.sampled_from(["disarm", "emergency", "stale", "unplug", "error", "stall"]))
    def forbid(self, how):
        self.allowed = False
        self.wheels.plugged, self.wheels.error = how != "unplug", "motor" * (how == "error")
        self.now += 1.2 * (how == "stall")
        {"disarm": self.driver.disarm, "emergency": lambda: self.driver.trip("stop")}.get(how, lambda: None)()
        self.driver.pump()
        self.turn(problem="stale" * (how == "stale"))

    @rule()
    def mend(self):
        self.wheels.plugged, self.wheels.error = True, ""
        for _ in range(10):
            self.turn()

    @rule()
    def a_command_from_before_the_last_arming_arrives(self):
        self.driver.report([FORWARD], epoch=self.driver.view.epoch - 1, arrived_at=self.now, problem="")
        self.turn()
        assert self.wheels.motion == STILL

    @invariant()
    def only_an_armed_and_waking_vehicle_moves(self):
        if not self.allowed or self.machine.state is State.ASLEEP:
            assert self.wheels.motion == STILL


TestAnyOrderOfEvents = AnyOrderOfEvents.TestCase
TestAnyOrderOfEvents.settings = settings(max_examples=150, stateful_step_count=40)
