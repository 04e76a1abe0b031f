"""`python tests/passengers.py FOLDER` counts the journeys that start on each real data set's idle EEG."""

import sys
from collections import Counter
from pathlib import Path

from idling import joined, pieces_of
from rests import FREQS

from hbci import Controller, Reading
from hbci.bench.cases import find_cases
from hbci.bench.menu.idling import IdlePassenger
from hbci.commands.menu.states import Screen
from hbci.commands.safety.limits import Mode
from hbci.commands.types.status import Capabilities
from hbci.core.config import RunConfig
from hbci.runtime.assembly import layout_for


def false_journeys(folder):
    """The count, and the idle minutes. Each recording's rests are joined, and heard from three screens."""
    counts, freqs = Counter(), FREQS[folder.name]
    commands = ("forward", "left", "right", "menu", "back")[: len(freqs)]
    config = RunConfig.of(freqs=freqs, commands=commands, menu=True, language="off")
    layout = layout_for(config, Capabilities(moves=True), (Mode.HOLD,))
    for case in find_cases([folder], {}):
        recording, spans = case.load()
        idle = [span for span in spans if span.freq is None and span.duration > 1]
        rest = joined(pieces_of(recording.read(0, recording.length), recording.fs, idle))
        counts["minutes"] += rest.shape[1] / recording.fs / 60
        riders = [
            IdlePassenger(config.settings, layout, start, counts) for start in (Screen.DRIVE, Screen.REST, Screen.MENU)
        ]
        for event in Controller(config.settings, fs=recording.fs, channels=recording.channels).feed(rest):
            for rider in riders if isinstance(event, Reading) else ():
                rider.hear(event)
    return counts["journeys"], counts["minutes"]


if __name__ == "__main__":
    for name in FREQS:
        print("{}: {} journeys in {:.0f} minutes".format(name, *false_journeys(Path(sys.argv[1]) / name)), flush=True)
