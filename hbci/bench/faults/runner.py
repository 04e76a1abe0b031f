"""Runs fault cases in real time, several at once, and judges each at the emulated vehicle."""

import math
import multiprocessing
import os
import statistics
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from multiprocessing.process import BaseProcess
from typing import Any

from hbci.bench.faults.host import run_host
from hbci.bench.faults.plan import Fault, FaultCase
from hbci.commands.command import STILL
from hbci.errors import HbciError
from hbci.sim.catalog import EMULATORS
from hbci.sim.device import EmulatedDevice
from hbci.sim.listener import Listener
from hbci.sim.sabertooth import SabertoothDriver

_FAULT_LASTS, _WATCH = 1.2, 1.5  # s, then s after the cause has gone
_EEG_FAULTS = (Fault.SILENT, Fault.FROZEN, Fault.STALE, Fault.BAD, Fault.STALL)


@dataclass(frozen=True)
class FaultResult:
    case: FaultCase
    stopped_after: float  # s
    failure: str  # empty if it passed


def run_cases(cases: Sequence[FaultCase], at_once: int) -> Iterator[FaultResult]:
    if os.name != "posix":
        raise HbciError("the fault benchmark needs ptys and POSIX signals; run it on Linux or macOS")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([run_host.__module__])
    pool = ThreadPoolExecutor(at_once)
    try:
        yield from pool.map(lambda case: _run_case(case, context), cases)
    finally:
        pool.shutdown(cancel_futures=True)


@dataclass
class _Rig:
    vehicle: EmulatedDevice
    listener: Listener
    sensor: EmulatedDevice  # the vehicle itself where its own link carries the range
    host: BaseProcess
    keyboard: int
    spoilt: Any

    def inject(self, fault: Fault) -> None:
        self.spoilt.value = fault in _EEG_FAULTS
        self.vehicle.failing = fault is Fault.DEVICE_ERROR
        if fault is Fault.DEVICE_ERROR and isinstance(self.vehicle, SabertoothDriver):
            self.vehicle.brown_out()  # it reports nothing; its worst error is to forget its timeout, then lose the link
            time.sleep(0.12)
            self.listener.cut = True
        if fault in (Fault.OBSTACLE, Fault.STALE_RANGE):
            self.sensor.clearance = 0.3 if fault is Fault.OBSTACLE else None
        elif fault is Fault.CABLE_CUT:
            self.listener.cut = True
        elif fault is Fault.EMERGENCY:
            os.write(self.keyboard, b" ")
        elif action := {Fault.SIGTERM: self.host.terminate, Fault.KILL: self.host.kill}.get(fault):
            action()
        elif fault is Fault.LINK_CLOSED:
            self.listener.close()

    def mend(self) -> None:
        self.spoilt.value = self.vehicle.failing = self.listener.cut = False


def _run_case(case: FaultCase, context: Any) -> FaultResult:
    with ExitStack() as stack:
        vehicle = sensor = EMULATORS[case.vehicle]()
        listener, sensor_url = stack.enter_context(Listener(vehicle, case.link)), None
        if case.fault in (Fault.OBSTACLE, Fault.STALE_RANGE):
            if case.vehicle not in ("wheelchair", "robot"):
                sensor = EMULATORS["rosbridge" if case.vehicle == "rosbridge" or case.seed % 2 else "robot"]()
                sensor_url = stack.enter_context(Listener(sensor)).url
            sensor.clearance = 3.0
        keyboard, terminal = os.openpty()
        stack.callback(os.close, keyboard)
        stack.callback(os.close, terminal)
        spoilt, fresh_at = context.RawValue("b", 0), context.RawValue("d", 0.0)
        arguments = (case, f"{case.vehicle}:{listener.url}", sensor_url, os.ttyname(terminal), spoilt, fresh_at)
        host = context.Process(target=run_host, args=arguments, daemon=True)
        host.start()
        for tidy in (host.close, host.join, host.kill):
            stack.callback(tidy)
        return _observe(case, _Rig(vehicle, listener, sensor, host, keyboard, spoilt), fresh_at)


def _observe(case: FaultCase, rig: _Rig, fresh_at: Any) -> FaultResult:
    vehicle, expected, deadline = rig.vehicle, case.fault.value, time.monotonic() + 30
    for pause in (case.delay, 0.0):
        while vehicle.motion(time.monotonic()) == STILL:
            if time.monotonic() > deadline:
                return FaultResult(case, math.nan, "it never moved, so nothing was tested")
            time.sleep(0.01)
        time.sleep(pause)
    began = time.monotonic()
    rig.inject(case.fault)
    time.sleep(_FAULT_LASTS)
    began = min(began, fresh_at.value) if case.fault in _EEG_FAULTS else began
    moved_at, still_at = vehicle.last_motion()
    rig.mend()
    time.sleep(_WATCH if case.latches else 0)
    took = max(0.0, still_at - began)
    if took > expected.deadline:
        return FaultResult(case, took, f"it took {took:.2f} s to stop")
    if not expected.by_timeout and not any(at == still_at and motion == STILL for at, motion in list(vehicle.orders)):
        return FaultResult(case, took, "no stop was sent")
    if case.latches and vehicle.last_motion()[0] > moved_at:
        return FaultResult(case, took, "it moved again without being re-armed")
    return FaultResult(case, took, "")


def summary_table(results: Sequence[FaultResult]) -> list[list[str]]:
    table = [["Fault", "Cases", "Passed", "Median s", "Worst s", "Limit s"]]
    for fault in Fault:
        if own := [result for result in results if result.case.fault is fault]:
            times = [result.stopped_after for result in own if not math.isnan(result.stopped_after)] or [math.nan]
            counts = [str(len(own)), str(sum(not result.failure for result in own))]
            seconds = (statistics.median(times), max(times), fault.value.deadline)
            table.append([fault.value.name, *counts, *(f"{value:.2f}" for value in seconds)])
    return table
