"""What the page draws: the targets' faces, the way ahead of a vehicle, and its home."""

import cmath
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from hbci.commands.geometry.footprint import USUAL_CHAIR, Footprint
from hbci.commands.menu.layout import Layout
from hbci.commands.menu.view import Face, ScreenView
from hbci.commands.navigation.navigator import Atlas, Whereabouts
from hbci.commands.types.catalogue import Catalogue
from hbci.runtime.places import PlacesEditor
from hbci.runtime.tick import LoopView
from hbci.speller.keys import Group
from hbci.ui.wording import key_runs

_NEAR = 3.0  # m within which echoes are shown
_MOST_ECHOES = 180


def screen(view: ScreenView, groups: Sequence[Group], layout: Layout) -> dict[str, Any]:
    labels = dict(enumerate(key_runs(groups, layout.say)))

    def drawn(face: Face) -> dict[str, Any]:
        keys = None if face.slot is None else labels.get(face.slot, [])
        return {"label": face.label, "icon": face.icon, "lit": face.lit, "keys": keys}

    faces, slots = list(map(drawn, view.faces)), () if layout.scanning else layout.slots
    shown = {"name": view.screen, "steps": view.steps, "news": view.news, "setup": view.setup, "open": view.is_open}
    order = [*slots, *(index for index in range(len(faces)) if index not in slots)]
    return shown | {
        "faces": faces,
        "scanning": None if view.choices is None else {"choices": list(map(drawn, view.choices)), "turn": view.turn},
        "going": view.going,
        "lookAway": view.look_away,
        "order": order,
        "reversing": view.is_reversing,
        "spelling": view.is_spelling,
    }


def way_ahead(view: LoopView, footprint: Footprint | None, say: Catalogue) -> dict[str, Any] | None:
    """Echoes and the planned path, in the vehicle's frame; None with no sensor. An unknown size is a usual chair's."""
    scan, intent, ahead, footprint = view.device.scan, view.intent, view.device.clearance, footprint or USUAL_CHAIR
    if scan is None and ahead is None:
        return None
    beams = list(zip(scan.angles, scan.ranges, strict=True)) if scan else []
    beams = beams[:: 1 + len(beams) // (_MOST_ECHOES + 1)]
    if ahead is not None:
        beams.append((0.0, ahead + footprint.length - footprint.rear - footprint.eye.real))
    return {
        "outline": outline(footprint),
        "echoes": pairs(footprint.eye + cmath.rect(reach, angle) for angle, reach in beams if 0 < reach < _NEAR),
        "path": pairs(intent.path if intent else view.whereabouts.leg.path if view.whereabouts else ()),
        "words": say(intent.words) if intent else "",
    }


def home(editor: PlacesEditor, view: LoopView, say: Catalogue) -> dict[str, Any]:
    """Where the vehicle is on the map, and how its journey or its teaching is going."""
    found, atlas, teaching = view.whereabouts or Whereabouts(), editor.navigator.atlas, editor.teaching
    return {
        "pose": found.pose and [found.pose.place.real, found.pose.place.imag, found.pose.heading],
        "route": pairs(found.route),
        "seconds": math.ceil(found.seconds),
        "outline": outline(atlas.footprint),
        "doubt": say(found.doubt or "") if atlas.map else "",
        "taught": teaching.metres if teaching else None,
        "news": editor.news,
    }


def home_map(atlas: Atlas) -> dict[str, Any]:
    grid = atlas.map
    return {
        "walls": pairs(grid.places(np.unique(grid.cells(grid.walls))).tolist()) if grid else [],
        "tracks": [pairs(track.tolist()) for track in grid.tracks] if grid else [],
        "places": {name: pairs([place.pose.place])[0] for name, place in atlas.home.places.items()},
    }


def outline(footprint: Footprint) -> list[float]:
    """The footprint as a canvas takes a rectangle: x, y, width and height."""
    return [-footprint.rear, -footprint.width / 2, footprint.length, footprint.width]


def pairs(places: Iterable[complex]) -> list[list[float]]:
    return [[round(place.real, 2), round(place.imag, 2)] for place in places]
