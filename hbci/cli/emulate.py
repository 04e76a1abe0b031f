"""`hbci emulate`."""

import argparse
import math
import time

from hbci.cli.arguments import Commands, add_command, add_settings, given, typed
from hbci.commands.types.command import STEERING
from hbci.core.errors import unknown
from hbci.core.options import flag_name, number, options_of, parse_as
from hbci.core.settings import DEFAULT_FREQS, DeviceSettings, DriveSettings, Settings

_CHAIR = {"chair_speed": "speed", "chair_turn": "turn", "chair_delay": "delay", "braking": "braking"}  # in its profile


def register(commands: Commands) -> None:
    parser = add_command(commands, "emulate", "start an emulated device or amplifier, and print what it does", execute)
    kinds = "a kind of --device, as `hbci check` lists them; rplidar; or cyton, worn by a simulated person"
    parser.add_argument("kind", metavar="KIND", help=kinds)
    where = "pty, or socket://, udp:// or ws:// with 127.0.0.1:PORT (default: a free port; a pty for cyton, rplidar)"
    parser.add_argument("--listen", metavar="WHERE", help=where)
    parser.add_argument("--duration", type=typed(number(0.01, 1e7, "s")), metavar="S", help="end after this long")
    add_settings(parser, Settings, DeviceSettings, DriveSettings, only=["freqs", *_CHAIR])


def execute(arguments: argparse.Namespace) -> int:
    from hbci.sim.catalog import EMULATORS, SENSOR_EMULATORS
    from hbci.sim.cyton import CHANNELS, FS, CytonBoard
    from hbci.sim.device import EmulatedDevice
    from hbci.sim.listener import Listener
    from hbci.sim.switches import ChairProfile, SwitchChair
    from hbci.sim.whill import WhillChair

    kind, more = arguments.kind.lower(), ""
    values = given(arguments, {"freqs": DEFAULT_FREQS, "device": f"{kind}:emulated"})
    device: EmulatedDevice | CytonBoard
    if kind == "cyton":
        from hbci.sim.person import Person, Traits
        from hbci.sim.script import Performance, endless_script

        freqs = Settings(freqs=values["freqs"]).freqs
        person = Person(freqs, fs=FS, channels=CHANNELS, traits=Traits(snr=7))  # only two electrodes are occipital
        device = CytonBoard(Performance(person, endless_script(len(freqs), 0)).take)
        named = f" --commands {','.join(STEERING)}" * (freqs == DEFAULT_FREQS)  # in place of a ready file's four
        where, use = "pty", f"--freqs {','.join(f'{freq:g}' for freq in freqs)}{named} --source brainflow:cyton"
    elif kind == "switches":
        known = options_of(DeviceSettings, DriveSettings)
        stated = {name: parse_as(name, known[name].parse, values[name]) for name in _CHAIR if name in values}
        profile = ChairProfile(**{_CHAIR[name]: value for name, value in stated.items()})
        device, where, use = SwitchChair(profile), "socket://127.0.0.1:0", f"--device {kind}"
        more = "".join(f" {flag_name(name)} {value:g}" for name, value in profile.settings.items())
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
        print(f"listening; use {use}:{listener.url}{more}", flush=True)
        while (now := time.monotonic()) - started < (arguments.duration or math.inf):
            if (doing := device.describe(now)) != said:
                print(f"{now - started:8.2f} s  {doing}", flush=True)
                said = doing
            time.sleep(0.1)
    return 0
