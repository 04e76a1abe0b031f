"""What the page draws: the targets' faces, the way ahead of a vehicle, and the demo's flat."""

import cmath
from collections.abc import Iterable, Sequence
from typing import Any

from hbci.commands.geometry.footprint import Footprint
from hbci.commands.menu.layout import Layout
from hbci.commands.menu.view import ScreenView
from hbci.demo.driving import DemoWorld
from hbci.runtime.tick import LoopView
from hbci.sim.journey.world import USUAL_CHAIR
from hbci.speller.keys import Group
from hbci.ui.wording import key_runs

_NEAR = 3.0  # m within which echoes are shown
_MOST_ECHOES = 180


def screen(view: ScreenView, groups: Sequence[Group], layout: Layout) -> dict[str, Any]:
    labels = dict(enumerate(key_runs(groups)))
    faces = [
        {"label": face.label, "icon": face.icon, "lit": face.lit}
        | {"keys": None if face.slot is None else labels.get(face.slot, [])}
        for face in view.faces
    ]
    shown = {"name": view.screen, "steps": view.steps, "news": view.news, "setup": view.setup, "open": view.is_open}
    order = [*layout.slots, *(index for index in range(len(faces)) if index not in layout.slots)]
    return shown | {
        "faces": faces,
        "lookAway": view.look_away,
        "order": order,
        "reversing": view.is_reversing,
        "spelling": view.is_spelling,
    }


def way_ahead(view: LoopView, footprint: Footprint | None) -> dict[str, Any] | None:
    """In the vehicle's frame; None if no sensor sees anything. A vehicle of unknown size is drawn as a usual chair."""
    scan, intent, ahead, footprint = view.device.scan, view.intent, view.device.clearance, footprint or USUAL_CHAIR
    if scan is None and ahead is None:
        return None
    beams = list(zip(scan.angles, scan.ranges, strict=True)) if scan else []
    beams = beams[:: 1 + len(beams) // (_MOST_ECHOES + 1)]
    if ahead is not None:
        beams.append((0.0, ahead + footprint.length - footprint.rear - footprint.eye.real))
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
        "rides": demo.results(),
    }


def _outline(footprint: Footprint) -> list[float]:
    """As a canvas takes a rectangle."""
    return [-footprint.rear, -footprint.width / 2, footprint.length, footprint.width]


def _pairs(places: Iterable[complex]) -> list[list[float]]:
    return [[round(place.real, 2), round(place.imag, 2)] for place in places]
