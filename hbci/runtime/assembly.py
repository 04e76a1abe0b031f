"""Builds a run's motion loop and speller, from its configuration and the device's capabilities."""

from dataclasses import replace

from hbci.commands.geometry.reckoning import LONGEST_COAST
from hbci.commands.menu.layout import Layout
from hbci.commands.safety.limits import DriveLimits, Mode
from hbci.commands.types.command import SPELL
from hbci.commands.types.status import Capabilities, Ranging
from hbci.core.config import RunConfig
from hbci.core.errors import HbciError
from hbci.core.settings import FASTEST_UNASSISTED
from hbci.devices.adapter import Adapter, Clock
from hbci.runtime.link import Link
from hbci.runtime.motion_loop import MotionLoop
from hbci.speller.words import speller_for
from hbci.speller.worker import SpellerWorker


def assemble(adapter: Adapter, config: RunConfig, clock: Clock, *, has_rider: bool = True) -> MotionLoop:
    settings, device = config.settings, adapter.capabilities
    limits, has_menu = offered_limits(config, device), device.moves or device.types
    if has_menu:
        settings.check_menu()
    if device.moves:
        settings.check_drives()
    menu = settings.menu_target if has_menu else None
    spells = device.types or (device.moves and (SPELL in settings.commands or menu is not None))
    layout = Layout(settings.targets, menu, settings.wake_pattern, tuple(limits) * device.moves, spells, has_rider)
    link = Link(adapter)
    speller = SpellerWorker(speller_for(layout, config.speller), layout, link.edit) if spells else None
    return MotionLoop(link, limits[Mode(config.drive.mode)], clock, layout, limits.values(), speller)


def offered_limits(config: RunConfig, device: Capabilities) -> dict[Mode, DriveLimits]:
    """The limits of each mode that a rider may choose. Latched is among them only if the run starts in it."""
    drive, can_assist = config.drive, device.arcs and device.ranging is Ranging.LIDAR
    if device.moves and device.timeout > LONGEST_COAST:
        raise HbciError(f"this vehicle coasts for {device.timeout:g} s; set its timeout to {LONGEST_COAST:g} s or less")
    if device.moves and drive.mode == Mode.ASSISTED and not can_assist:
        lidar = "a lidar; add --range-sensor rplidar:PORT or ws://HOST:PORT"
        raise HbciError(f"--mode assisted needs {lidar if device.arcs else 'a vehicle that drives arcs; use hold'}")
    drive = replace(drive, require_range=drive.require_range or device.ranging >= Ranging.AHEAD)
    modes = {Mode.HOLD, Mode.STEP, Mode(drive.mode), *[Mode.ASSISTED] * (can_assist and bool(drive.footprint))}
    speeds = dict.fromkeys(Mode, min(drive.speed, FASTEST_UNASSISTED)) | {Mode.ASSISTED: drive.speed}
    return {
        mode: replace(drive, mode=mode, speed=speeds[mode]).limits(config.settings.targets) for mode in sorted(modes)
    }
