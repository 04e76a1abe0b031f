"""The geometry of a plan's walls: what touches them, and where beams meet them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from hbci.commands.geometry.footprint import Footprint, Pose
from hbci.sim.journey.floor_plan import FloorPlan
from hbci.sim.journey.lidar import Hits, Numbers

Places = NDArray[np.complex128]

_JOINED = 0.02  # m from another wall within which a wall's end is not free


@dataclass(frozen=True, eq=False)
class Walls:
    """Straight stretches, one to an element."""

    starts: Places
    spans: Places  # from each one's start to its end
    spots: Numbers  # m at which each starts, were they laid end to end

    @classmethod
    def of(cls, plan: FloorPlan, jamb: float = 0.0) -> Self:
        """The plan's walls, with a face `jamb` metres wide across each free end."""
        plain = cls._between(plan.segments)
        if not jamb:
            return plain
        across = 0.5j * jamb * plain.spans / np.abs(plain.spans)
        ends = zip(np.r_[plain.starts, plain.starts + plain.spans], np.r_[across, across], strict=True)
        faces = [(end - half, end + half) for end, half in ends if (plain.distances(end) < _JOINED).sum() == 1]
        return cls._between(plan.segments + faces)

    @classmethod
    def _between(cls, segments: Sequence[tuple[complex, complex]]) -> Self:
        starts, ends = np.array(segments, complex).reshape(-1, 2).T
        lengths = np.abs(ends - starts)
        return cls(starts, ends - starts, lengths.cumsum() - lengths)

    def distances(self, place: complex) -> Numbers:
        shares = np.clip(((place - self.starts) / self.spans).real, 0, 1)
        return np.asarray(np.abs(self.starts + shares * self.spans - place))

    def within(self, metres: float, place: complex) -> "Walls":
        is_near = self.distances(place) <= metres
        return Walls(self.starts[is_near], self.spans[is_near], self.spots[is_near])

    def meet(self, footprint: Footprint, pose: Pose) -> bool:
        """Whether the footprint at this pose touches any, by the separating axis test."""
        length, width, direction = footprint.length / 2, footprint.width / 2, pose.direction
        halves = self.spans / (2 * direction)
        middles = (self.starts - pose.place) / direction + halves + footprint.pivot
        along, across = np.abs(halves.real), np.abs(halves.imag)
        is_apart = (np.abs(middles.real) > length + along) | (np.abs(middles.imag) > width + across)
        return not (is_apart | (np.abs((middles.conj() * halves).imag) > length * across + width * along)).all()

    def cast(self, eyes: Places, rays: Places) -> Hits:
        """Follow each beam from its own eye, along its unit ray, to the first wall."""
        # How far a point lies to a beam's left is linear in the point, so one product finds the few pairs that cross.
        lines = np.array([-rays.imag, rays.real, -(rays.conj() * eyes).imag]).T
        ends, ones = self.starts + self.spans, np.ones(len(self.starts))
        is_left = [lines @ np.array([points.real, points.imag, ones]) > 0 for points in (self.starts, ends)]
        beam, wall = np.divmod(np.flatnonzero(is_left[0] != is_left[1]), max(1, len(ones)))
        undo = rays.conj()[beam]  # turns the beam onto the x axis
        starts, spans = (self.starts[wall] - eyes[beam]) * undo, self.spans[wall] * undo
        with np.errstate(divide="ignore", invalid="ignore"):  # rounding can let a beam cross a wall that it runs along
            shares = np.clip(-starts.imag / spans.imag, 0, 1)
        reach = starts.real + shares * spans.real
        reach[~(reach > 0) | (spans.imag == 0)] = math.inf

        hits = Hits(np.full(len(rays), math.inf), np.ones(len(rays)), np.zeros(len(rays)))
        np.minimum.at(hits.ranges, beam, reach)
        first = np.flatnonzero((reach == hits.ranges[beam]) & (reach < math.inf))
        lengths = np.abs(spans[first])
        hits.squareness[beam[first]] = np.abs(spans.imag[first]) / lengths
        hits.spots[beam[first]] = self.spots[wall[first]] + shares[first] * lengths
        return hits
