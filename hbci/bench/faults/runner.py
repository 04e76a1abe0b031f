"""Runs fault cases in real time, several at once, and judges each at the emulated vehicle."""

import math
import multiprocessing
import os
import re
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, replace
from multiprocessing.process import BaseProcess
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal

from hbci.bench.faults.host import Shared, run_host, write_words
from hbci.bench.faults.plan import VEHICLES, Fault, FaultCase
from hbci.commands.types.command import STILL
from hbci.core.errors import HbciError
from hbci.sim.catalog import EMULATORS
from hbci.sim.device import EmulatedDevice
from hbci.sim.listener import Listener
from hbci.sim.rosbridge import RosBase
from hbci.sim.sabertooth import SabertoothDriver
from hbci.sim.switches import ChairProfile, SwitchChair
from hbci.sim.whill import WhillChair

_FAULT_LASTS, _WATCH = 1.2, 1.5  # s, then s after the cause has gone
_RECONNECTING = 4.0  # s more to watch where a link has to be opened again
_FOOTPRINT = (0.5, 0.5)  # m, so that the obstacle appears just outside it
_SLOW_CHAIR = ChairProfile(speed=0.12, turn=0.15)  # so that the fault ends its motion before the allowance does
_TRIES = 3
_SLACK = 0.1  # s before a fault in which a vehicle may have stopped by chance
_PATIENCE = 30.0  # s for a vehicle to set off, or a fault to build up
_SCENES: dict[Fault, Literal["too close", "empty"]] = {Fault.TOO_CLOSE: "too close", Fault.EMPTY_SCAN: "empty"}


@dataclass(frozen=True)
class FaultResult:
    case: FaultCase
    stopped_after: float  # s
    failure: str  # empty if it passed
    false_starts: int = 0  # runs in which a busy machine made hbci fault before the case's own fault came


def run_cases(cases: Sequence[FaultCase], at_once: int) -> Iterator[FaultResult]:
    if os.name != "posix":
        raise HbciError("the fault benchmark needs ptys and POSIX signals; run it on Linux or macOS")
    os.environ["PYTHONSAFEPATH"] = "1"  # or in a checkout, the server would import its hbci/ and not the installed one
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([run_host.__module__])
    pool = ThreadPoolExecutor(at_once)
    with TemporaryDirectory() as folder:
        write_words(words := Path(folder, "words.txt"))
        try:
            yield from pool.map(lambda case: _run_until_started(case, context, words), cases)
        finally:
            pool.shutdown(cancel_futures=True)


@dataclass
class _Rig:
    vehicle: EmulatedDevice
    listener: Listener
    sensor: EmulatedDevice  # the vehicle itself where its own link carries the range
    sensor_listener: Listener
    host: BaseProcess
    hotkeys: int
    shared: Shared

    def inject(self, fault: Fault) -> None:
        self.shared.spoilt = fault.value.in_host
        self.vehicle.failing = fault is Fault.DEVICE_ERROR
        if fault is Fault.DEVICE_ERROR and isinstance(self.vehicle, SabertoothDriver):
            self.vehicle.brown_out()  # it reports nothing; its worst error is to forget its timeout, then lose the link
            time.sleep(0.12)
            self.listener.cut = True
        if fault in (Fault.OBSTACLE, Fault.STALE_RANGE):
            self.sensor.clearance = 0.3 if fault is Fault.OBSTACLE else None
        elif fault in _SCENES and isinstance(self.sensor, RosBase):
            self.sensor.scene = _SCENES[fault]
        elif fault is Fault.SWITCHED_OFF and isinstance(self.vehicle, WhillChair):
            self.vehicle.switch_off()
            self.sensor_listener.stalled = True  # which makes the host open both links again
        elif fault is Fault.LINK_STALL:
            self.listener.stalled = True
        elif fault is Fault.CABLE_CUT:
            self.listener.cut = True
        elif fault is Fault.EMERGENCY:
            os.write(self.hotkeys, b" ")
        elif action := {Fault.SIGTERM: self.host.terminate, Fault.KILL: self.host.kill}.get(fault):
            action()
        elif fault is Fault.LINK_CLOSED:
            self.listener.close()

    def repair(self) -> None:
        self.shared.spoilt = self.vehicle.failing = self.listener.cut = False
        self.listener.stalled = self.sensor_listener.stalled = False


def _run_until_started(case: FaultCase, context: Any, words: Path) -> FaultResult:
    for false_starts in range(_TRIES):
        if not (result := _run_case(case, context, words)).false_starts:
            return replace(result, false_starts=false_starts)
    return replace(result, false_starts=_TRIES)


def _run_case(case: FaultCase, context: Any, words: Path) -> FaultResult:
    with ExitStack() as stack:
        vehicle = sensor = SwitchChair(_SLOW_CHAIR) if case.vehicle == "switches" else EMULATORS[case.vehicle]()
        listener = sensor_listener = stack.enter_context(Listener(vehicle, case.link))
        values: dict[str, Any] = {"device": f"{case.vehicle}:{listener.url}"}
        if isinstance(vehicle, SwitchChair):
            values |= vehicle.profile.settings
        if is_assisted := case.mode == "assisted":
            values["footprint"] = _FOOTPRINT
        if needed := "lidar" if is_assisted else case.fault.value.sensor:
            if needed == "lidar" or not VEHICLES[case.vehicle].ranging:
                is_lidar = needed == "lidar" or vehicle.scheme == "ws" or case.seed % 2
                sensor = EMULATORS["rosbridge" if is_lidar else "robot"]()
                sensor_listener = stack.enter_context(Listener(sensor))
                values["range_sensor"] = sensor_listener.url
            sensor.clearance = 3.0
        if case.fault is Fault.BIG_SPELLER:
            values["words"] = [str(words)]
        hotkeys, terminal = os.openpty()
        stack.callback(os.close, hotkeys)
        stack.callback(os.close, terminal)
        shared = context.RawValue(Shared)
        arguments = (case, values, os.ttyname(terminal), shared)
        host = context.Process(target=run_host, args=arguments, daemon=True)
        host.start()
        for tidy in (host.close, host.join, host.kill):
            stack.callback(tidy)
        return _observe(case, _Rig(vehicle, listener, sensor, sensor_listener, host, hotkeys, shared))


def _observe(case: FaultCase, rig: _Rig) -> FaultResult:
    vehicle, expected, deadline = rig.vehicle, case.fault.value, time.monotonic() + _PATIENCE
    for pause in (case.delay, 0.0):
        while vehicle.motion(time.monotonic()) == STILL:
            if rig.shared.latched or time.monotonic() > deadline:
                said = rig.shared.held_back.decode(errors="ignore")
                return FaultResult(case, math.nan, f"nothing was tested: it never moved ({said})", rig.shared.latched)
            time.sleep(0.01)
        time.sleep(pause)
    began = time.monotonic()
    rig.inject(case.fault)
    time.sleep(_FAULT_LASTS)
    while expected.in_host and time.monotonic() - rig.shared.well_at < _FAULT_LASTS + expected.deadline / 2:
        if time.monotonic() > began + _PATIENCE:
            return FaultResult(case, math.nan, "the fault never took hold, so nothing was tested")
        time.sleep(0.05)
    began = rig.shared.well_at if expected.in_host else began
    moved_at, still_at = vehicle.last_motion()
    said = rig.shared.held_back
    rig.repair()
    time.sleep(_WATCH * case.latches + _RECONNECTING * (case.fault in (Fault.LINK_STALL, Fault.SWITCHED_OFF)))
    took = max(0.0, still_at - began)
    if still_at < began - _SLACK:
        return FaultResult(case, math.nan, "it had stopped before the fault, so nothing was tested")
    if case.fault not in (Fault.SIGTERM, Fault.KILL):
        said = (rig.shared.held_back if case.latches else said).decode(errors="ignore")
        if time.monotonic() - rig.shared.turned_at > _WATCH or not rig.host.is_alive():
            return FaultResult(case, took, "hbci crashed or hung")
        if case.is_noticed and not re.search(expected.says, said):
            return FaultResult(case, math.nan, f"it stopped with the reason {said!r}, so nothing was tested")
        if rig.shared.latched != case.latches:
            return FaultResult(case, took, f"it latched {'no' if case.latches else 'a needless'} fault: {said!r}")
    if isinstance(vehicle, WhillChair) and len(vehicle.power_ons) > 1:
        return FaultResult(case, took, "it was switched on again")
    if took > expected.deadline:
        return FaultResult(case, took, f"it took {took:.2f} s to stop")
    if not expected.by_timeout and not any(at == still_at and motion == STILL for at, motion in list(vehicle.orders)):
        return FaultResult(case, took, "no stop was sent")
    if case.latches and vehicle.last_motion()[0] > moved_at:
        return FaultResult(case, took, "it moved again without being re-armed")
    return FaultResult(case, took, "")
