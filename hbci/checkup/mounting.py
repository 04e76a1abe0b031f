"""What the trial move shows: how the lidar is mounted, and how the vehicle obeys, measures and brakes."""

import cmath
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hbci.checkup.finding import Finding, Grade
from hbci.checkup.lidar_view import SECTOR, View, check_hidden, runs
from hbci.checkup.trial_move import Leg, Legs, Space, TrialMoveError
from hbci.commands.geometry.footprint import Footprint, Pose
from hbci.commands.geometry.outline import Flags, Numbers
from hbci.commands.types.scan import WIDEST_BLIND_SPOT
from hbci.core.settings import DeviceSettings, DriveSettings

_SAME_ANGLE, _SAME_PLACE = math.radians(2), 0.04  # rad and m within which a setting agrees with what was measured
_PIVOTS_AGREE = 0.1  # m between those of the two turns
_SHARES = 0.7, 1.1  # of the ordered speed, beyond which it warns
_SCALES = 0.85, 1.15  # likewise, of the odometry
_LONGEST_LAG = 0.5  # s
_DELAYS, _TIME_CONSTANTS = np.arange(0, 0.6, 0.02), np.arange(0.01, 1, 0.02)  # s, that the fit tries
_RESOLUTION = 0.01  # m of stopping distance
_WEAKEST_BRAKING = 0.1  # m/s², the least that the setting takes
_WIRING = "it should have turned left, then right, then gone forward"


class Mounting(NamedTuple):
    """The lidar on the vehicle, as compared with the settings under which it was read."""

    ahead: float  # rad in its scans at which the vehicle's front lies
    is_mirrored: bool
    eye: complex  # m from the pivot, ahead and to the left

    def bearings(self, angles: Numbers) -> Numbers:
        """Its scans' angles, in the vehicle's frame."""
        return (angles - self.ahead) * (-1 if self.is_mirrored else 1)


class Response(NamedTuple):
    """How a vehicle followed one leg's orders, in metres or radians."""

    share: float  # of the ordered speed
    lag: float  # s
    speed: float  # at the stop
    overrun: float  # after the stop


def measure_mounting(legs: Legs) -> Mounting:
    """A turn leaves one point of the lidar's frame where it was, and that pivot then moves straight ahead."""
    left, right, forward = (leg.step for leg in legs)
    has_turned = left.heading * right.heading < 0 and min(abs(left.heading), abs(right.heading)) > math.radians(5)
    if not has_turned or abs(forward.heading) > abs(forward.place):  # an arc of under 1 m in radius
        raise TrialMoveError(f"the vehicle did not move as it was told: {_WIRING}; check its motors' wiring")
    first, second = (turn.place / (1 - turn.direction) for turn in (left, right))
    if abs(first - second) > _PIVOTS_AGREE:
        raise TrialMoveError("the vehicle did not turn about one point; try again on a level floor that grips")
    pivot = (first + second) / 2
    ahead = cmath.phase(_travel(forward, pivot))
    eye, is_mirrored = -pivot * cmath.rect(1, -ahead), left.heading < 0
    return Mounting(ahead, is_mirrored, eye.conjugate() if is_mirrored else eye)


def measure_response(leg: Leg, gone: Numbers, total: float) -> Response:
    """Fit a gain, a delay and a first-order lag to how far it had `gone` at each fix, up to the stop."""
    times = np.array([at for at, _ in leg.orders])
    changes = np.diff([0.0, *(motion.linear + motion.angular for _, motion in leg.orders[:-1])])
    fixed_at = np.array([fix.at for fix in leg.fixes])
    is_driven = fixed_at <= times[-1]
    # (delays, time constants, fixes and then the stop, orders)
    since = np.append(fixed_at[is_driven], times[-1])[:, None] - times[:-1] - _DELAYS[:, None, None, None]
    since, constants = np.maximum(since, 0), _TIME_CONSTANTS[:, None, None]
    risen = 1 - np.exp(-since / constants)
    distances, speeds = (since - constants * risen) @ changes, risen @ changes
    modelled = distances[..., :-1]
    shares = modelled @ gone[is_driven] / ((modelled**2).sum(axis=-1) + 1e-12)
    errors = ((shares[..., None] * modelled - gone[is_driven]) ** 2).sum(axis=-1)
    best = np.unravel_index(errors.argmin(), errors.shape)
    share, lag = float(shares[best]), float(_DELAYS[best[0]] + _TIME_CONSTANTS[best[1]])
    return Response(share, lag, share * float(speeds[best][-1]), total - share * float(distances[best][-1]))


def check_legs(legs: Legs, space: Space, device: DeviceSettings, drive: DriveSettings) -> Iterator[Finding]:
    """Grade the settings against what was measured, and end with those to change."""
    mounting, footprint = measure_mounting(legs), drive.outline()
    assert footprint
    changes: dict[str, str] = {}
    yield _check_angle(mounting, device, changes)
    yield _check_place(mounting.eye, footprint, bool(drive.lidar_at), changes)
    yield check_hidden(_hidden(legs, mounting, space), "throughout the move, the lidar saw no room in")

    sign = -1 if mounting.is_mirrored else 1
    pivot = -(mounting.eye.conjugate() if mounting.is_mirrored else mounting.eye) * cmath.rect(1, mounting.ahead)
    steps = [*(fix.pose.seen_from(legs.forward.start) for fix in legs.forward.fixes), legs.forward.step]
    *metres, distance = ((_travel(step, pivot) * cmath.rect(1, -mounting.ahead)).real for step in steps)
    headings = [sign * fix.pose.seen_from(legs.left.start).heading for fix in legs.left.fixes]
    driving = measure_response(legs.forward, np.array(metres), distance)
    turning = measure_response(legs.left, np.array(headings), sign * legs.left.step.heading)
    yield _check_response(driving, turning)
    yield _check_odometry(legs, distance, sign * (legs.left.step.heading - legs.right.step.heading))
    yield _check_braking(driving, drive.braking, changes)
    if changes:
        lines = "\n".join(f"{name} = {value}" for name, value in changes.items())
        remedy = f"if the vehicle did as it was told ({_WIRING}), put these in the settings file"
        yield Finding(Grade.FAIL, "settings", lines, remedy)


def _travel(step: Pose, pivot: complex) -> complex:
    """How the pivot moved, in the lidar's frame half way through the step."""
    return (step.place + pivot * (step.direction - 1)) * cmath.rect(1, -step.heading / 2)


def _check_angle(mounting: Mounting, device: DeviceSettings, changes: dict[str, str]) -> Finding:
    front = math.remainder(device.scan_front + math.degrees(mounting.ahead) * (-1 if device.scan_flipped else 1), 360)
    is_flipped = device.scan_flipped != mounting.is_mirrored
    if abs(mounting.ahead) > _SAME_ANGLE:
        changes["scan-front"] = f"{front:z.1f}"
    if mounting.is_mirrored:
        changes["scan-flipped"] = str(is_flipped).lower()
    saw = f"the lidar is {'upside down' if is_flipped else 'upright'}, and the front is at {front:z.1f}° in its scan"
    return Finding(Grade.OK, "mounting", saw)


def _check_place(eye: complex, footprint: Footprint, is_placed: bool, changes: dict[str, str]) -> Finding:
    """The lidar cannot see where the footprint ends, so the pivot's place or its own must have been given."""
    saw = (
        f"the lidar is {abs(eye.real):.2f} m {'ahead of' if eye.real >= 0 else 'behind'} the pivot, "
        f"and {abs(eye.imag):.2f} m to its {'left' if eye.imag >= 0 else 'right'}"
    )
    if abs(eye - footprint.eye) <= _SAME_PLACE:
        return Finding(Grade.OK, "place", saw)
    pivot = footprint.lidar[0] - eye.real if is_placed and not footprint.pivot else footprint.pivot
    ahead, length, width = pivot + eye.real, footprint.length / 2, footprint.width / 2
    if abs(eye.real) > 2 * length + _SAME_PLACE or abs(eye.imag) > width + _SAME_PLACE:
        return Finding(Grade.FAIL, "place", saw, "that is outside --footprint, which must hold all of the vehicle")
    if not (is_placed or footprint.pivot) or max(abs(pivot), abs(ahead)) > length + _SAME_PLACE:
        remedy = (
            "set pivot to how far the driven axle is ahead of the footprint's centre (negative if behind), "
            f"and lidar-at to [pivot {'+' if eye.real >= 0 else '-'} {abs(eye.real):.2f}, {eye.imag:z.2f}]"
        )
        return Finding(Grade.FAIL, "place", saw, remedy)
    if pivot != footprint.pivot:
        changes["pivot"] = _inside(pivot, length)
    changes["lidar-at"] = f"[{_inside(ahead, length)}, {_inside(eye.imag, width)}]"
    return Finding(Grade.OK, "place", saw)


def _inside(metres: float, most: float) -> str:
    return f"{min(max(round(metres, 2), -most), most):zg}"


def _hidden(legs: Legs, mounting: Mounting, space: Space) -> Flags:
    """The sectors that hardly ever showed the room. A part within the lidar's shortest range is silent."""
    scans = [fix.scan for fix in itertools.chain(*(leg.fixes for leg in legs))]
    view = View([replace(scan, angles=mounting.bearings(np.asarray(scan.angles, float)).tolist()) for scan in scans])
    unseen = (np.isfinite(view.nearest) & (view.nearest > space.guarded)).mean(axis=0) < 0.05
    hidden = view.ranges <= space.guarded
    for first, count in runs(unseen):
        hidden[np.arange(first, first + count) % len(hidden)] |= count * SECTOR > WIDEST_BLIND_SPOT
    return np.asarray(hidden)


def _check_response(driving: Response, turning: Response) -> Finding:
    saw = (
        f"it makes {driving.share:.0%} of the ordered speed after a lag of {driving.lag:.2f} s, "
        f"and {turning.share:.0%} of the ordered turn"
    )
    if max(driving.share, turning.share) > _SHARES[1]:
        remedy = "it is faster than hbci allows for; correct its scale (--full-speed and --full-turn on a Sabertooth)"
        return Finding(Grade.FAIL, "response", saw, remedy)
    is_sluggish = min(driving.share, turning.share) < _SHARES[0] or driving.lag > _LONGEST_LAG
    remedy = "it will drive slowly; check its tyres and battery, and its controller's scale and ramps"
    return Finding(Grade.WARN if is_sluggish else Grade.OK, "response", saw, remedy)


def _check_odometry(legs: Legs, metres: float, radians: float) -> Finding:
    left, right, forward = (leg.wheels for leg in legs)
    if not (left and right and forward):
        return Finding(Grade.OK, "odometry", "the vehicle reports none")
    scales = forward[0] / metres, (left[1] - right[1]) / radians
    saw = f"it gives {scales[0]:z.0%} of the distance that the lidar measured, and {scales[1]:z.0%} of the turn"
    if min(scales) < -0.1:
        remedy = f"its sign is wrong if the vehicle did as it was told ({_WIRING}), and otherwise the motors' wiring is"
        return Finding(Grade.FAIL, "odometry", saw, remedy)
    is_true = all(_SCALES[0] <= scale <= _SCALES[1] for scale in scales)
    remedy = "correct the wheels' size and tread in the vehicle's controller, or have it report none"
    return Finding(Grade.OK if is_true else Grade.FAIL, "odometry", saw, remedy)


def _check_braking(driving: Response, promised: float, changes: dict[str, str]) -> Finding:
    """A stop from so low a speed can show that `braking` is too high, but never that it could be higher."""
    overrun = max(driving.overrun, 0.0)
    braking = driving.speed**2 / (2 * max(overrun, _RESOLUTION))
    saw = f"from {driving.speed:.2f} m/s it stopped in {overrun:.2f} m"
    if overrun <= driving.speed**2 / (2 * promised) + _RESOLUTION:
        return Finding(Grade.OK, "braking", f"{saw}, which agrees with --braking {promised:g}")
    saw += f", as if it braked at {braking:.2f} m/s²"
    if braking < _WEAKEST_BRAKING:
        return Finding(Grade.FAIL, "braking", saw, "that is too weak to drive with; check its brakes and its ramps")
    changes["braking"] = f"{math.floor(braking * 20) / 20:g}"
    return Finding(Grade.OK, "braking", saw)
