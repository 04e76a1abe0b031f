"""`hbci check` with a lidar: its view, and the move that measures how it is mounted."""

import cmath
import math
import os
import re
import signal
import sys
import threading
import tomllib
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace

import numpy as np
import pytest
from support import posix_only, wait_until

from hbci.checkup.finding import Grade
from hbci.checkup.lidar_view import View, check_view
from hbci.checkup.mounting import check_legs
from hbci.checkup.trial_move import Space, TrialMove, TrialMoveError
from hbci.commands.geometry.footprint import Footprint
from hbci.commands.safety.limits import DriveLimits
from hbci.commands.types.command import STILL, Motion
from hbci.commands.types.scan import Scan
from hbci.commands.types.status import DeviceStatus, Odometry
from hbci.core.settings import DeviceSettings, DriveSettings
from hbci.devices.catalog import with_sensor
from hbci.devices.nothing import Nothing
from hbci.devices.options import DeviceOptions
from hbci.sim.line_device import LineDevice
from hbci.sim.listener import Listener
from hbci.sim.rplidar import A1, EmulatedRplidar

ANGLES = np.radians(np.arange(-180, 180))
FOOTPRINT = Footprint(1.0, 0.65, -0.25, (0.3, 0.1))
AS_BUILT = {"footprint": (1.0, 0.65), "pivot": -0.25, "lidar_at": (0.3, 0.1)}


@dataclass
class Chair:
    """A chair in a rectangular room, in simulated time. It is its own adapter, and gives the lidar's raw angles."""

    front: float = 0.0  # degrees
    is_flipped: bool = False
    gain: Motion = Motion(0.9, 0.8)  # noqa: RUF009
    lag: float = 0.25
    braking: float = 1.2
    wheel_scale: float | None = 1.0
    walls: tuple = (3.4, 2.6, 2.9, 3.8)  # m to the east, north, west and south
    post: complex | None = None
    is_covered: bool = False
    is_scanning: bool = True
    is_answering: bool = True
    is_stopped: bool = False
    error: str = ""

    def __post_init__(self):
        self.t, self.place, self.heading, self.metres, self.speeds = 0.0, 0j, 0.0, 0.0, np.zeros(2)
        self.order, self.moved_at, self.status = STILL, None, DeviceStatus()
        self.rng, self.mishap = np.random.default_rng(0), (math.inf, {})

    def move(self, motion):
        self.order, self.moved_at = motion, self.t

    def stop(self):
        self.order = STILL

    def sleep(self, seconds):
        self.t += seconds
        if self.t > self.mishap[0]:
            vars(self).update(self.mishap[1])
        wanted = np.array([self.order.linear * self.gain.linear, self.order.angular * self.gain.angular])
        slowing = np.clip(self.speeds, *np.outer([-1, 1], [1, 4]) * self.braking * seconds)
        self.speeds += -slowing if self.order == STILL else (wanted - self.speeds) * seconds / self.lag
        metres, turn = self.speeds * seconds
        self.place += cmath.rect(metres, self.heading)
        self.metres, self.heading = self.metres + metres, self.heading + turn

    def ranges(self, angles):
        bearings = (np.asarray(angles) - math.radians(self.front)) * (-1 if self.is_flipped else 1)
        eye, beams = self.place + FOOTPRINT.eye * cmath.rect(1, self.heading), np.exp(1j * (bearings + self.heading))
        normals = np.array([1, 1j, -1, -1j])[:, None]
        reach = (np.array(self.walls)[:, None] - (eye / normals).real) / np.maximum((beams / normals).real, 1e-9)
        reach = reach.min(axis=0)
        if self.post is not None:
            offsets = (self.post - eye) / beams
            reach = np.where((abs(offsets.imag) < 0.04) & (offsets.real > 0), offsets.real, reach)
        reach[(self.rng.random(len(reach)) < 0.2) | (reach > 12) | self.is_covered] = math.inf
        reach[np.cos(bearings) < math.cos(math.radians(140))] = 0.28  # the rider
        return reach + self.rng.normal(0, 0.005, len(reach))

    def scan(self):
        return Scan(ANGLES.tolist(), self.ranges(ANGLES).tolist(), 12.0, 0.0, nearest=0.15)

    def poll(self):
        if self.is_scanning and self.t - self.status.scan_at > 0.145:
            self.status = replace(self.status, scan=self.scan(), scan_at=self.t)
        scale = self.wheel_scale
        odometry = None if scale is None else Odometry(scale * self.metres, scale * self.heading, self.t)
        heard_at = self.t if self.is_answering else self.status.heard_at
        self.status = replace(self.status, heard_at=heard_at, error=self.error, odometry=odometry)
        return self.status

    def check(self, device=None, **drive):
        """Make the move, and return the findings by topic."""
        drive = DriveSettings(**{"footprint": (1.0, 0.65)} | drive)
        space = Space(drive.outline(), is_placed=bool(drive.lidar_at))
        clock = lambda: self.t  # noqa: E731
        legs = TrialMove(self, space, DriveLimits(speed=0.8), lambda: self.is_stopped, clock, self.sleep).run()
        findings = check_legs(legs, space, DeviceSettings(device="none", **device or {}), drive)
        return {finding.topic: finding for finding in findings}


def numbers(finding):
    return [float(number) for number in re.findall(r"-?\d+\.?\d*", finding.saw)]


def viewed(chair, footprint=FOOTPRINT):
    return {finding.topic: finding for finding in check_view(View([chair.scan() for _ in range(5)]), footprint)}


def test_a_wide_silence_ahead_draws_a_warning():
    beams = [math.radians(degree) for degree in range(-179, 181)]
    scan = Scan(beams, [math.inf if abs(angle) < 0.7 else 2.0 for angle in beams], 8)
    silent = next(finding for finding in check_view(View([scan]), None) if finding.topic == "silent")
    assert (silent.grade, "straight ahead, which may be covered" in str(silent)) == (Grade.WARN, True)


def test_view_has_the_room_the_rider_and_the_silent_share():
    found = viewed(Chair(post=1.55 + 1.1j))  # 1 m ahead of the lidar, and 1 m to its left
    rows = [line[1:-1] for line in found["lidar"].saw.splitlines() if line.startswith("|")]
    assert "8 m across" in found["lidar"].saw and rows[10][20] == "L"
    assert "#" in rows[7][14:17] + rows[8][14:17] and "#" not in rows[7][22:30] + rows[8][22:30]
    assert "o" in rows[11] and "." in rows[11] and "o" not in "".join(rows[:10])
    assert numbers(found["silent"]) == [pytest.approx(20 * 280 / 360, abs=3)]
    assert numbers(found["hidden"]) == [pytest.approx(80, abs=3)] and "straight behind" in found["hidden"].saw
    assert {finding.grade for finding in found.values()} == {Grade.OK}


def test_view_warns_of_a_lidar_that_faces_its_rider():
    hidden = viewed(Chair(front=150), None)["hidden"]
    assert hidden.grade is Grade.WARN and "to the right" in hidden.saw and "--scan-front" in hidden.remedy


@pytest.mark.parametrize("footprint", [FOOTPRINT, None])
@pytest.mark.parametrize("front", [0, 180])
def test_covered_lidar_fails_although_the_rider_echoes(footprint, front):
    (finding,) = viewed(Chair(front=front, is_covered=True), footprint).values()
    assert finding.grade is Grade.FAIL and "blind" in finding.saw


def test_no_echo_open_does_not_pass_a_covered_lidar():
    (finding,) = check_view(View([Chair(is_covered=True).scan().without_silence()]), FOOTPRINT)
    assert finding.grade is Grade.FAIL


@pytest.mark.parametrize(("front", "is_flipped"), [(115, False), (-70, True)])
def test_move_measures_a_rotated_lidar_and_the_chair(front, is_flipped):
    chair = Chair(front, is_flipped, wheel_scale=1.05)
    found = chair.check(pivot=-0.25)
    assert tomllib.loads(found.pop("settings").saw) == {
        "scan-front": pytest.approx(front, abs=1),
        "lidar-at": pytest.approx([0.3, 0.1], abs=0.021),
    } | ({"scan-flipped": True} if is_flipped else {})
    share, lag, turn = numbers(found["response"])
    assert (share, turn) == pytest.approx((90, 80), abs=5) and lag == pytest.approx(0.25, abs=0.08)
    assert numbers(found["odometry"]) == pytest.approx([105, 105], abs=2)
    assert numbers(found["hidden"])[0] == pytest.approx(80, abs=4)
    assert {finding.grade for finding in found.values()} == {Grade.OK}
    assert abs(chair.place) < 0.45 and abs(chair.heading) < 0.05 and chair.order == STILL


def test_settings_that_are_right_need_no_change():
    found = Chair(wheel_scale=None).check(**AS_BUILT)
    assert "settings" not in found and "none" in found["odometry"].saw


def test_corrections_build_on_the_settings_in_force():
    # Read as flipped with its front at 30°, a scan whose front is really at 50° shows that at -20°, and mirrored.
    found = Chair(-20, True).check({"scan_front": 30, "scan_flipped": True}, lidar_at=(0.3, 0.0))
    settings = tomllib.loads(found["settings"].saw)
    assert (settings["scan-front"], settings["scan-flipped"]) == (pytest.approx(50, abs=1), False)
    assert [settings["pivot"], *settings["lidar-at"]] == pytest.approx([-0.25, 0.3, 0.1], abs=0.021)


@pytest.mark.realtime
def test_flipped_setting_changes_left_for_right():
    lidar = EmulatedRplidar(A1)
    lidar.sweep = Chair(50, True, post=FOOTPRINT.eye + 0.7j).ranges
    with Listener(lidar) as port:
        options = DeviceOptions(range_sensor=f"rplidar:{port.url}", scan_front=50, scan_flipped=True)
        with closing(with_sensor(Nothing(), options)) as adapter:
            adapter.open()
            scan = wait_until(lambda: (status := adapter.poll()).scan_at > 0 and status.scan)
    post = [angle for angle, reach in zip(scan.angles, scan.ranges, strict=True) if 0.5 < reach < 1]
    assert np.mean(post) == pytest.approx(math.pi / 2, abs=0.06)


def test_move_names_weak_brakes_wrong_odometry_and_what_it_cannot_measure():
    found = Chair(braking=0.32, wheel_scale=-1).check()
    assert tomllib.loads(found["settings"].saw) == {"braking": pytest.approx(0.3, abs=0.051)}
    assert found["odometry"].grade is Grade.FAIL and "sign" in found["odometry"].remedy
    assert found["place"].grade is Grade.FAIL and "[pivot + 0.5" in found["place"].remedy


def test_chair_that_is_twice_as_fast_as_it_is_told_goes_no_farther_and_fails():
    chair = Chair(gain=Motion(2, 2), wheel_scale=None)
    assert chair.check(**AS_BUILT)["response"].grade is Grade.FAIL
    assert abs(chair.place) < 0.6


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"walls": (3, 1.5, 3, 3)}, "too little room"),
        ({"post": 2.0}, "too little room"),
        ({"walls": (99, 2.2, 99, 2.2)}, "sees too little"),
        ({"is_covered": True}, "sees too little"),
        ({"is_scanning": False}, "scans have stopped"),
    ],
)
def test_nothing_moves_without_room_or_a_view(changes, words):
    with pytest.raises(TrialMoveError, match=words):
        (chair := Chair(**changes)).check()
    assert chair.moved_at is None


@pytest.mark.parametrize(
    ("changes", "words", "within"),
    [
        ({"is_stopped": True}, "you stopped it", 0.01),
        ({"error": "motor"}, "motor", 0.01),
        ({"post": 1.4 - 0.3j}, "came near", 0.35),
        ({"is_covered": True}, "lost sight", 0.2),
        ({"is_scanning": False}, "scans have stopped", 0.5),
        ({"is_answering": False}, "stopped answering", 0.5),
    ],
)
def test_any_doubt_ends_the_move(changes, words, within):
    chair = Chair()
    chair.mishap = (2.6, changes)
    with pytest.raises(TrialMoveError, match=words):
        chair.check()
    assert chair.order == STILL and 2.5 < chair.moved_at <= 2.6 + within


def test_post_that_passes_for_part_of_the_chair_stops_the_move_as_it_begins():
    with pytest.raises(TrialMoveError, match="came near"):
        (chair := Chair(post=1.1 + 0.1j)).check()
    assert chair.heading < math.radians(8)


def test_chair_that_does_not_move_is_given_up_after_one_leg():
    with pytest.raises(TrialMoveError, match="hardly moved"):
        (chair := Chair(gain=STILL)).check()
    assert chair.moved_at < 4.5


@contextmanager
def rig():
    """The flags for an emulated wheelchair and RPLIDAR, and that wheelchair."""
    device, lidar = LineDevice("wheelchair"), EmulatedRplidar(A1)
    lidar.sweep = Chair().ranges
    with Listener(device) as link, Listener(lidar) as port:
        yield ["--range-sensor", f"rplidar:{port.url}", "--device", f"wheelchair:{link.url}"], device


@contextmanager
def terminal(monkeypatch):
    near, far = os.openpty()
    with os.fdopen(far) as stdin, os.fdopen(near, "wb", 0) as keyboard:
        monkeypatch.setattr(sys, "stdin", stdin)
        yield keyboard


@pytest.mark.realtime
def test_check_shows_a_lidar_with_no_device(cli):
    with rig() as (flags, _):
        result = cli("check", *flags[:2], "--footprint", "1,0.65")
    assert (result.status, result.err) == (0, "") and "device" not in result.out
    assert all(words in result.out for words in ("L lidar", "get no echo", "the vehicle hides", "m free ahead"))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "needs a vehicle"),
        ("--range-sensor rplidar:COM8", "needs a vehicle"),
        ("--device whill:COM9 --range-sensor COM8", "a lidar"),
        ("--device whill:COM9 --range-sensor rplidar:COM8", "--footprint"),
        ("--device whill:COM9 --range-sensor rplidar:COM8 --footprint 1,1", "terminal"),
    ],
)
def test_move_is_refused_before_anything_is_opened(cli, flags, words):
    result = cli("check", "--move", *flags.split())
    assert (result.status, result.out, words in result.err) == (2, "", True)


@pytest.mark.realtime
@posix_only
def test_only_yes_lets_it_move(cli, monkeypatch):
    with rig() as (flags, device), terminal(monkeypatch) as keyboard:
        keyboard.write(b"\n")
        result = cli("check", *flags, "--footprint", "1,0.65", "--move")
    assert result.status == 1 and "Type yes" in result.out and "nothing was moved" in result.out
    assert {motion for _, motion in device.orders} == {STILL}


@pytest.mark.realtime
@posix_only
@pytest.mark.parametrize("by", ["Enter", "Ctrl-C"])
def test_helper_stops_the_move(cli, monkeypatch, by):
    monkeypatch.setattr("hbci.checkup.trial_move._REST", 0.7)

    def helper():
        wait_until(lambda: any(motion != STILL for _, motion in list(device.orders)), 30)
        keyboard.write(b"\n") if by == "Enter" else signal.raise_signal(signal.SIGINT)

    with rig() as (flags, device), terminal(monkeypatch) as keyboard:
        keyboard.write(b"yes\n")
        (thread := threading.Thread(target=helper)).start()
        result = cli("check", *flags, "--footprint", "1,0.65", "--move")
        thread.join()
    assert result.status == 1 and "you stopped it" in result.out, result.out
    assert device.orders[-1][1] == STILL and 0 < sum(motion != STILL for _, motion in device.orders) < 10
