"""`hbci check`."""

import argparse
import textwrap
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from hbci.checkup.finding import Finding, Grade
from hbci.cli.arguments import Commands, add_command, add_settings, given
from hbci.core.errors import HbciError
from hbci.core.options import options_of
from hbci.core.settings import DEFAULT_FREQS, REST_SECONDS, DeviceSettings, InputSettings, SourceSettings

if TYPE_CHECKING:
    from hbci.core.config import RunConfig

_NAMES = ["freqs", "channels", "duration", *options_of(InputSettings, SourceSettings, DeviceSettings)]


def register(commands: Commands) -> None:
    parser = add_command(commands, "check", "list boards and ports, or test a set-up or a recording", execute)
    parser.epilog = "With no FILE, --source or --device, it lists what can be used. A device is only ever sent stop."
    parser.add_argument("file", nargs="?", type=Path, metavar="FILE", help="test a recording instead of a live source")
    parser.add_argument("--lsl", action="store_true", help="also search the network for LSL streams")
    add_settings(parser, only=_NAMES)


def execute(arguments: argparse.Namespace) -> int:
    values = given(arguments)
    if not {"file", "source", "device"} & values.keys():
        _list_choices(arguments.lsl)
        return 0

    from hbci.core.config import RunConfig

    failures, stated = 0, {name: values[name] for name in (*_NAMES, "speller") if name in values}
    for finding in _findings(RunConfig.of({"freqs": DEFAULT_FREQS} | stated), arguments.file, "freqs" in stated):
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


def _findings(config: "RunConfig", file: Path | None, has_targets: bool) -> Iterator[Finding]:
    import numpy as np

    from hbci.app.parts import adapters_for, has_eyes, source_for
    from hbci.checkup.links import check_arrivals, check_device, listen
    from hbci.checkup.signal import check_signal
    from hbci.inputs.files.reader import read_recording

    freqs, wanted = config.settings.freqs if has_targets else (), config.settings.channels
    adapters = adapters_for(config, power_on=False) if config.device and not file else []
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
    for adapter in adapters:
        yield from check_device(adapter)
