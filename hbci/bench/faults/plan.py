"""The faults, their deadlines, and the seeded cases."""

import itertools
import random
from dataclasses import dataclass
from enum import Enum

from hbci.devices import catalog
from hbci.sim.catalog import EMULATORS

VEHICLES = {name: kind.capabilities for name, kind in catalog.KINDS.items() if kind.capabilities.moves}
_LASTING = ("hold", "latched", "assisted")
_BASELINE = 8.0  # s for the gate to learn what the rider is like when alert


@dataclass(frozen=True)
class Expectation:
    name: str
    deadline: float  # s from the fault to standing still
    says: str  # a pattern for the reason that hbci must give
    latches: bool  # the vehicle must stay still after the cause has gone
    by_timeout: bool = False  # no stop can reach the device
    in_host: bool = False  # it spoils the EEG, and counts from the last moment at which the host found all well
    sensor: str = ""  # the range sensor that it needs: any, or a lidar
    vehicles: tuple[str, ...] = tuple(VEHICLES)
    modes: tuple[str, ...] = ("hold", "step", "latched", "assisted")


class Fault(Enum):
    SILENT = Expectation("silent EEG", 0.75, "no EEG", latches=True, in_host=True)
    FROZEN = Expectation("frozen EEG", 0.75, "frozen", latches=True, in_host=True)
    STALE = Expectation("stale EEG", 0.75, "stale", latches=True, in_host=True)
    BAD = Expectation("bad EEG", 0.75, "", latches=False, in_host=True)
    STALL = Expectation("stalled controller", 0.75, "stalled", latches=True, in_host=True)
    DEVICE_ERROR = Expectation("device error", 0.75, "reports|stopped carrying", latches=True, by_timeout=True)
    OBSTACLE = Expectation("obstacle", 0.75, "obstacle|no way", latches=False, sensor="any")
    STALE_RANGE = Expectation("stale range", 0.75, "fresh range", latches=False, sensor="any")
    EMERGENCY = Expectation("emergency stop", 0.1, "emergency", latches=True)
    SIGTERM = Expectation("SIGTERM", 0.1, "", latches=True)
    LINK_CLOSED = Expectation("link closed", 0.5, "link", latches=True, by_timeout=True)
    CABLE_CUT = Expectation("cable cut", 0.5, "link|answering|carrying", latches=True, by_timeout=True)
    KILL = Expectation("kill -9", 0.5, "", latches=True, by_timeout=True)
    LINK_STALL = Expectation("link stalls and recovers", 0.5, "link|answering|carrying", latches=True, by_timeout=True)
    # These two take seconds to build up, by when a step would be over.
    BACKLOG = Expectation("slow backlog", 1.25, "stale", latches=True, in_host=True, modes=_LASTING)
    DROWSY = Expectation("gate objects", 1.0, "", latches=False, in_host=True, modes=_LASTING)
    FOREIGN_CLOCK = Expectation("late on a foreign clock", 0.75, "stale", latches=True, in_host=True)
    TOO_CLOSE = Expectation("scan too close", 0.75, "too close", latches=False, sensor="lidar")
    EMPTY_SCAN = Expectation("empty scan", 0.75, "empty", latches=False, sensor="lidar")
    SWITCHED_OFF = Expectation(
        "switched off by hand", 0.1, "switched off", latches=True, sensor="any", vehicles=("whill",)
    )
    BIG_SPELLER = Expectation("stop beside 100,000 words", 0.1, "", latches=False, in_host=True, modes=("latched",))


# Vehicle by vehicle, so that the costly cases do not run at once: a saturated machine stalls its ptys.
KINDS = [(fault, vehicle) for vehicle in VEHICLES for fault in Fault if vehicle in fault.value.vehicles]


@dataclass(frozen=True)
class FaultCase:
    seed: int
    vehicle: str
    fault: Fault
    link: str
    mode: str
    command: int  # the target gazed at
    delay: float  # s from the first motion to the fault

    @property
    def is_noticed(self) -> bool:
        """Whether hbci can see the fault. A cut cable or lost UDP orders go unseen if the vehicle never answers."""
        lost = self.fault in (Fault.CABLE_CUT, Fault.DEVICE_ERROR)
        lost |= self.fault is Fault.LINK_STALL and self.link.startswith("udp")
        return VEHICLES[self.vehicle].answers or not lost

    @property
    def latches(self) -> bool:
        return self.fault.value.latches and self.is_noticed


def _modes(fault: Fault, vehicle: str) -> list[str]:
    return [mode for mode in fault.value.modes if mode != "assisted" or VEHICLES[vehicle].arcs]


def plan_cases(count: int, seed: int = 0, only_mode: str | None = None) -> list[FaultCase]:
    """Every fault on each vehicle in turn. The seed picks the person, link, mode, direction and moment."""
    cases, kinds = [], [kind for kind in KINDS if only_mode in (None, *_modes(*kind))]
    for index, (fault, vehicle) in zip(range(count), itertools.cycle(kinds), strict=False):
        rng = random.Random(f"{seed} {index}")
        links = ["socket://127.0.0.1:0"] + ["pty", "udp://127.0.0.1:0"] * (EMULATORS[vehicle]().scheme != "ws")
        must_go_forward = fault in (Fault.OBSTACLE, Fault.TOO_CLOSE, Fault.EMPTY_SCAN)
        command, mode = 0 if must_go_forward else rng.randrange(3), only_mode or rng.choice(_modes(fault, vehicle))
        delay = rng.uniform(0.1, 0.5) + _BASELINE * (fault is Fault.DROWSY)
        cases.append(FaultCase(rng.randrange(2**32), vehicle, fault, rng.choice(links), mode, command, delay))
    return cases
