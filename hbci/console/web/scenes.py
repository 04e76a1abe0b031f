"""What the page draws from above: the way ahead of an assisted vehicle, and the demo's flat."""

import cmath
from collections.abc import Iterable
from typing import Any

from hbci.commands.space.footprint import Footprint
from hbci.control.driver import DriverView
from hbci.demo.driving import DemoWorld

_NEAR = 3.0  # m within which echoes are shown
_MOST_ECHOES = 180


def way_ahead(view: DriverView, footprint: Footprint) -> dict[str, Any]:
    """In the vehicle's frame."""
    scan, intent = view.device.scan, view.intent
    beams = list(zip(scan.angles, scan.ranges, strict=True)) if scan else []
    beams = beams[:: 1 + len(beams) // (_MOST_ECHOES + 1)]
    return {
        "outline": _outline(footprint),
        "echoes": _pairs(footprint.eye + cmath.rect(reach, angle) for angle, reach in beams if 0 < reach < _NEAR),
        "path": _pairs(intent.path if intent else ()),
        "words": intent.words if intent else "",
    }


def flat(demo: DemoWorld) -> dict[str, Any]:
    ride, plan = demo.ride, demo.plan
    pose = ride.world.pose
    return {
        "corners": _pairs(plan.corners),
        "walls": [_pairs(wall) for wall in plan.walls],
        "route": _pairs(plan.route),
        "trail": _pairs(ride.scorer.score.trail[-900::3]),
        "pose": [pose.place.real, pose.place.imag, pose.heading],
        "outline": _outline(ride.world.footprint),
        "mode": ride.mode,
        "modes": demo.modes,
        "rides": {ride.name: ride.result for ride in demo.rides.values()},
    }


def _outline(footprint: Footprint) -> list[float]:
    """As a canvas takes a rectangle."""
    return [-footprint.rear, -footprint.width / 2, footprint.length, footprint.width]


def _pairs(places: Iterable[complex]) -> list[list[float]]:
    return [[round(place.real, 2), round(place.imag, 2)] for place in places]
