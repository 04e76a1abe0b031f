"""What a lidar sees from a vehicle at rest: the room, the vehicle itself, and where it gets no echo."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from hbci.checkup.finding import Finding, Grade, graded
from hbci.commands.geometry.footprint import Footprint
from hbci.commands.geometry.outline import Flags, Numbers, Points, exits, gaps
from hbci.commands.types.scan import FEWEST_ECHOES, WIDEST_BLIND_SPOT, Scan

SECTOR = math.radians(2)
_SECTORS = round(math.tau / SECTOR)
_BEARINGS = np.arange(_SECTORS) * SECTOR
_DIRECTIONS = np.exp(1j * _BEARINGS)
_NO_FOOTPRINT = Footprint(0.6, 0.6)  # what stands for the vehicle until its size is given
_WIDEST_SILENCE = math.radians(60)  # ahead, beyond which part of the lidar may be covered
_MOST_SILENT = 0.6  # of the beams; cheap lidars have up to half in an ordinary room
_ROWS, _COLUMNS = 21, 41  # a character is about twice as tall as it is wide
_SHOWN = 1.0, 4.0  # m, at least and at most, each way from the lidar


class View:
    """Several scans as one. In each sector it has the range that was read in most of them."""

    def __init__(self, scans: Sequence[Scan]) -> None:
        self.nearest = np.array([_by_sector(scan) for scan in scans])  # (scans, sectors) m; inf without an echo
        self.ranges: Numbers = np.sort(self.nearest, axis=0)[len(scans) // 2]
        self.silent_share = 1 - float(np.concatenate([has_echo(scan) for scan in scans]).mean())

    def echoes(self, sectors: Flags) -> Points:
        """Where those sectors' echoes are, from the lidar."""
        sectors = sectors & np.isfinite(self.ranges)
        return np.asarray(self.ranges[sectors] * _DIRECTIONS[sectors], complex)

    def within(self, footprint: Footprint) -> Flags:
        """The sectors whose echo comes from inside the footprint."""
        return np.asarray(self.ranges <= np.abs(exits(footprint, _DIRECTIONS) - footprint.eye))

    def is_covered(self, footprint: Footprint | None) -> bool:
        """Whether every echo is from the vehicle, or from as near as a cover would be."""
        is_near = self.within(footprint or _NO_FOOTPRINT) | self.within(_NO_FOOTPRINT)
        return len(self.echoes(~is_near)) < FEWEST_ECHOES


def check_view(view: View, footprint: Footprint | None) -> Iterator[Finding]:
    if view.is_covered(footprint):
        remedy = "take off its cover, clean its window, and try it within a few metres of a wall"
        yield Finding(Grade.FAIL, "lidar", "it is blind: no echo comes from outside the vehicle", remedy)
        return
    own = view.within(footprint or _NO_FOOTPRINT)
    yield Finding(Grade.OK, "lidar", _picture(view, own, footprint))
    remedy = "clean its window and check that it is level; glass, dark cloth and a large room give no echo either"
    saw = f"{view.silent_share:.0%} of its beams get no echo"
    grade = graded(view.silent_share, _MOST_SILENT, math.inf)
    for first, count in runs(np.isinf(view.ranges) & (_DIRECTIONS.real > 0)):
        if count * SECTOR >= _WIDEST_SILENCE:
            grade, saw = Grade.WARN, f"{saw}, among them {_describe(first, count)}, which may be covered"
    yield Finding(grade, "silent", saw, remedy)
    if footprint:
        yield check_hidden(own, "the vehicle hides")
    else:
        yield check_hidden(own, f"things within about {_NO_FOOTPRINT.width / 2:g} m hide")


def check_hidden(hidden: Flags, subject: str) -> Finding:
    """Name the hidden sectors, and warn if the way ahead is among them."""
    arcs = " and ".join(_describe(first, count) for first, count in runs(hidden))
    if hidden.all() or not arcs:
        arcs = "everything" if hidden.any() else "nothing"
    is_ahead = (hidden & (_DIRECTIONS.real > math.cos(math.pi / 4))).sum() * SECTOR > WIDEST_BLIND_SPOT
    remedy = "that is the way ahead; give the lidar a clear view, or if it faces another way, set --scan-front"
    return Finding(Grade.WARN if is_ahead else Grade.OK, "hidden", f"{subject} {arcs}", remedy)


def has_echo(scan: Scan) -> Flags:
    """For each beam. With `--no-echo open`, a silent one has the lidar's farthest range."""
    return np.asarray(scan.ranges, float) < scan.farthest


def runs(sectors: Flags) -> Iterator[tuple[int, int]]:
    """The first sector and the length of each unbroken run, going anticlockwise."""
    at = int(np.argmin(sectors))  # so that no run is cut in two
    for is_set, run in itertools.groupby(np.roll(sectors, -at)):
        count = len(list(run))
        if is_set:
            yield at % _SECTORS, count
        at += count


def _describe(first: int, count: int) -> str:
    middle = round(math.degrees(math.remainder((first + (count - 1) / 2) * SECTOR, math.tau)))
    side = f"{abs(middle)}° to the {'left' if middle > 0 else 'right'}"
    centre = "straight ahead" if abs(middle) < 2 else "straight behind" if abs(middle) > 178 else side
    return f"{math.degrees(count * SECTOR):.0f}° centred {centre}"


def _by_sector(scan: Scan) -> Numbers:
    """The nearest echo in each sector. Too close to measure counts as 0."""
    angles, ranges = np.asarray(scan.angles, float), np.where(has_echo(scan), np.maximum(scan.ranges, 0), np.inf)
    nearest = np.full(_SECTORS, np.inf)
    np.minimum.at(nearest, np.round(angles / SECTOR).astype(int) % _SECTORS, ranges)
    return nearest


def _picture(view: View, own: Flags, footprint: Footprint | None) -> str:
    room = view.echoes(~own)
    shown = float(np.clip(math.ceil(2 * np.quantile(np.maximum(abs(room.real), abs(room.imag)), 0.9)) / 2, *_SHOWN))
    ahead, left = np.linspace(shown, -shown, _ROWS), np.linspace(shown, -shown, _COLUMNS)
    cells = np.full((_ROWS, _COLUMNS), " ")
    if footprint:
        cells[gaps(footprint, footprint.eye + ahead[:, None] + 1j * left) == 0] = "."
    for mark, points in (("#", room), ("o", view.echoes(own)), ("L", np.zeros(1, complex))):
        rows, columns = (
            np.round((shown - offsets) / (2 * shown) * (size - 1)).astype(int)
            for offsets, size in ((points.real, _ROWS), (points.imag, _COLUMNS))
        )
        fits = (rows >= 0) & (rows < _ROWS) & (columns >= 0) & (columns < _COLUMNS)
        cells[rows[fits], columns[fits]] = mark
    key = "L lidar, # echo, o echo from the vehicle" + ", . footprint" * bool(footprint)
    edge = "+" + "-" * _COLUMNS + "+"
    lines = [f"from above, facing up, {2 * shown:g} m across", edge, *(f"|{''.join(row)}|" for row in cells), edge, key]
    return "\n".join(lines)
