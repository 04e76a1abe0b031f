"""Builds the driver, the scribe and the steward for a device, from the settings."""

from collections.abc import Mapping
from typing import Any

from hbci.commands.menu.layout import Layout
from hbci.commands.safety.limits import Mode
from hbci.commands.types.command import SPELL
from hbci.core.options import build
from hbci.core.settings import DriveSettings, Settings, SpellerSettings
from hbci.devices.adapter import Adapter, Clock, Typist
from hbci.runtime.link import Link
from hbci.runtime.motion_loop import MotionLoop
from hbci.speller.words import speller_for
from hbci.speller.worker import SpellerWorker


def assemble(adapter: Adapter, values: Mapping[str, Any], clock: Clock, *, has_lidar: bool) -> MotionLoop:
    settings, link = build(Settings, values), Link(adapter)
    limits = DriveSettings.offered(values, settings.targets, has_lidar=has_lidar)
    first = limits[Mode(build(DriveSettings, values).mode)]
    if not (link.is_vehicle or isinstance(adapter, Typist)):
        layout = Layout(settings.targets, pattern=settings.wake_pattern, has_rider=values.get("has_rider", True))
        return MotionLoop(link, first, clock, layout)
    settings.check_menu()
    if link.is_vehicle:
        settings.check_drives()
    menu = settings.menu_target
    spells = isinstance(adapter, Typist) or SPELL in settings.commands or menu is not None
    layout = Layout(settings.targets, menu, settings.wake_pattern, tuple(limits) * link.is_vehicle, spells)
    speller = SpellerWorker(speller_for(layout, build(SpellerSettings, values)), layout, link.edit) if spells else None
    return MotionLoop(link, first, clock, layout, limits.values(), speller)
