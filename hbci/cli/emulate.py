"""`hbci emulate`."""

import argparse
import time

from hbci.cli.arguments import Commands, add_command, typed
from hbci.errors import unknown
from hbci.options import number


def register(commands: Commands) -> None:
    parser = add_command(commands, "emulate", "start an emulated device, and print what it does", execute)
    parser.add_argument("kind", metavar="KIND", help="wheelchair, robot or speller")
    parser.add_argument(
        "--listen",
        metavar="WHERE",
        help="pty, socket://127.0.0.1:PORT or udp://127.0.0.1:PORT (default: any free port)",
    )
    parser.add_argument("--duration", type=typed(number(0.01, 1e7, "s")), metavar="S", help="end after this long")


def execute(arguments: argparse.Namespace) -> int:
    from hbci.sim.catalog import EMULATORS
    from hbci.sim.listener import Listener

    kind = arguments.kind.lower()
    if kind not in EMULATORS:
        raise unknown("device", kind, EMULATORS)
    device, started, said = EMULATORS[kind](), time.monotonic(), ""
    with Listener(device, arguments.listen or "socket://127.0.0.1:0") as listener:
        print(f"listening; use --device {kind}:{listener.url}", flush=True)
        while (now := time.monotonic()) - started < (arguments.duration or float("inf")):
            if (doing := device.describe(now)) != said:
                print(f"{now - started:8.2f} s  {doing}", flush=True)
                said = doing
            time.sleep(0.1)
    return 0
