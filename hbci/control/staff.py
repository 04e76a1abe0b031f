"""Builds the driver, the scribe and the steward for a device, from the settings."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hbci.commands.command import SPELL
from hbci.commands.limits import Mode
from hbci.commands.menu.layout import Layout
from hbci.control.driver import Driver
from hbci.control.link import Link
from hbci.control.scribe import Scribe
from hbci.control.spelling.words import speller_for
from hbci.control.steward import Steward
from hbci.core.options import build
from hbci.core.settings import DriveSettings, Settings, SpellerSettings
from hbci.devices.adapter import Adapter, Clock, Typist


@dataclass(frozen=True)
class Staff:
    """None of their threads has started."""

    driver: Driver
    steward: Steward
    scribe: Scribe | None


def staff_for(adapter: Adapter, values: Mapping[str, Any], clock: Clock, *, has_lidar: bool) -> Staff:
    settings, link = build(Settings, values), Link(adapter)
    limits = DriveSettings.offered(values, settings.targets, has_lidar=has_lidar)
    driver = Driver(link, limits[Mode(build(DriveSettings, values).mode)], clock)
    if not (link.is_vehicle or isinstance(adapter, Typist)):
        layout = Layout(settings.targets, pattern=settings.wake_pattern, has_rider=values.get("has_rider", True))
        return Staff(driver, Steward(layout, driver, limits), None)
    settings.check_menu()
    if link.is_vehicle:
        settings.check_drives()
    menu = settings.menu_target
    spells = isinstance(adapter, Typist) or SPELL in settings.commands or menu is not None
    layout = Layout(settings.targets, menu, settings.wake_pattern, tuple(limits) * link.is_vehicle, spells)
    scribe = Scribe(speller_for(layout, build(SpellerSettings, values)), driver, link) if spells else None
    return Staff(driver, Steward(layout, driver, limits, scribe), scribe)
