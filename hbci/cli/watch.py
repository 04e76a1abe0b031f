"""`hbci monitor`."""

import argparse
import json

from hbci.cli.arguments import Commands, add_command, add_settings, given
from hbci.commands.types.events import Reading
from hbci.core.errors import HbciError
from hbci.core.options import options_of, require
from hbci.core.settings import DriveSettings, Settings, SourceSettings


def register(commands: Commands) -> None:
    parser = add_command(commands, "monitor", "stream the attention state, with no device attached", execute)
    parser.epilog = "By default it uses the profile's targets and trained gates; with no profile, the alert gate."
    parser.add_argument("--json", action="store_true", help="print a JSON line for every step, not just each change")
    names = "freqs gate channels profile fs montage gaze stream board source board_options duration"
    add_settings(parser, only=names.split())


def execute(arguments: argparse.Namespace) -> int:
    import time
    from contextlib import closing

    from hbci.app.parts import source_for
    from hbci.control.controller import controller_for
    from hbci.core.config import RunConfig
    from hbci.core.profile import profile_for
    from hbci.gates.trained.catalog import TRAINED

    values, said = given(arguments), ""
    if profile := profile_for(values):
        trained = [name for name, (system, _) in TRAINED.items() if name == system in profile.parts]
        values = {"freqs": profile.freqs, "gate": "+".join(trained) or "alert"} | values
    require(values, Settings, SourceSettings)
    config = RunConfig.of(values, detector="fft", learn=False, **dict.fromkeys(options_of(DriveSettings)))
    settings, seconds = config.settings, config.run.duration
    with closing(source_for(config)) as source:
        stream, started = source.open(), time.monotonic()
        controller = controller_for(settings, stream, profile)
        heard_at = started
        while not source.finished and (seconds is None or time.monotonic() - started < seconds):
            chunk = source.read()
            heard_at = time.monotonic() if chunk.samples.size else heard_at
            if time.monotonic() - heard_at > 5:
                raise HbciError("no EEG for 5 s; check the amplifier with `hbci check`")
            for reading in (event for event in controller.feed(chunk.samples) if isinstance(event, Reading)):
                attended = [
                    f for i, f in enumerate(settings.freqs) if not (reading.trouble or reading.verdict.against(i))
                ]
                reason = "" if attended else reading.trouble or reading.verdict.objection
                if arguments.json:
                    line = {"t": reading.t, "attending": bool(attended), "freqs": attended, "reason": reason}
                    print(json.dumps(line), flush=True)
                elif (words := f"not attending: {reason}" if reason else "attending") != said:
                    print(f"{reading.t:8.2f} s  {(said := words)}", flush=True)
            time.sleep(0.02)
    return 0
