"""What the page is told while there is no run: before the headset is on, or between two parts of a calibration."""

import threading
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from hbci.commands.menu.alarm import Alarm
from hbci.commands.types.catalogue import ENGLISH
from hbci.commands.types.reasons import Cause
from hbci.ui.web.pages import Page, Pages


class Lobby:
    """It outlasts the runs, so it also keeps an alarm that one of them left, and a wish to quit."""

    video = None
    logs: Path | None = None

    def __init__(self, *, can_quit: bool = False) -> None:
        self.pages, self.say, self.can_quit = Pages(needs_flicker=False), ENGLISH, can_quit
        self.waiting, self.detail = "Starting…", ""
        self.alarm: Alarm | None = None
        self.quitting = threading.Event()

    def watch(self) -> None:
        """Nothing can move."""

    def stop(self, cause: Cause = Cause.EMERGENCY_STOP) -> None:
        """The same."""

    def hear(self, page: Page, message: Mapping[str, Any]) -> None:
        if message["type"] == "acknowledge":
            self.alarm = None
        elif message["type"] == "quit" and self.can_quit:
            self.quitting.set()

    def state(self, page: Page) -> dict[str, Any]:
        alarm = self.alarm and {key: self.say(text) for key, text in asdict(self.alarm).items()}
        return {"waiting": self.say(self.waiting), "why": self.detail, "alarm": alarm, "canQuit": self.can_quit}
