"""`hbci check`."""

import argparse
import textwrap
from collections.abc import Iterator
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

from hbci.checkup.finding import Finding, Grade
from hbci.cli.arguments import Commands, add_command, add_settings, given
from hbci.core.errors import HbciError
from hbci.core.options import options_of
from hbci.core.settings import DEFAULT_FREQS, REST_SECONDS, DeviceSettings, InputSettings, SourceSettings

if TYPE_CHECKING:
    from hbci.core.config import RunConfig

_NAMES = ["freqs", "channels", "duration", "footprint", "pivot", "lidar_at"]
_NAMES += options_of(InputSettings, SourceSettings, DeviceSettings)
_FOR_MOVING = ["speed", "turn_speed", "braking"]


def register(commands: Commands) -> None:
    parser = add_command(commands, "check", "list boards and ports, or test a set-up or a recording", execute)
    parser.epilog = "With nothing to test, it lists what can be used. Without --move, a device is only ever sent stop."
    parser.add_argument("file", nargs="?", type=Path, metavar="FILE", help="test a recording instead of a live source")
    parser.add_argument("--lsl", action="store_true", help="also search the network for LSL streams")
    words = "after asking, move the vehicle a little, to measure the lidar's mounting and the vehicle's response"
    parser.add_argument("--move", action="store_true", help=words)
    add_settings(parser, only=[*_NAMES, *_FOR_MOVING])


def execute(arguments: argparse.Namespace) -> int:
    values = given(arguments)
    if not {"file", "source", "device", "range_sensor"} & values.keys() and not arguments.move:
        _list_choices(arguments.lsl)
        return 0

    from hbci.cli.check_rig import check_rig
    from hbci.core.config import RunConfig

    moves = arguments.move and not arguments.file
    names = [*_NAMES, "speller", "braking", "overrun", *([*_FOR_MOVING, "mode", "acceleration"] if moves else [])]
    failures, stated = 0, {name: values[name] for name in names if name in values}
    no_device = {"device": "none"} if "range_sensor" in stated else {}
    config = RunConfig.of({"freqs": DEFAULT_FREQS} | no_device | stated)
    rig = [] if arguments.file else check_rig(config, moves=moves)
    for finding in chain(_check_eeg(config, arguments.file, "freqs" in stated), rig):
        print(finding, flush=True)
        failures += finding.grade is Grade.FAIL
    print(f"{failures} failed" if failures else "ready")
    return 1 if failures else 0


def _list_choices(lsl: bool) -> None:
    from serial.tools.list_ports import comports

    from hbci.devices.catalog import KINDS, LOCAL_KINDS
    from hbci.inputs.boards import BOARDS
    from hbci.inputs.live.lsl import load_pylsl

    print("Serial ports", *([f"  {port.device}  {port.description}" for port in comports()] or ["  none"]), sep="\n")
    for title, names in (
        ("Boards, for --source brainflow:BOARD[:PORT]", BOARDS),
        ("Kinds, for --device KIND:URL", KINDS | LOCAL_KINDS),
    ):
        print(title, textwrap.indent(textwrap.fill(", ".join(names), 100, break_on_hyphens=False), "  "), sep="\n")
    if lsl:
        streams = [
            f"  {s.name()}  {s.type()}, {s.channel_count()} at {s.nominal_srate():g} Hz"
            for s in load_pylsl().resolve_streams(2)
        ]
        print("LSL streams, for --source lsl:NAME", *(streams or ["  none"]), sep="\n")
    print("To test a set-up, give --source, --device and --freqs, or --config.")


def _check_eeg(config: "RunConfig", file: Path | None, has_targets: bool) -> Iterator[Finding]:
    import numpy as np

    from hbci.app.parts import has_eyes, source_for
    from hbci.checkup.links import check_arrivals, listen
    from hbci.checkup.signal import check_signal
    from hbci.inputs.files.reader import read_recording

    freqs, wanted = config.settings.freqs if has_targets else (), config.settings.channels
    if file:
        recording = read_recording(file, config.inputs)
        yield from (Finding(Grade.WARN, "file", *doubt.split("; ", 1)) for doubt in recording.doubts)
        yield from check_signal(recording.chunks(), recording.stream, wanted, freqs, may_hold_gazes=True)
    elif config.source:
        seconds = config.run.duration or REST_SECONDS
        with closing(source_for(config)) as source:
            try:
                stream = source.open()
            except HbciError as error:
                yield Finding(Grade.FAIL, "source", *str(error).split("; ", 1))
            else:
                print(f"listening for {seconds:g} s; sit still with the eyes open and the targets off", flush=True)
                arrivals = listen(source, seconds)
                yield from check_arrivals(arrivals, stream.fs)
                if chunks := [chunk.samples for _, chunk in arrivals[:-1]]:
                    yield from check_signal(
                        [np.hstack(chunks)], stream, wanted, freqs, may_hold_gazes=not has_eyes(source)
                    )
