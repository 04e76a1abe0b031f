"""Builds a run's motion loop and speller, from its configuration and the device's capabilities."""

import math
from dataclasses import replace
from pathlib import Path

from hbci.commands.driving.policy import ROLLING_ON
from hbci.commands.geometry.home import Home
from hbci.commands.geometry.reckoning import LONGEST_COAST
from hbci.commands.menu.layout import USUAL_SECONDS, Layout, Scanning
from hbci.commands.navigation.navigator import Atlas, Navigator
from hbci.commands.safety.limits import FALSE_COMMAND_METRES, FALSE_COMMAND_RADIANS, DriveLimits, Mode, OnOff
from hbci.commands.types.command import MENU, SPELL, STEERING, STOP, Target
from hbci.commands.types.status import Capabilities, Ranging
from hbci.core.config import RunConfig
from hbci.core.errors import HbciError
from hbci.core.places_file import load_places
from hbci.core.settings import FASTEST_UNASSISTED, LATERAL, DriveSettings
from hbci.devices.adapter import Adapter, Clock
from hbci.runtime.link import Link
from hbci.runtime.motion_loop import MotionLoop
from hbci.runtime.proposer import Inline
from hbci.speller.boards import phrase_pages
from hbci.speller.words import speller_for
from hbci.speller.worker import SpellerWorker


def assemble(adapter: Adapter, config: RunConfig, clock: Clock, *, has_rider: bool = True) -> MotionLoop:
    device, link = adapter.capabilities, Link(adapter)
    limits = offered_limits(config, device)
    layout = replace(layout_for(config, device, tuple(limits)), has_rider=has_rider)
    speller = SpellerWorker(speller_for(layout, config.speller), layout, link.edit) if layout.spells else None
    first = limits.get(Mode(config.drive.mode), limits[Mode.STEP])
    places = None
    if config.places and has_rider:
        _check_can_travel(config, device, layout)
        travel = replace(config.drive, mode=Mode.ASSISTED, require_range=True).limits(config.settings.targets)
        places = navigation(load_places(Path(config.places)), travel)
    return MotionLoop(link, first, clock, layout, limits.values(), speller, places)


def navigation(home: Home, assisted: DriveLimits) -> tuple[Navigator, DriveLimits]:
    """What a motion loop needs to travel in that home."""
    assert assisted.footprint
    return Navigator(Atlas.of(home, assisted.footprint), Inline()), replace(assisted, travels=True)


def _check_can_travel(config: RunConfig, device: Capabilities, layout: Layout) -> None:
    for is_met, need in (
        (device.moves and device.arcs and not device.on_off, "a vehicle whose speed can be set, and that drives arcs"),
        (device.ranging is Ranging.LIDAR, "a lidar; add --range-sensor rplidar:PORT or ws://HOST:PORT"),
        (config.drive.footprint, "the vehicle's size in metres, such as --footprint 1.0,0.65"),
        (layout.menu is not None, "a menu; name a target menu in --commands, or add --menu"),
        (config.settings.detector not in ("keyboard", LATERAL), "a detector that can hear Stop at any moment"),
    ):
        if not is_met:
            raise HbciError(f"--places needs {need}")


def layout_for(config: RunConfig, device: Capabilities, modes: tuple[Mode, ...]) -> Layout:
    settings, has_menu = config.settings, device.moves or device.types
    if has_menu:
        settings.check_menu()
    if scanning := _scanning(config, device):
        stop = [STOP] * bool(scanning.stops)
        targets = tuple(Target(settings.freqs[scanning.chooser], name) for name in (*STEERING, MENU, *stop))
        layout = Layout(targets, len(STEERING), scanning=scanning)
    else:
        menu = settings.menu_target if has_menu else None
        layout = Layout(settings.targets, menu, settings.wake_pattern, seconds=config.seconds)
        if device.moves:
            settings.check_drives()
    spells = device.types or (device.moves and (SPELL in settings.commands or layout.menu is not None))
    phrases = phrase_pages(config.speller, config.catalogue) if layout.menu is not None else ()
    layout = replace(layout, modes=modes * device.moves, spells=spells, has_speeds=not device.on_off)
    return replace(layout, phrases=phrases, say=config.catalogue)


def _scanning(config: RunConfig, device: Capabilities) -> Scanning | None:
    """The first target chooses, and the second is Next."""
    settings = config.settings
    stops = tuple(index for index, target in enumerate(settings.targets) if target.command == STOP)
    lights = [index for index in range(len(settings.freqs)) if index not in stops]
    if not ((settings.scans and (device.moves or device.types)) or (device.types and len(lights) == 1)):
        return None
    if settings.wake:
        raise HbciError("--wake needs three targets or more; with fewer, rest and wake from the menu")
    seconds = config.seconds[lights[0]] if config.seconds else USUAL_SECONDS
    return Scanning(len(settings.freqs), lights[0], next(iter(lights[1:]), None), stops, seconds)


def offered_limits(config: RunConfig, device: Capabilities) -> dict[Mode, DriveLimits]:
    """The limits of each mode that a rider may choose: latched only if the run starts in it; scanning, only steps."""
    drive, can_assist = config.drive, device.arcs and device.ranging is Ranging.LIDAR
    if config.settings.scans:
        drive = replace(drive, mode=Mode.STEP, speed=min(drive.speed, FASTEST_UNASSISTED))
    if device.moves and device.timeout > LONGEST_COAST:
        raise HbciError(f"this vehicle coasts for {device.timeout:g} s; set its timeout to {LONGEST_COAST:g} s or less")
    if device.moves and drive.mode == Mode.ASSISTED and not can_assist:
        lidar = "a lidar; add --range-sensor rplidar:PORT or ws://HOST:PORT"
        raise HbciError(f"--mode assisted needs {lidar if device.arcs else 'a vehicle that drives arcs; use hold'}")
    drive = replace(drive, require_range=drive.require_range or device.ranging >= Ranging.AHEAD)
    modes = {Mode.HOLD, Mode.STEP, Mode(drive.mode), *[Mode.ASSISTED] * (can_assist and bool(drive.footprint))}
    modes = {Mode.STEP} if config.settings.scans else modes
    speeds = dict.fromkeys(Mode, min(drive.speed, FASTEST_UNASSISTED)) | {Mode.ASSISTED: drive.speed}
    limits = {
        mode: replace(drive, mode=mode, speed=speeds[mode]).limits(config.settings.targets) for mode in sorted(modes)
    }
    vehicle = on_off_vehicle(drive, device)
    return {mode: each.switched(vehicle) for mode, each in limits.items()} if vehicle else limits


def on_off_vehicle(drive: DriveSettings, device: Capabilities) -> OnOff | None:
    """How the vehicle moves, if it cannot slow down. Refuses a speed at which letting go early cannot keep a bound."""
    if device.unstated:
        raise HbciError(device.unstated)
    if not device.on_off:
        return None
    vehicle = OnOff(device.top, device.timeout, device.delay, drive.braking)
    top, fastest = device.top, vehicle.fastest()
    false_metres = f"a false command within {FALSE_COMMAND_METRES:g} m"
    false_turn = f"a false command within {math.degrees(FALSE_COMMAND_RADIANS):.0f}°"
    linear = min((fastest.linear, false_metres), (drive.overrun / ROLLING_ON, f"to --overrun {drive.overrun:g}"))
    rates = (
        ("--chair-speed", top.linear, "m/s", *linear),
        ("--chair-turn", top.angular, "rad/s", fastest.angular, false_turn),
    )
    too_fast = [
        (f"{flag} {rate:g} is too fast to keep {bound}", f"{math.floor(most * 100) / 100:g} {unit}")
        for flag, rate, unit, most, bound in rates
        if rate > most
    ]
    if too_fast:
        causes, highest = (" and ".join(words) for words in zip(*too_fast, strict=True))
        raise HbciError(
            f"this chair cannot slow down, so {causes}; set its own profile to {highest} or less, and measure it again"
        )
    return vehicle
