"""`hbci demo`."""

import argparse
from typing import Any

from hbci.cli.arguments import Commands, add_command, add_settings, given, typed
from hbci.core.errors import HbciError
from hbci.core.options import build, one_of, whole
from hbci.core.settings import DEFAULT_FREQS, DriveSettings, RunSettings, ScreenSettings, Settings, SpellerSettings

_DEFAULTS = {"speed": 0.25, "turn_speed": 0.35}


def register(commands: Commands) -> None:
    parser = add_command(commands, "demo", "watch a simulated person drive or spell; needs nothing", execute)
    shows = typed(one_of("wheelchair", "robot", "speller"))
    parser.add_argument("--show", type=shows, default="wheelchair", metavar="KIND", help="wheelchair, robot or speller")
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
    freqs = (*DEFAULT_FREQS, 13.0) if arguments.show == "speller" else DEFAULT_FREQS
    values = {"freqs": freqs} | given(arguments, _DEFAULTS) | {"arm": True, "learn": False}
    world = _world(arguments, values)

    from hbci.console.live import LiveRun
    from hbci.devices.catalog import make_adapter
    from hbci.sim.listener import Listener

    room = None if arguments.show == "speller" else world  # only a ride has a map to show
    with Listener(world.device) as listener:
        with LiveRun(world.source, make_adapter(f"{arguments.show}:{listener.url}"), values) as live:
            live.session.observers.append(world.observe)
            status = live.run(world=room, until=lambda: world.finished and not live.is_watched)
    print(world.summary())
    return status


def _world(arguments: argparse.Namespace, values: dict[str, Any]) -> Any:
    from hbci.demo.driving import DemoWorld
    from hbci.demo.rehearsal import simulated_profile
    from hbci.demo.spelling import SpellingWorld

    settings = build(Settings, values)
    if arguments.show != "speller":
        if not {"forward", "left", "right"} <= {target.command for target in settings.targets}:
            raise HbciError("the demo's course needs forward, left and right; give three --freqs with those --commands")
        return DemoWorld(settings, arguments.seed, arguments.show)
    if settings.detector == "keyboard":
        print("calibrating the simulated person", flush=True)
        values["logged_profile"] = simulated_profile(settings, arguments.seed).as_json()
    return SpellingWorld(settings, arguments.seed, arguments.say.lower())
