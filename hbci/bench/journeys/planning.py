"""The time of the motion loop's step from a scan to the guard's answer, as a share of the lidar's period."""

import time
from dataclasses import replace

import numpy as np

from hbci.bench.cases import SimulatedCase
from hbci.bench.estimates import Estimate, Source
from hbci.bench.journeys.ride import Journey, ride
from hbci.bench.journeys.trip import travel
from hbci.bench.speed import Lines
from hbci.commands.safety.limits import Mode
from hbci.commands.types.command import STILL
from hbci.core.settings import DEFAULT_FREQS, DriveSettings, Settings
from hbci.runtime.motion_loop import MotionLoop
from hbci.sim.journey.chair import REAL
from hbci.sim.journey.random_plans import large_plan, random_plan
from hbci.sim.person import RESPONSIVE

_PLANS, _ROOMS, _SPEED = 6, 6, 0.8  # m/s


def planning_speed(plans: int = _PLANS) -> Lines:
    seconds, lidar = list[float](), REAL.lidar

    def pump(loop: MotionLoop) -> None:
        """Time a step that takes a new scan while the rider is being steered. Here it plans in the same thread."""
        scan, started = loop.view.device.scan, time.process_time()
        loop.pump()
        taken, view = time.process_time() - started, loop.view
        if view.device.scan is not scan and (view.intent or view.motion != STILL):
            seconds.append(taken)

    measured: list[Estimate] = []
    for seed in range(plans):
        before = len(seconds)
        ride(_journey(seed), pump)
        measured += Source("hbci", f"plan {seed}").median("Scan to motion, ms", [1000 * s for s in seconds[before:]])
    about = f"Milliseconds from a {lidar.beams}-beam scan to a checked motion: {len(seconds)} scans"
    yield f"{about} of assisted journeys in random plans, on the EMULATED real chair, one thread", measured
    yield from _shares(seconds)


def navigation_speed(grid: int = _ROOMS) -> Lines:
    seconds, plan = list[float](), large_plan(grid)

    def pump(loop: MotionLoop) -> None:
        scan, started = loop.view.device.scan, time.process_time()
        loop.pump()
        if loop.view.device.scan is not scan:
            seconds.append(time.process_time() - started)

    outcome = travel(replace(_journey(0), plan=plan, travels=True), pump)
    floor, how = plan.corners[1].real * plan.corners[1].imag, "arrived" if outcome.score.pace else "did not arrive"
    about = (
        f"Milliseconds to localise, plan and check: {len(seconds)} scans of a {plan.metres:.0f} m journey, which {how},"
    )
    measured = Source("hbci", plan.name).median("Scan to motion on a journey, ms", [1000 * s for s in seconds])
    yield f"{about} in a home of {floor:.0f} m², on the EMULATED real chair, one thread", measured
    yield from _shares(seconds)


def _shares(seconds: list[float]) -> Lines:
    lidar = REAL.lidar
    for name, rank in (("median", 50), ("99th percentile", 99), ("worst", 100)):
        taken = np.percentile(seconds, rank)
        share = f"{taken / lidar.period:.2f} of a {1 / lidar.period:.0f} Hz lidar's period"
        yield f"{name}: {1000 * taken:.1f}, which is {share}", []


def _journey(seed: int) -> Journey:
    settings, chair = Settings(freqs=DEFAULT_FREQS), REAL.footprint()
    size = chair.length, chair.width
    drive = DriveSettings(mode=Mode.ASSISTED, speed=_SPEED, footprint=size, pivot=chair.pivot, lidar_at=chair.lidar)
    person = SimulatedCase(settings.freqs, seed, trials=0, idle_seconds=0, snr=RESPONSIVE.snr)
    return Journey(random_plan(seed), person, settings, drive.limits(settings.targets), seed=seed, chair=REAL)
