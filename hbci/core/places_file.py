"""The places file: a home's named places and taught routes, as JSON. docs/places.md describes it."""

import json
import re
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from hbci.commands.geometry.footprint import Pose
from hbci.commands.geometry.home import Home, Keyframe, Place, Route
from hbci.commands.geometry.home_map import SIGHT
from hbci.core.errors import HbciError
from hbci.core.saving import save_text

FORMAT, VERSION = "hbci places", 1
_LONGEST_NAME, _LARGEST = 30, 100 * 10**6  # characters, and bytes of a file
_MENU_WORDS = re.compile(r"\W*(help|stop|menu|back|places|rest|wake|(yes|go on|back to)\b.*)\W*", re.I)
_FARTHEST, _MOST_FLOOR = 2000.0, 40_000.0  # m from the origin, and m² of the box round every route


def place_name(value: object) -> str:
    """The name with its spaces tidied. Raises HbciError if a target could not show it."""
    name = unicodedata.normalize("NFC", " ".join(value.split())) if isinstance(value, str) else ""
    if not 0 < len(name) <= _LONGEST_NAME or not name.isprintable() or not any(map(str.isalnum, name)):
        raise HbciError(f"a place needs a name of 1 to {_LONGEST_NAME} printable characters, not {value!r:.60}")
    if _MENU_WORDS.fullmatch(name):
        raise HbciError(f"{name!r} would look like one of the menu's own choices; give the place another name")
    return name


def load_places(path: Path) -> Home:
    """A file that is not there yet is an empty home."""
    return _parse(path, _content(path))


def change_places(path: Path, change: Callable[[Home], Home]) -> Home:
    """Apply a change to the file as it is now, and again if another program has saved it meanwhile."""
    while True:
        before = _content(path)
        text = json.dumps(_stored(change(_parse(path, before))), separators=(",", ":"))
        home = _parse(path, text.encode())  # so that nothing is saved that would not open
        if _content(path) == before:
            save_text(path, text)
            return home


def _content(path: Path) -> bytes | None:
    try:
        with path.open("rb") as file:
            return file.read(_LARGEST)
    except FileNotFoundError:
        return None
    except OSError as error:
        raise HbciError(f"cannot read {path}: {error.strerror}; check --places") from None


def _parse(path: Path, content: bytes | None) -> Home:
    if not content:
        return Home()
    try:
        stored = json.loads(content)
        is_ours = stored["format"] == FORMAT
    except (ValueError, TypeError, KeyError, RecursionError):
        is_ours = False
    if not is_ours:
        raise HbciError(f"{path} is not a whole places file; give --places one from `hbci teach`, or a new name")
    if (version := stored.get("version")) != VERSION:
        raise HbciError(f"{path} has places version {version!r:.20}, and this hbci reads {VERSION}; upgrade hbci")
    try:
        places = {place_name(name): _place(each) for name, each in stored["places"].items()}
        routes = tuple(map(_route, stored["routes"]))
        track = np.array([frame.pose.place for route in routes for frame in route.keyframes] or [0j])
        if (np.ptp(track.real) + 2 * SIGHT) * (np.ptp(track.imag) + 2 * SIGHT) > _MOST_FLOOR:
            raise ValueError(f"its routes span over {_MOST_FLOOR:g} m²")
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError) as error:
        raise HbciError(f"{path} cannot be used ({error}); restore a copy, or teach again under a new name") from None
    return Home(places, routes)


def _numbers(values: Any, most: float = _FARTHEST) -> list[float]:
    numbers = np.array(values, float)
    if numbers.ndim != 1 or not (np.abs(numbers) <= most).all():
        raise ValueError("a number is out of range")
    return list(numbers.tolist())


def _pose(values: Any) -> Pose:
    x, y, heading = _numbers(values)
    return Pose(complex(x, y), heading)


def _place(stored: Any) -> Place:
    return Place(_pose(stored["pose"]), int(stored["area"]), int(stored["visits"]))


def _route(stored: Any) -> Route:
    (start, end), (ahead, left, centre) = stored["ends"], _numbers([*stored["lidar"], stored["centre"]], 2)
    frames = tuple(
        Keyframe(_pose(each["pose"]), np.array(_numbers(each["echoes_cm"], 100 * SIGHT)).view(complex) / 100)
        for each in stored["keyframes"]
    )
    if len(frames) < 2 or not any(frame.echoes.size for frame in frames):
        raise ValueError("a route is empty")
    return Route((str(start), str(end)), frames, complex(ahead, left), centre, int(stored["area"]))


def _stored(home: Home) -> dict[str, Any]:
    def pose(of: Pose) -> list[float]:
        return [round(float(number), 4) for number in (of.place.real, of.place.imag, of.heading)]

    def keyframe(of: Keyframe) -> dict[str, Any]:
        return {"pose": pose(of.pose), "echoes_cm": np.rint((100 * of.echoes).view(float)).astype(int).tolist()}

    places = {name: {"pose": pose(p.pose), "area": p.area, "visits": p.visits} for name, p in home.places.items()}
    routes = [
        {"ends": r.ends, "lidar": [r.eye.real, r.eye.imag], "centre": r.centre, "area": r.area}
        | {"keyframes": list(map(keyframe, r.keyframes))}
        for r in home.routes
    ]
    return {"format": FORMAT, "version": VERSION, "places": places, "routes": routes}
