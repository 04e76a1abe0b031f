"""`hbci demo`."""

import argparse
from contextlib import ExitStack
from typing import Any

from hbci.cli.arguments import Commands, add_command, add_settings, given, merged, typed
from hbci.commands.safety.limits import Mode
from hbci.core.errors import HbciError
from hbci.core.options import build, one_of, whole
from hbci.core.settings import (
    DEFAULT_FREQS,
    MENU_TARGETS,
    DriveSettings,
    RunSettings,
    ScreenSettings,
    Settings,
    SpellerSettings,
    listed,
)
from hbci.devices.options import DeviceOptions

_DEFAULTS: dict[str, Any] = {"speed": 0.5, "turn_speed": 0.6, "footprint": (1.0, 0.65)}


def register(commands: Commands) -> None:
    parser = add_command(commands, "demo", "watch a simulated person drive or spell; needs nothing", execute)
    shows = typed(one_of("wheelchair", "robot", "speller"))
    parser.add_argument("--show", type=shows, default="wheelchair", metavar="KIND", help="wheelchair, robot or speller")
    parser.add_argument("--tour", action="store_true", help="the person tries everything in the menu, with no hands")
    parser.add_argument("--say", default="hello, i can talk.", metavar="TEXT", help="what the person spells")
    parser.add_argument("--seed", type=typed(whole(0, 2**32)), default=0, metavar="N", help="picks the person")
    add_settings(
        parser,
        Settings,
        DriveSettings,
        SpellerSettings,
        ScreenSettings,
        RunSettings,
        without=["arm", "speller", "learn"],
    )


def execute(arguments: argparse.Namespace) -> int:
    stated = merged(arguments)
    has_four = arguments.show == "speller" or len(listed(stated, "commands")) == 4
    freqs = MENU_TARGETS["freqs"] if has_four else DEFAULT_FREQS
    has_own_targets = stated.keys() & {"freqs", "commands", "phases", "keys", "menu", "detector", "wake"}
    defaults = _DEFAULTS if has_own_targets else _DEFAULTS | MENU_TARGETS
    values = {"freqs": freqs} | given(arguments, defaults) | {"arm": True, "learn": False}
    with ExitStack() as stack:
        status, summary = (_spell if arguments.show == "speller" else _ride)(arguments, values, stack)
    print(summary)
    return status


def _ride(arguments: argparse.Namespace, values: dict[str, Any], stack: ExitStack) -> tuple[int, str]:
    settings = build(Settings, values)
    settings.check_drives(steers=True)
    if arguments.tour and settings.menu_target is None:
        raise HbciError("--tour needs a menu; name a target menu in --commands, or add --menu")
    modes = [values["mode"]] if "mode" in values else [Mode.ASSISTED, Mode.HOLD]
    limits = [build(DriveSettings, values | {"mode": mode}).limits(settings.targets) for mode in modes]

    from hbci.app.live import LiveRun
    from hbci.demo.driving import DemoWorld
    from hbci.demo.touring import DropoutSource
    from hbci.devices.catalog import make_adapter
    from hbci.sim.listener import Listener
    from hbci.sim.tasks import Tour, whole_tour

    tour = Tour(whole_tour(arguments.say.lower()), arguments.say.lower()) if arguments.tour else None
    world = DemoWorld(settings, {each.mode: each for each in limits}, arguments.seed, arguments.show, tour)
    chair, lidar = (stack.enter_context(Listener(device)) for device in (world.device, world.lidar))
    values = values | {"mode": modes[0], "range_sensor": f"rplidar:{lidar.url}"}
    adapter = make_adapter(f"{arguments.show}:{chair.url}", DeviceOptions(range_sensor=values["range_sensor"]))
    source = DropoutSource(world.source, lambda: tour) if tour else world.source
    live = stack.enter_context(LiveRun(source, adapter, values, is_demo=True))
    live.session.observers.append(world.observe)
    world.on_mode = live.session.loop.drive_in
    return live.run(world=world, until=lambda: world.finished and not live.is_watched), world.summary()


def _spell(arguments: argparse.Namespace, values: dict[str, Any], stack: ExitStack) -> tuple[int, str]:
    from hbci.app.live import LiveRun
    from hbci.demo.rehearsal import simulated_profile
    from hbci.demo.spelling import SpellingWorld
    from hbci.devices.catalog import make_adapter
    from hbci.sim.listener import Listener

    settings = build(Settings, values)
    if settings.detector == "keyboard":
        print("calibrating the simulated person", flush=True)
        values["logged_profile"] = simulated_profile(settings, arguments.seed).as_json()
    world = SpellingWorld(settings, arguments.seed, arguments.say.lower())
    listener = stack.enter_context(Listener(world.device))
    live = stack.enter_context(LiveRun(world.source, make_adapter(f"speller:{listener.url}"), values, is_demo=True))
    live.session.observers.append(world.observe)
    return live.run(until=lambda: world.finished and not live.is_watched), world.summary()
