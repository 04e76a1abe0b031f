"""Builds the driver, the scribe and the steward for a device, from the settings."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hbci.commands.menu.layout import Layout
from hbci.commands.safety.limits import Mode
from hbci.commands.types.command import SPELL
from hbci.core.options import build
from hbci.core.settings import DriveSettings, Settings, SpellerSettings
from hbci.devices.adapter import Adapter, Clock, Typist
from hbci.runtime.link import Link
from hbci.runtime.menu_controller import MenuController
from hbci.runtime.motion_loop import MotionLoop
from hbci.speller.words import speller_for
from hbci.speller.worker import SpellerWorker


@dataclass(frozen=True)
class Runtime:
    """None of their threads has started."""

    loop: MotionLoop
    menu: MenuController
    speller_worker: SpellerWorker | None


def assemble(adapter: Adapter, values: Mapping[str, Any], clock: Clock, *, has_lidar: bool) -> Runtime:
    settings, link = build(Settings, values), Link(adapter)
    limits = DriveSettings.offered(values, settings.targets, has_lidar=has_lidar)
    loop = MotionLoop(link, limits[Mode(build(DriveSettings, values).mode)], clock)
    if not (link.is_vehicle or isinstance(adapter, Typist)):
        layout = Layout(settings.targets, pattern=settings.wake_pattern, has_rider=values.get("has_rider", True))
        return Runtime(loop, MenuController(layout, loop, limits), None)
    settings.check_menu()
    if link.is_vehicle:
        settings.check_drives()
    menu = settings.menu_target
    spells = isinstance(adapter, Typist) or SPELL in settings.commands or menu is not None
    layout = Layout(settings.targets, menu, settings.wake_pattern, tuple(limits) * link.is_vehicle, spells)
    speller_worker = SpellerWorker(speller_for(layout, build(SpellerSettings, values)), loop, link) if spells else None
    return Runtime(loop, MenuController(layout, loop, limits, speller_worker), speller_worker)
