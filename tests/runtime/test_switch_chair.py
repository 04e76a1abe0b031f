"""A chair that cannot slow down, through the real motion loop and adapter, on an injected clock."""

import itertools
import math
import random
import re
from dataclasses import replace

import numpy as np
import pytest
from ride import BEAMS, Cable

from hbci import Commanded, HbciError, Held, Reading, Released
from hbci.commands.menu.entries import Speed
from hbci.commands.menu.pages import first_page
from hbci.commands.safety.limits import DriveLimits, OnOff, bounds_for, mode_caution
from hbci.commands.safety.switch_guard import SwitchGuard
from hbci.commands.types.command import DIRECTIONS, STILL, Motion
from hbci.commands.types.events import PASS, Evidence
from hbci.commands.types.reasons import Cause
from hbci.commands.types.scan import Scan
from hbci.commands.types.status import Ranging
from hbci.core.config import RunConfig
from hbci.devices.options import DeviceOptions
from hbci.devices.switches import OPTIONS, SwitchBox
from hbci.runtime.assembly import assemble
from hbci.sim.switches import ChairProfile, SwitchChair

COMMANDS = ["forward", "left", "right", "back", "stop"]
TICK, STEP = 1 / 32, 0.25  # s between the loop's turns, and between the detector's
ABRUPT = ChairProfile(speed=0.3, acceleration=1e3, start_delay=0)  # the worst that such settings can describe


class DeafChair(SwitchChair):
    """Loses every stop, so that only its timeout opens a switch."""

    def _obey(self, motion, now, lasts):
        if motion != STILL:
            super()._obey(motion, now, lasts)


class Ride:
    """An armed run. With a `wall`, that many metres ahead, it has a range sensor; a lidar if it has a footprint."""

    def __init__(self, profile=ABRUPT, *, loses_stops=False, wall=None, **flags):
        self.now, self.wall, self.chair = 0.0, wall, (DeafChair if loses_stops else SwitchChair)(profile)
        self.place = 0j  # in a room whose far end is the wall
        options = DeviceOptions(**{name: profile.settings[name] for name in OPTIONS})
        adapter = SwitchBox(Cable(self.chair, lambda: self.now), options, lambda: self.now)
        adapter.open()
        if "footprint" in flags:
            adapter.capabilities, poll = replace(adapter.capabilities, ranging=Ranging.LIDAR), adapter.poll
            adapter.poll = lambda: replace(poll(), **self._scan())
        config = RunConfig.of(flags, freqs=[9, 11, 13, 15, 17], commands=COMMANDS, braking=profile.braking)
        self.loop, self.reasons, self._seen = assemble(adapter, config, lambda: self.now), set(), {"scan_at": -1}
        self.wait(STEP)
        self.loop.arm()
        self.wait(STEP)
        assert self.loop.view.armed

    def _scan(self):
        if self.now - self._seen["scan_at"] >= 0.1:
            ways = np.exp(1j * (np.array(BEAMS) + self.chair.radians + 1e-9))
            along = (np.where(ways.real > 0, self.wall, -3) - self.place.real) / ways.real
            across = (np.where(ways.imag > 0, 2.5, -3.5) - self.place.imag) / ways.imag
            ranges = np.minimum(along, across).tolist()
            self._seen = {"scan": Scan(BEAMS, ranges, 8), "scan_at": self.now}
        return self._seen

    def wait(self, seconds, *events):
        for tick in range(round(seconds / TICK)):
            metres = self.chair.metres
            if self.wall and "scan" not in self._seen:
                self.chair.clearance = self.wall - self.chair.metres
            self.loop.report(() if tick else events, epoch=self.loop.view.epoch, arrived_at=self.now, problem="")
            while self.loop.is_behind:
                self.loop.pump()
            self.reasons.add(self.loop.view.held_back and self.loop.view.held_back.cause)
            self.place += (self.chair.metres - metres) * np.exp(1j * self.chair.radians)
            self.now += TICK

    def command(self, name, seconds=STEP):
        self.target = COMMANDS.index(name)
        self.wait(seconds, self.reading(), Commanded(self.now, 9, name, self.target))

    def reading(self, trouble="", **evidence):
        return Reading(self.now, Evidence((0,) * 5, self.target, **{"support": 1.0} | evidence), PASS, trouble)

    def hold(self, seconds, *, proved=False, **evidence):
        """A proved gaze is renewed once a second."""
        for step in range(round(seconds / STEP)):
            self.wait(STEP, self.reading(proven=proved, **evidence), Held(self.now, proved and step % 4 == 0))

    @property
    def gone(self):
        return abs(self.chair.metres), math.degrees(abs(self.chair.radians))

    @property
    def breaks(self):
        return [second.closes_at - first.opens_at for first, second in itertools.pairwise(self.chair.presses)]


def random_chair(rng):
    """Any chair that a run accepts, and often the fastest and most abrupt."""
    delay, braking = rng.choice([0, rng.uniform(0, 0.5), rng.uniform(0, 1)]), rng.uniform(0.2, 3)
    most = OnOff(STILL, 0.3, delay, braking).fastest()
    speed, turn = (top * rng.choice([1, rng.uniform(0.3, 1)]) for top in (min(most.linear, 0.66), most.angular))
    start = rng.choice([{"acceleration": 1e3, "start_delay": 0}, {"acceleration": rng.uniform(0.3, 2)}])
    return ChairProfile(speed=speed, turn=turn, braking=braking, delay=delay, **{"start_delay": delay} | start)


def false_commands(seed):
    """How far each of two false commands went, whose gazes go on, thin, lapse, blink, and stall the loop."""
    rng = random.Random(seed)
    steps = {"step_distance": rng.uniform(0.1, 0.45), "step_angle": rng.uniform(10, 30)}
    ride = Ride(random_chair(rng), loses_stops=rng.random() < 0.6, mode=rng.choice(["hold", "step"]), **steps)
    for name in rng.choices(COMMANDS[:4], k=2):
        metres, radians = ride.chair.metres, ride.chair.radians
        ride.loop.arm()  # a stall may have ended in a fault
        ride.wait(STEP)
        ride.command(name)
        for mishap in rng.choices(["none", "lapse", "blink", "stall"], [8, 1, 1, 1], k=12):
            if mishap == "stall":
                ride.now += rng.uniform(0.1, 0.46)
            elif mishap != "none":
                ride.wait(rng.uniform(0.05, 0.6), Released(ride.now) if mishap == "lapse" else ride.reading("a blink"))
            ride.hold(STEP, support=rng.random())
        ride.command("stop")
        while ride.chair.velocity != STILL or ride.now < ride.chair.presses[-1].opens_at + 1:
            ride.wait(STEP)
        yield abs(ride.chair.metres - metres), math.degrees(abs(ride.chair.radians - radians))


def test_no_false_command_takes_a_switch_chair_past_half_a_metre_or_thirty_degrees():
    trips = [trip for seed in range(30) for trip in false_commands(seed)]
    metres, degrees = map(max, zip(*trips, strict=True))
    assert 0.45 < metres <= 0.5
    assert 27 < degrees <= 30
    assert all(any(trip) for trip in trips)


@pytest.mark.parametrize("name", COMMANDS[:4])
def test_a_proved_hold_drives_on_without_a_break_and_lets_go_with_no_easing(name):
    ride = Ride()
    ride.command(name)
    ride.hold(2, proved=True)
    ride.hold(8, proved=True, support=0.1)  # which would slow another vehicle
    released_at = ride.now
    ride.wait(2, Released(ride.now))
    (press,) = ride.chair.presses
    assert press.opens_at == released_at
    assert ride.gone[0] > 3 or ride.gone[1] > 230


def test_a_hold_that_has_used_its_allowance_says_so_and_goes_on_once_it_is_proved():
    ride = Ride()
    ride.command("forward")
    ride.hold(3)
    assert (ride.chair.velocity, ride.loop.view.held_back) == (STILL, Cause.ALLOWANCE_USED())
    ride.hold(3, proved=True)
    assert ride.gone[0] > 1.2


def test_a_hold_lapses_when_its_evidence_stops_coming():
    ride = Ride()
    ride.command("forward")
    ride.hold(1, proved=True)
    last_held_at = ride.now - STEP
    ride.wait(3)
    assert ride.chair.presses[-1].opens_at - last_held_at == pytest.approx(0.7, abs=0.07)


def test_a_step_is_about_as_long_as_it_was_set_and_reversing_goes_half_as_far():
    gone = []
    for name in ("forward", "back"):
        (ride := Ride(ChairProfile(speed=0.15), mode="step")).command(name, 5)
        gone.append(ride.chair.metres)
    assert gone == pytest.approx([0.3, -0.15], abs=0.025)


def test_a_fast_chair_can_still_reverse_by_one_short_press():
    (ride := Ride(replace(ABRUPT, speed=0.45))).command("back")
    ride.hold(4)
    (press,) = ride.chair.presses
    assert press.opens_at - press.closes_at == pytest.approx(0.3, abs=0.07)


def test_a_latched_run_goes_no_further_than_its_caution_says():
    (ride := Ride(loses_stops=True, mode="latched", latch_limit=4)).command("forward", 6)
    assert "1.4 m, or turn it 106°" in mode_caution(ride.loop.limits)
    assert ride.gone[0] == pytest.approx(1.38, abs=0.03)


@pytest.mark.parametrize("then", ["back", "left"])
def test_another_switch_waits_until_the_chair_is_at_rest_and_has_its_own_allowance(then):
    ride = Ride(loses_stops=True, mode="step")
    ride.command("forward", 0.5)
    ride.command(then)
    while len(ride.chair.presses) < 2 and ride.now < 4:
        going = ride.chair.velocity
        ride.wait(TICK)
    assert (going, len(ride.chair.presses)) == (STILL, 2)


def test_a_gaze_that_comes_and_goes_makes_no_relay_chatter():
    (ride := Ride()).command("forward")
    for _ in range(30):
        ride.wait(TICK, Released(ride.now))
        ride.wait(3 * TICK, ride.reading(proven=True), Held(ride.now, True))
    assert len(ride.breaks) > 3
    assert min(ride.breaks) >= 0.3


def test_a_helpers_jog_goes_at_the_chairs_speed_and_lapses():
    ride = Ride()
    for repeat in range(24):
        ride.loop.jog(DIRECTIONS["back"], is_new=not repeat)
        ride.wait(0.125)
    assert (ride.chair.velocity, len(ride.chair.presses)) == (Motion(-0.3, 0), 1)
    ride.wait(1)
    assert ride.chair.velocity == STILL


def commanded(speed=Speed.FULL):
    limits = DriveLimits().switched(vehicle := OnOff(Motion(0.3, 0.4), 0.3, 0.2, 0.8))
    (guard := SwitchGuard(bounds_for(limits.slowed(speed.share)), vehicle)).note_request(1)
    return guard


@pytest.mark.parametrize(("gain", "seconds"), [(0.5, 1.0), (1.0, 1.0), (1.4, 0.5)])
def test_a_chair_that_is_measured_to_be_fast_is_let_go_sooner_and_a_slow_one_no_later(gain, seconds):
    guard, now = commanded(), 1.0
    guard.note_travel(0j, gain)
    while (motion := guard.permit(Motion(0.3, 0), now)) != STILL:
        guard.note_sent(motion, now)
        guard.note_decision(Held(now, False), now)
        now += TICK
    assert now - 1 == pytest.approx(seconds, abs=0.04)


def test_a_switch_that_opened_by_itself_in_a_long_gap_is_not_taken_to_be_closed():
    (guard := commanded()).note_sent(forward := Motion(0.3, 0), 1)
    assert (guard.permit(forward, 1.5), guard.permit(forward, 1.51)) == (forward, STILL)


def test_the_menu_offers_no_speeds():
    choices = {choice for entry in first_page(Ride().loop._rider) for choice in entry.leads_to}
    assert ("step" in choices, choices & set(Speed)) == (True, set())


def test_a_lower_speed_is_never_driven_as_full_speed():
    guard = commanded(Speed.MEDIUM)
    assert (guard.permit(Motion(0.2, 0), 1), guard.refusal(Motion(0.2, 0), 1)) == (STILL, Cause.ONE_SPEED())


@pytest.mark.parametrize("wanted", [Motion(0.3, 0.4), Motion(math.nan, 0), Motion(0, math.inf)])
def test_what_no_one_switch_can_do_is_refused(wanted):
    guard = commanded()
    assert (guard.permit(wanted, 1), guard.refusal(wanted, 1)) == (STILL, Cause.ONE_SWITCH())


@pytest.mark.parametrize(
    ("flags", "kept"), [({"stop_distance": 0.2}, 0.1), ({"footprint": (1.0, 0.65)}, 0.52)], ids=["ranger", "lidar"]
)
@pytest.mark.parametrize(("speed", "delay"), [(0.15, 0.9), (0.3, 0.6), (0.45, 0.2)])
def test_it_lets_go_once_and_short_of_a_wall_even_if_the_stop_is_lost(speed, delay, flags, kept):
    ride = Ride(
        replace(ABRUPT, speed=speed, turn=0.3, delay=delay), loses_stops=True, wall=1.5, mode="latched", **flags
    )
    ride.command("forward", 1.4 / speed + 1)
    assert (ride.chair.velocity, len(ride.chair.presses)) == (STILL, 1)
    assert kept < ride.wall - ride.chair.metres < kept + 0.5
    assert ride.reasons & {Cause.NO_ROOM_AT_SPEED, Cause.OBSTACLE_AHEAD}


def test_a_helper_cannot_crawl_it_into_a_wall_at_full_speed():
    ride = Ride(wall=1.0, footprint=(1.0, 0.65))
    for repeat in range(24):
        ride.loop.jog(DIRECTIONS["forward"], is_new=not repeat)
        ride.wait(0.125)
    assert (ride.chair.velocity, ride.loop.view.held_back) == (STILL, Cause.NO_ROOM_AT_SPEED())
    assert 0 < ride.chair.metres < 0.47


@pytest.mark.parametrize(
    ("name", "flags", "words"),
    [("speed", {}, "within 0.5 m"), ("turn", {}, "within 30°"), ("speed", {"overrun": 0.5}, "--overrun 0.5")],
)
def test_too_fast_a_chair_is_refused_with_the_highest_speed_that_works(name, flags, words):
    with pytest.raises(HbciError, match=words) as refusal:
        Ride(replace(ABRUPT, **{name: 1.0}), **flags)
    highest = float(re.search(r"profile to ([\d.]+)", str(refusal.value))[1])
    Ride(replace(ABRUPT, **{name: highest}), **flags)
    with pytest.raises(HbciError, match=words):
        Ride(replace(ABRUPT, **{name: highest + 0.01}), **flags)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--speed 0.15", "--chair-speed, --chair-turn, --chair-delay"),
        ("--chair-speed 0.2 --chair-turn 0.4", "give --chair-delay"),
        ("--chair-speed 0.8 --chair-turn 0.9 --chair-delay 0.2", "0.45 m/s and 0.54 rad/s or less"),
        ("--mode assisted --footprint 1,0.6", "drives arcs"),
    ],
)
def test_a_run_is_refused_before_its_port_is_opened(flags, words, cli, tmp_path):
    rig = ("--source", "sim", "--freqs", "13,17,21", "--headless", "--device", f"switches:{tmp_path / 'absent'}")
    result = cli("run", *rig, *flags.split())
    assert (result.status, words in result.err) == (2, True), result.err
