"""Nothing from before an arming moves the vehicle, in any order of events and any mode."""

from dataclasses import replace

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule
from ride import Bench
from support import eeg

from hbci import Commanded, Controller, Reading, Settings, State
from hbci.commands.geometry.footprint import Footprint
from hbci.commands.machine import CommandMachine
from hbci.commands.safety.limits import DriveLimits, Mode
from hbci.commands.types.command import STILL
from hbci.commands.types.events import PASS, Evidence
from hbci.sim.person import OCCIPITAL_MONTAGE

FORWARD = Commanded(0, 13, "forward", 0)
SETTINGS = Settings(freqs=[13, 17, 21], commands=["forward", "left", "stop"], wake="left,forward,left")
ASSISTED = DriveLimits(Mode.ASSISTED, footprint=Footprint(1.0, 0.65))


def test_arming_again_discards_the_evidence_from_before():
    controller = Controller(Settings(freqs=[13, 17, 21]), fs=256, channels=OCCIPITAL_MONTAGE)
    samples = eeg((None, 5), (0, 5), (None, 6))
    controller.feed(samples[:, : round(10.4 * 256)])
    controller.arm()
    assert not [event for event in controller.feed(samples[:, round(10.4 * 256) :]) if isinstance(event, Commanded)]


class AnyOrderOfEvents(RuleBasedStateMachine):
    """`allowed` is an independent record of whether a person has armed since the last reason not to move."""

    @initialize(mode=st.sampled_from(list(Mode)))
    def start(self, mode):
        limits = replace(ASSISTED, mode=mode) if mode is Mode.ASSISTED else DriveLimits(mode)
        self.bench, self.epoch, self.allowed = Bench(limits, tick=0.06), 0, False
        self.loop = self.bench.loop
        self.machine = CommandMachine(SETTINGS.targets, SETTINGS.wake_pattern)
        self.gaze(None, "")
        self.arm()
        self.gaze(0, "")
        assert self.bench.motion != STILL

    def turn(self, events=(), problem=""):
        self.loop.report(events, epoch=self.epoch, arrived_at=self.bench.now, problem=problem)
        for _ in range(2):
            self.bench.serve()

    @rule(target_index=st.sampled_from([None, 0, 0, 1, 1, 2]), trouble=st.sampled_from(["", "", "", "blink"]))
    def gaze(self, target_index, trouble):
        view, events = self.loop.view, []
        if view.epoch != self.epoch:
            self.epoch = view.epoch
            events += self.machine.disarm(self.bench.now, "") + (self.machine.arm(self.bench.now) if view.armed else [])
        reading = Reading(self.bench.now, Evidence((0, 0, 0), target_index, True, 0.1), PASS, trouble)
        self.turn([*events, reading, *self.machine.step(reading)])

    @rule()
    def look_at_the_wake_pattern(self):
        for index in (None, 1, 0, 1):
            self.gaze(index, "")

    @rule()
    def arm(self):
        self.loop.arm()
        self.loop.pump()
        self.allowed = self.loop.view.armed

    @rule(how=st.sampled_from(["disarm", "emergency", "stale", "unplug", "error", "stall"]))
    def forbid(self, how):
        self.allowed = False
        self.bench.cable.plugged, self.bench.chair.failing = how != "unplug", how == "error"
        self.bench.now += 1.2 * (how == "stall")
        {"disarm": self.loop.disarm, "emergency": lambda: self.loop.trip()}.get(how, lambda: None)()
        self.loop.pump()
        for _ in range(3):  # an unplugged chair stops by its own timeout
            self.turn(problem="stale" * (how == "stale"))

    @rule()
    def reconnect(self):
        self.bench.cable.plugged, self.bench.chair.failing = True, False
        for _ in range(10):
            self.turn()

    @rule()
    def a_command_from_before_the_last_arming_arrives(self):
        self.loop.report([FORWARD], epoch=self.loop.view.epoch - 1, arrived_at=self.bench.now, problem="")
        self.turn()
        assert self.bench.motion == STILL

    @invariant()
    def only_an_armed_and_waking_vehicle_moves(self):
        if not self.allowed or self.machine.state is State.ASLEEP:
            assert self.bench.motion == STILL


TestAnyOrderOfEvents = AnyOrderOfEvents.TestCase
TestAnyOrderOfEvents.settings = settings(max_examples=150, stateful_step_count=40)
