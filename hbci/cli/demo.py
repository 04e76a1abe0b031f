"""`hbci demo`."""

import argparse

from hbci.cli.arguments import Commands, add_command, add_settings, build, given, typed
from hbci.errors import HbciError
from hbci.options import whole
from hbci.settings import DEFAULT_FREQS, DriveSettings, RunSettings, ScreenSettings, Settings

_DEFAULTS = {"freqs": DEFAULT_FREQS, "speed": 0.25, "turn_speed": 0.35}


def register(commands: Commands) -> None:
    parser = add_command(commands, "demo", "watch a simulated person drive an emulated wheelchair", execute)
    parser.add_argument("--seed", type=typed(whole(0, 2**32)), default=0, metavar="N", help="picks the person")
    add_settings(parser, Settings, DriveSettings, ScreenSettings, RunSettings, without=["arm"])


def execute(arguments: argparse.Namespace) -> int:
    from hbci.cli.live import LiveRun
    from hbci.control.demo import DemoWorld
    from hbci.devices.catalog import make_adapter
    from hbci.sim.listener import Listener

    values = given(arguments, _DEFAULTS) | {"arm": True}
    settings = build(Settings, values)
    if not {"forward", "left", "right"} <= {target.command for target in settings.targets}:
        raise HbciError("the demo's course needs forward, left and right; give three --freqs with those --commands")
    world = DemoWorld(settings, arguments.seed)
    with Listener(world.chair) as listener:
        with LiveRun(world.source, make_adapter(f"wheelchair:{listener.url}"), values) as live:
            live.session.observers.append(world.observe)
            status = live.run(world=world, until=lambda: world.room.finished and not live.is_watched)
    print(world.summary())
    return status
