"""The part of `hbci check` that tests the devices, and asks the helper before it moves one."""

import math
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict
from typing import cast

from hbci.app.parts import adapters_for
from hbci.checkup.finding import Finding, Grade
from hbci.checkup.links import Hearing, check_device, check_ranging, explained, hear
from hbci.checkup.mounting import check_legs
from hbci.checkup.trial_move import METRES, RADIANS, Space, TrialMove, TrialMoveError
from hbci.commands.geometry.footprint import Footprint
from hbci.commands.safety.limits import DriveLimits
from hbci.commands.types.status import Ranging
from hbci.core.config import RunConfig
from hbci.core.errors import HbciError
from hbci.devices.adapter import Adapter, DeviceError, Vehicle
from hbci.devices.catalog import with_sensor
from hbci.devices.options import DeviceOptions
from hbci.runtime.assembly import on_off_vehicle
from hbci.ui.hotkeys import key_reader, on_termination


def check_rig(config: RunConfig, *, moves: bool) -> Iterator[Finding]:
    """Raise at once if the settings are wrong. Nothing is opened until the findings are asked for."""
    adapters = adapters_for(config, power_on=False) if config.device else []
    options = asdict(config.device) if config.device else {}
    is_sensor_alone = options.pop("device", "").lower() == "none" and bool(options["range_sensor"])
    if is_sensor_alone:
        adapters[0] = with_sensor(adapters[0], DeviceOptions(**options))
    if moves:
        _check_can_move(adapters, config.drive.outline())

    def findings() -> Iterator[Finding]:
        for adapter in adapters:
            has_device = not (is_sensor_alone and adapter is adapters[0])
            try:
                hearing = hear(adapter)
            except DeviceError as error:
                yield explained(
                    Grade.FAIL, "device" if has_device else "range", str(error), "check its cable and power"
                )
                continue
            found = [*check_device(hearing, adapter.capabilities)] if has_device else []
            found += _check_pace(adapter, config)
            found += check_ranging(hearing, config.drive.outline(), is_aimed=not moves)
            yield from found
            if moves and adapter is adapters[0]:
                if any(finding.grade is Grade.FAIL for finding in found):
                    yield Finding(Grade.FAIL, "move", "nothing was moved", "mend what failed above")
                else:
                    yield from _move(cast(Vehicle, adapter), hearing, config)

    return findings()


def _check_pace(adapter: Adapter, config: RunConfig) -> Iterator[Finding]:
    """Fail a chair that cannot slow down, if a run would refuse its speed."""
    if not adapter.capabilities.unstated:
        try:
            on_off_vehicle(config.drive, adapter.capabilities)
        except HbciError as error:
            yield explained(Grade.FAIL, "pace", str(error), "slow its own profile")


def _check_can_move(adapters: list[Adapter], footprint: Footprint | None) -> None:
    if not (adapters and adapters[0].capabilities.moves and adapters[0].capabilities.ranging is Ranging.LIDAR):
        raise HbciError("--move needs a vehicle in --device, and a lidar in --range-sensor")
    if adapters[0].capabilities.on_off:
        raise HbciError("--move needs a vehicle whose speed can be set; check this one's lidar by its picture instead")
    if not footprint:
        raise HbciError("--move needs the vehicle's size in metres, such as --footprint 1.0,0.65")
    if sys.stdin is None or not sys.stdin.isatty():
        raise HbciError("--move needs a helper at a terminal, to agree to it and to stop it; run it from one")


def _move(vehicle: Vehicle, hearing: Hearing, config: RunConfig) -> Iterator[Finding]:
    drive, footprint = config.drive, config.drive.outline()
    assert footprint and config.device
    space = Space(footprint, is_placed=bool(drive.lidar_at))
    limits = DriveLimits(
        speed=drive.speed, turn_speed=drive.turn_speed or math.inf, acceleration=drive.acceleration or math.inf
    )
    try:
        space.check(hearing.scans)
        if not _agrees(space):
            raise TrialMoveError("nothing was moved; answer yes to let it move")
        with _stop_request() as is_stopped, closing(vehicle):
            vehicle.open()
            legs = TrialMove(vehicle, space, limits, is_stopped).run()
        yield from check_legs(legs, space, config.device, drive)
    except (TrialMoveError, DeviceError) as error:
        yield explained(Grade.FAIL, "move", str(error), "mend that, and try again")


def _agrees(space: Space) -> bool:
    print(
        f"\nThe vehicle will slowly turn {math.degrees(RADIANS):.0f}° left, turn back, and drive {METRES:g} m forward.",
        f"Check that {space.needed:.1f} m all round the lidar is clear and level, also where the lidar cannot see.",
        "Stand outside that, with the hardware stop in reach. Enter, any other key or Ctrl-C stops it.",
        sep="\n",
    )
    print("Type yes to move: ", end="", flush=True)
    return sys.stdin.readline().strip().lower() == "yes"


@contextmanager
def _stop_request() -> Iterator[Callable[[], bool]]:
    """Whether a key has been pressed or a signal has come."""
    stop = threading.Event()

    def listen(read: Callable[[], bytes]) -> None:
        try:
            while not (stop.is_set() or read()):
                pass
        finally:
            stop.set()

    with on_termination(stop.set), key_reader() as read:
        if not read:
            raise TrialMoveError("no key could stop it; run the check in the foreground")
        listener = threading.Thread(target=listen, args=(read,), name="keys", daemon=True)
        listener.start()
        try:
            yield stop.is_set
        finally:
            stop.set()
            listener.join()
