"""`hbci replay`."""

import argparse
import json
from collections import Counter, deque
from pathlib import Path

from hbci.cli.arguments import Commands, add_command, add_settings, given, merged
from hbci.commands.types.events import Commanded, Reading
from hbci.core.options import build
from hbci.core.settings import InputSettings, LabelSettings, PersonSettings, Settings
from hbci.ui.output import warn
from hbci.ui.progress import progress_bar


def register(commands: Commands) -> None:
    parser = add_command(commands, "replay", "list the commands in a recording; touches no device", execute)
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--json", action="store_true", help="print one JSON line per command, and nothing else")
    add_settings(parser, Settings, PersonSettings, InputSettings, without=["menu"])


def execute(arguments: argparse.Namespace) -> int:
    from hbci.checkup.targets import collisions
    from hbci.control.replay import replay
    from hbci.core.profile import profile_for
    from hbci.inputs.files.labels import labels_caution
    from hbci.inputs.files.log_records import PAUSE_ENDED
    from hbci.inputs.files.reader import read_recording
    from hbci.ui.wording import Narrator, timed

    with progress_bar("Reading"):
        recording = read_recording(arguments.file, build(InputSettings, merged(arguments)))
    values = given(arguments, recording.settings)
    settings = build(Settings, values)
    mismatch = labels_caution(arguments.file, recording, build(LabelSettings, values), settings.freqs)
    for caution in filter(None, (*collisions(settings.freqs, recording.fs), *recording.cautions, mismatch)):
        warn(caution)
    narrator, commands, troubles = Narrator(), 0, Counter[str]()
    pauses = deque(note for note in recording.notes if note[1].startswith(("paused:", PAUSE_ENDED)))
    with progress_bar("Replaying") as progress:
        for event in replay(recording, settings, profile_for(values)):
            while pauses and pauses[0][0] <= event.t and not arguments.json:
                print(timed(*pauses.popleft()))
            commands += isinstance(event, Commanded)
            if isinstance(event, Reading):
                progress("Replaying", event.t / recording.seconds)
                troubles.update([event.trouble] if event.trouble else [])
            elif not arguments.json:
                for line in narrator.tell([event]):
                    print(line)
            elif isinstance(event, Commanded):
                print(json.dumps({"t": event.t, "freq": event.freq, "command": event.command}))
    for trouble, steps in troubles.most_common(6):
        warn(f"no commands for {steps * settings.step:g} s: {trouble}")
    if not arguments.json:
        print(f"{commands} commands in {recording.seconds:.1f} s")
    return 0
