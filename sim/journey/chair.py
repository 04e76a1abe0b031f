"""Kinds of simulated chair, each with its lidar. The figures are assumptions: no chair was measured."""

import math
import random
from dataclasses import dataclass, replace

from hbci.commands.geometry.footprint import USUAL_CHAIR, Footprint
from hbci.commands.types.command import Motion
from hbci.sim.journey.lidar import CHEAP_LIDAR, IDEAL_LIDAR, Lidar

_BARE_SHARE = 0.3  # of random chairs


@dataclass(frozen=True, kw_only=True)
class Encoders:
    """How a chair's odometry errs."""

    scale: float = 1.0  # of the true distance and angle
    drift: float = 0.0  # rad to the left for each metre


@dataclass(frozen=True, kw_only=True)
class Chair:
    """How a chair answers its orders, and what it senses. By default it is ideal."""

    name: str = "ideal"
    gain: float = 1.0  # share of the ordered speed that it makes
    lag: float = 0.0  # s; the time constant of speeding up
    veer: float = 0.0  # rad to the left for each metre
    pivot: float = 0.0  # ahead of its centre, as a share of its length
    odometry: Encoders | None = Encoders()
    lidar: Lidar = IDEAL_LIDAR

    def footprint(self, length: float = USUAL_CHAIR.length, width: float = USUAL_CHAIR.width) -> Footprint:
        """This chair, built to that size."""
        ahead, left = self.lidar.place
        return Footprint(length, width, self.pivot * length, (ahead * length, left * width))

    def answer(self, order: Motion, going: Motion, most: Motion, seconds: float) -> Motion:
        """Its motion after so long under an order, if each speed can change by `most` in that time."""
        share = -math.expm1(-seconds / self.lag) if self.lag else 1.0
        return Motion(
            _towards(self.gain * order.linear, going.linear, share, most.linear),
            _towards(self.gain * (order.angular + self.veer * order.linear), going.angular, share, most.angular),
        )


IDEAL = Chair()
REAL = Chair(
    name="real",
    gain=0.85,
    lag=0.2,
    veer=0.03,
    pivot=-0.3,
    odometry=Encoders(scale=1.03, drift=-0.02),
    lidar=CHEAP_LIDAR,
)
BARE = replace(REAL, name="bare", odometry=None)


def chair_of(kind: str, seed: int = 0) -> Chair:
    """The chair that `--chair` names. Only `random` uses the seed."""
    return random_chair(seed) if kind == "random" else {chair.name: chair for chair in (REAL, BARE, IDEAL)}[kind]


def random_chair(seed: int) -> Chair:
    rng = random.Random(f"chair {seed}")  # unrelated to the random plan of the same seed
    between = rng.uniform
    encoders = Encoders(scale=between(0.95, 1.05), drift=between(-0.03, 0.03))
    return Chair(
        name=f"random-{seed}",
        gain=between(0.7, 1.15),
        lag=between(0.05, 0.4),
        veer=between(-0.05, 0.05),
        pivot=between(-0.35, 0.25),
        odometry=None if rng.random() < _BARE_SHARE else encoders,
        lidar=replace(
            CHEAP_LIDAR,
            place=(between(0.3, 0.48), between(-0.2, 0.2)),
            period=1 / between(5.5, 12),
            beams=rng.randint(270, 450),
            first=between(-math.pi, math.pi),
            is_clockwise=rng.random() < 0.5,
            farthest=between(6, 12),
            dullness=between(0.05, 0.35),
            dropouts=between(0, 0.08),
            hidden=math.radians(between(100, 145)),
        ),
    )


def _towards(wanted: float, going: float, share: float, most: float) -> float:
    is_braking = (wanted - going) * going < 0  # which does not lag, or `--braking` would be no promise
    return going + min(max((wanted - going) * (1.0 if is_braking else share), -most), most)
