"""`hbci emulate`."""

import argparse
import math
import time

from hbci.cli.arguments import Commands, add_command, add_settings, given, typed
from hbci.commands.types.command import STEERING
from hbci.core.errors import unknown
from hbci.core.options import number
from hbci.core.settings import DEFAULT_FREQS, Settings


def register(commands: Commands) -> None:
    parser = add_command(commands, "emulate", "start an emulated device or amplifier, and print what it does", execute)
    kinds = "a kind of --device, as `hbci check` lists them; rplidar; or cyton, worn by a simulated person"
    parser.add_argument("kind", metavar="KIND", help=kinds)
    where = "pty, or socket://, udp:// or ws:// with 127.0.0.1:PORT (default: a free port; a pty for cyton, rplidar)"
    parser.add_argument("--listen", metavar="WHERE", help=where)
    parser.add_argument("--duration", type=typed(number(0.01, 1e7, "s")), metavar="S", help="end after this long")
    add_settings(parser, Settings, only=["freqs"])


def execute(arguments: argparse.Namespace) -> int:
    from hbci.sim.catalog import EMULATORS, SENSOR_EMULATORS
    from hbci.sim.cyton import CHANNELS, FS, CytonBoard
    from hbci.sim.device import EmulatedDevice
    from hbci.sim.listener import Listener
    from hbci.sim.whill import WhillChair

    kind, values = arguments.kind.lower(), given(arguments, {"freqs": DEFAULT_FREQS})
    device: EmulatedDevice | CytonBoard
    if kind == "cyton":
        from hbci.sim.person import Person, Traits
        from hbci.sim.script import Performance, endless_script

        freqs = Settings(freqs=values["freqs"]).freqs
        person = Person(freqs, fs=FS, channels=CHANNELS, traits=Traits(snr=7))  # only two electrodes are occipital
        device = CytonBoard(Performance(person, endless_script(len(freqs), 0)).take)
        named = f" --commands {','.join(STEERING)}" * (freqs == DEFAULT_FREQS)  # in place of a ready file's four
        where, use = "pty", f"--freqs {','.join(f'{freq:g}' for freq in freqs)}{named} --source brainflow:cyton"
    elif kind in EMULATORS:
        device, where, use = EMULATORS[kind](), "socket://127.0.0.1:0", f"--device {kind}"
        if isinstance(device, WhillChair):  # nobody can switch it on by hand, as `hbci check` would ask
            device.powered = True
    elif kind in SENSOR_EMULATORS:
        device, where, use = SENSOR_EMULATORS[kind](), "pty", f"--range-sensor {kind}"
    else:
        raise unknown("kind", kind, [*EMULATORS, *SENSOR_EMULATORS, "cyton"])
    started, said = time.monotonic(), ""
    with Listener(device, arguments.listen or where) as listener:
        print(f"listening; use {use}:{listener.url}", flush=True)
        while (now := time.monotonic()) - started < (arguments.duration or math.inf):
            if (doing := device.describe(now)) != said:
                print(f"{now - started:8.2f} s  {doing}", flush=True)
                said = doing
            time.sleep(0.1)
    return 0
