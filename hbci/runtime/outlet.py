"""Commands and decisions as Lab Streaming Layer marker streams."""

import json

from hbci.commands.types.command import STOP
from hbci.commands.types.events import Held, Reading, Released
from hbci.inputs.files.log_records import decision_record
from hbci.inputs.live.lsl import load_pylsl
from hbci.runtime.tick import Tick

RELEASED = "released"


class Outlet:
    """NAME has each command as a word, and `released` as its gaze ends. NAME-decisions has every decision as JSON."""

    def __init__(self, name: str) -> None:
        pylsl = load_pylsl()
        infos = (
            pylsl.StreamInfo(each, "Markers", 1, pylsl.IRREGULAR_RATE, pylsl.cf_string, f"hbci {each}")
            for each in (name, f"{name}-decisions")
        )
        self._commands, self._decisions = map(pylsl.StreamOutlet, infos)
        self._now, self._is_held = pylsl.local_clock, False

    def observe(self, tick: Tick) -> None:
        """Push the tick's events, each stamped with the time of the newest sample that it rests on."""
        newest = self._now() - tick.chunk.age
        for event in tick.events:
            stamp = newest - max(0.0, tick.t - event.t)
            if not isinstance(event, Reading | Held):
                self._decisions.push_sample([json.dumps(decision_record(event))], stamp)
            if command := next((command for command in tick.commands if command is event), None):
                self._commands.push_sample([command.command], stamp)
                self._is_held = command.command != STOP
            elif isinstance(event, Released):
                self._release(stamp)
        if not tick.view.armed:
            self._release(newest)

    def close(self) -> None:
        self._release(self._now())

    def _release(self, stamp: float) -> None:
        if self._is_held:
            self._commands.push_sample([RELEASED], stamp)
        self._is_held = False
