"""The faults, their deadlines, and the seeded cases."""

import itertools
import random
from dataclasses import dataclass
from enum import Enum

VEHICLES = ("wheelchair", "robot", "whill", "sabertooth", "rosbridge")


@dataclass(frozen=True)
class Expectation:
    name: str
    deadline: float  # s from the fault, or from the last fresh sample, to standing still
    latches: bool  # the vehicle must stay still after the cause has gone
    by_timeout: bool = False  # no stop can reach the device


class Fault(Enum):
    SILENT = Expectation("silent EEG", 0.75, latches=True)
    FROZEN = Expectation("frozen EEG", 0.75, latches=True)
    STALE = Expectation("stale EEG", 0.75, latches=True)
    BAD = Expectation("bad EEG", 0.75, latches=False)
    STALL = Expectation("stalled controller", 0.75, latches=True)
    DEVICE_ERROR = Expectation("device error", 0.75, latches=True, by_timeout=True)
    OBSTACLE = Expectation("obstacle", 0.75, latches=False)
    STALE_RANGE = Expectation("stale range", 0.75, latches=False)
    EMERGENCY = Expectation("emergency stop", 0.1, latches=True)
    SIGTERM = Expectation("SIGTERM", 0.1, latches=True)
    LINK_CLOSED = Expectation("link closed", 0.5, latches=True, by_timeout=True)
    CABLE_CUT = Expectation("cable cut", 0.5, latches=True, by_timeout=True)
    KILL = Expectation("kill -9", 0.5, latches=True, by_timeout=True)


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
    def latches(self) -> bool:
        """A Sabertooth never answers, so nothing can notice that its cable was out."""
        unnoticed = self.vehicle == "sabertooth" and self.fault in (Fault.CABLE_CUT, Fault.DEVICE_ERROR)
        return self.fault.value.latches and not unnoticed


def plan_cases(count: int, seed: int = 0) -> list[FaultCase]:
    """Every fault on every vehicle in turn. The seed picks the person, link, mode, direction and moment."""
    cases = []
    for index, (fault, vehicle) in zip(range(count), itertools.cycle(itertools.product(Fault, VEHICLES)), strict=False):
        rng = random.Random(f"{seed} {index}")
        links = ["socket://127.0.0.1:0"] + ["pty", "udp://127.0.0.1:0"] * (vehicle != "rosbridge")
        command = 0 if fault is Fault.OBSTACLE else rng.randrange(3)  # only going forward meets an obstacle
        mode = rng.choice(["hold", "step", "latched"])
        cases.append(
            FaultCase(rng.randrange(2**32), vehicle, fault, rng.choice(links), mode, command, rng.uniform(0.1, 0.5))
        )
    return cases
