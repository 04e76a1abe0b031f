"""`hbci teach`."""

import argparse
import math
import threading
import time
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from hbci.cli.arguments import Commands, add_command, add_settings, given
from hbci.core.errors import HbciError
from hbci.core.options import build
from hbci.core.saving import check_writable
from hbci.core.settings import DeviceSettings, DriveSettings, PlaceSettings
from hbci.ui.output import warn

if TYPE_CHECKING:
    from hbci.commands.geometry.teaching import Teaching
    from hbci.commands.safety.limits import DriveLimits
    from hbci.devices.adapter import Adapter

_TICK, _FIRST_SCAN = 0.02, 20.0  # s; and s for which a first usable scan is waited for


def register(commands: Commands) -> None:
    parser = add_command(commands, "teach", "learn the way between two places while a helper drives", execute)
    parser.add_argument("--from", dest="start", required=True, metavar="PLACE", help="where the chair is now")
    parser.add_argument("--to", dest="end", required=True, metavar="PLACE", help="where the helper will drive it")
    add_settings(parser, PlaceSettings, DeviceSettings, DriveSettings)
    parser.show_only("start end places config device range_sensor footprint pivot lidar_at")


def execute(arguments: argparse.Namespace) -> int:
    values = given(arguments)
    file, device, drive = (
        build(PlaceSettings, values).places,
        build(DeviceSettings, values),
        build(DriveSettings, values),
    )
    if not file:
        raise HbciError("--places FILE is needed: where to keep the places, such as home.places")

    from dataclasses import asdict

    from hbci.commands.geometry.footprint import USUAL_CHAIR
    from hbci.commands.geometry.teaching import TeachingError
    from hbci.commands.safety.limits import DriveLimits
    from hbci.commands.types.status import Ranging
    from hbci.core.places_file import load_places
    from hbci.devices.adapter import DeviceError
    from hbci.devices.catalog import make_adapter
    from hbci.devices.options import DeviceOptions
    from hbci.runtime.places import keep_route, teaching_for
    from hbci.ui.hotkeys import on_termination

    path, options, footprint = Path(file), asdict(device), drive.outline()
    teaching = teaching_for(arguments.start, arguments.end, footprint or USUAL_CHAIR)
    load_places(path)
    check_writable(path)
    adapter = make_adapter(options.pop("device"), DeviceOptions(**options, power_on=False))
    if not (adapter.capabilities.moves and adapter.capabilities.ranging is Ranging.LIDAR):
        raise HbciError("teaching needs a vehicle in --device, and a lidar in --range-sensor")
    if not footprint:
        warn("with no --footprint, the chair is taken to turn about its lidar; give the run's --config")
    done = threading.Event()
    with on_termination(done.set):  # to the end, so that a second Ctrl-C cannot lose the route
        with closing(adapter):
            adapter.open()
            try:
                _listen(adapter, teaching, DriveLimits(footprint=footprint), done)
            except DeviceError as error:  # which is no loss if the chair was parked and then switched off
                warn(str(error))
                teaching.note(teaching.newest, math.inf)
        try:
            print(keep_route(path, teaching)[1])
        except TeachingError as error:
            raise HbciError(f"the route was not kept, and {path} is unchanged: {error}") from None
    return 0


def _listen(adapter: "Adapter", teaching: "Teaching", limits: "DriveLimits", done: threading.Event) -> None:
    """It sends nothing, since even a stop would take some chairs from their joystick."""
    from hbci.commands.safety.collision_monitor import CollisionMonitor

    monitor, opened_at, said = CollisionMonitor(limits), time.monotonic(), -1
    monitor.localizer.is_hand_driven = True
    while not (done.wait(_TICK) or teaching.is_broken):
        monitor.note_device(adapter.poll(), now := time.monotonic())
        teaching.note(monitor.localizer.sighting, now)
        if not teaching.has_begun and now - opened_at > _FIRST_SCAN:
            return
        if teaching.has_begun and int(teaching.metres) > said:
            start = f"listening: drive to {teaching.ends[1]}, park as the rider will want, and press Ctrl-C"
            print(start if said < 0 else f"{int(teaching.metres)} m", flush=True)
            said = int(teaching.metres)
