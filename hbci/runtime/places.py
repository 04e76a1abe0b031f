"""Keeps a run's places file: teaches, names, renames and deletes places, and counts the visits to each."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

from hbci.commands.geometry.footprint import Footprint
from hbci.commands.geometry.home import Home, Place
from hbci.commands.geometry.home_map import NEAR_TRACK
from hbci.commands.geometry.teaching import SHORTEST, Teaching, TeachingError, area_at, joined
from hbci.commands.menu.states import Screen
from hbci.commands.navigation.navigator import Navigator, Trip
from hbci.core.errors import HbciError
from hbci.core.places_file import change_places, place_name
from hbci.runtime.tick import Tick

_ON_A_JOURNEY = "nothing can be changed during a journey"
_LONGEST_SLIP = 1.0  # s
_TOO_SHORT = (
    "; if it is really longer, hbci could not measure a bare stretch without odometry: "
    "put things along its walls, and teach it again"
)


def teaching_for(start: object, end: object, footprint: Footprint) -> Teaching:
    names = place_name(start), place_name(end)
    if names[0].casefold() == names[1].casefold():
        raise HbciError(f"a route needs two different places, not {names[0]} twice")
    return Teaching(*names, footprint)


def keep_route(path: Path, teaching: Teaching) -> tuple[Home, str]:
    """Add the route to the file. Returns the home, and what to tell the helper. Raises TeachingError."""
    route = teaching.route()
    home = change_places(path, lambda home: joined(home, route))
    start, end = home.routes[-1].ends
    apart = [name for name, place in home.places.items() if place.area != home.routes[-1].area]
    unjoined = f"; no route joins it to {', '.join(apart)} yet" * bool(apart)
    doubt = _TOO_SHORT * (teaching.slipped_for > _LONGEST_SLIP)
    return home, f"saved {teaching.metres:.1f} m between {start} and {end} in {path}{unjoined}{doubt}"


class PlacesEditor:
    """Its methods are safe in any thread, and never wait. `news` says how the last one went."""

    def __init__(self, path: Path, navigator: Navigator) -> None:
        self.navigator, self.news = navigator, ""
        self.teaching: Teaching | None = None
        self._path, self._worker = path, ThreadPoolExecutor(1, "places")
        self._is_travelling = False
        self._counted: Trip | None = None

    def observe(self, tick: Tick) -> None:
        self._is_travelling, found = tick.view.screen.screen is Screen.TRAVEL, tick.view.whereabouts
        self.navigator.is_being_taught = self.teaching is not None
        if teaching := self.teaching:
            teaching.note(tick.view.sighting, tick.t)
            if teaching.is_broken:
                self.finish()
        if found and found.trip and found.leg.has_arrived and found.trip is not self._counted:
            self._counted = found.trip
            self._worker.submit(self._count_visit, found.trip.destination)

    def close(self) -> None:
        self._worker.shutdown()

    def begin(self, start: object, end: object) -> None:
        try:
            self.teaching, self.news = self.teaching or teaching_for(start, end, self.navigator.atlas.footprint), ""
        except HbciError as error:
            self.news = str(error)

    def cancel(self) -> None:
        self.teaching, self.news = None, ""

    def finish(self) -> None:
        def keep(teaching: Teaching) -> tuple[Home, str]:
            try:
                return keep_route(self._path, teaching)
            except HbciError:  # the route is sound, so it can be saved once the file is
                self.teaching = self.teaching or teaching
                raise

        if self._is_travelling:
            self.news = _ON_A_JOURNEY
        elif (teaching := self.teaching) and teaching.metres < SHORTEST and not teaching.is_broken:
            self.news = f"A route is at least {SHORTEST:g} m long; drive on."
        elif teaching:
            self.teaching = None
            self._do(partial(keep, teaching))

    def name_here(self, name: object) -> None:
        pose, atlas = self.navigator.whereabouts.pose, self.navigator.atlas

        def change(home: Home) -> Home:
            if not (pose and atlas.map and home.routes):
                raise HbciError("hbci is not sure where the chair is; teach a route to this spot")
            if atlas.map.metres_off_track(atlas.footprint.centre_at(pose)) > NEAR_TRACK / 2:
                raise HbciError("this spot is off the taught routes; teach a route to it")
            return home.with_place(_unused(home, name), Place(pose, area_at(home, pose)))

        self._edit(change, f"this spot is now {name}")

    def rename(self, old: str, new: object) -> None:
        self._edit(lambda home: home.renamed(_known(home, old), _unused(home, new, old)), f"{old} is now {new}")

    def delete(self, name: str) -> None:
        self._edit(lambda home: home.without(_known(home, name)), f"deleted {name}")

    def _edit(self, change: Callable[[Home], Home], news: str) -> None:
        if self._is_travelling:
            self.news = _ON_A_JOURNEY
        else:
            self._do(lambda: (change_places(self._path, change), news))

    def _do(self, work: Callable[[], tuple[Home, str]]) -> None:
        def run() -> None:
            try:
                home, news = work()
                self.navigator.atlas, self.news = self.navigator.atlas.with_home(home), news
            except (HbciError, TeachingError) as error:
                self.news = f"nothing was changed: {error}"

        self.news = "saving…"
        self._worker.submit(run)

    def _count_visit(self, name: str) -> None:
        self.navigator.atlas = replace(self.navigator.atlas, home=self.navigator.atlas.home.visited(name))
        try:
            change_places(self._path, lambda home: home.visited(_known(home, name)))
        except HbciError as error:
            self.news = f"the visit was not counted: {error}"


def _known(home: Home, name: str) -> str:
    if name not in home.places:
        raise HbciError(f"there is no place named {name}")
    return name


def _unused(home: Home, name: object, own: str = "") -> str:
    if (known := home.known_as(new := place_name(name))) in home.places and known != own:
        raise HbciError(f"there is already a place named {known}")
    return new
