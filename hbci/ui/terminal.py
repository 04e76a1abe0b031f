"""A live run in the terminal: plain lines, or a view that redraws itself."""

import json
import math
import re
import sys
import textwrap
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from rich.console import Console
from rich.live import Live
from rich.panel import Panel
from rich.text import Text

from hbci.commands.menu.states import Screen
from hbci.commands.types.command import STILL
from hbci.commands.types.events import Commanded, Rejected
from hbci.runtime.session import Session
from hbci.runtime.tick import Tick
from hbci.ui.demo import Demo
from hbci.ui.output import printable, unfiltered
from hbci.ui.wording import Narrator, advice, entries, labels, spelling

_QUIET_START = 3.0  # s in which a refusal to arm is only start-up
_RING_EVERY = 1.0  # s


class PlainLines:
    """`listed` has the frequencies in the order in which `targets:` gives their labels, if that is not the run's."""

    def __init__(
        self, session: Session, notices: Sequence[Callable[[], str]], quiet: bool, listed: Sequence[float] = ()
    ) -> None:
        self._session, self._notices, self._quiet, self._listed = session, notices, quiet, listed
        self._shown: object = None
        self._labels: list[str] = []
        self._narrator = Narrator()
        self._said: dict[str, str] = {}
        self._started = time.monotonic()

    def lines(self, tick: Tick) -> list[str]:
        view, layout, freqs = tick.view, self._session.loop.layout, self._session.controller.settings.freqs
        keys, screen = tick.speller, view.screen
        told = [event for event in tick.events if not (self._quiet and isinstance(event, Commanded | Rejected))]
        lines = self._narrator.tell_tick(replace(tick, events=told))
        refused = view.refusal and time.monotonic() - self._started > _QUIET_START
        is_guided = screen.screen is Screen.STOPPED or (layout.can_wake and screen.screen is not Screen.DISARMED)
        battery, lost = view.device.battery, self._session.stream_check.lost
        notices = {
            "arming": f"cannot arm: {view.refusal}" if refused else "",
            "intent": view.intent.words if view.intent and view.motion != STILL else self._said.get("intent", ""),
            "loss": f"samples are being lost ({lost} so far)" if lost else "",
            "battery": f"the battery is low: {battery}%" if battery is not None and battery < 25 else "",
            "speller": spelling(keys.text, screen, keys.groups, freqs) if keys.groups else "",
            "screen": advice(layout, view) if is_guided and not self._quiet else "",
            "menu": entries(screen, freqs) if screen.is_open else "",
            "alarm": f"ALARM: {view.alarm.notice}; press o to acknowledge" if view.alarm else "",
        }
        notices |= {str(index): notice() for index, notice in enumerate(self._notices)}
        for topic, notice in notices.items():
            gist = notice if topic in ("speller", "menu") or topic.isdigit() else re.sub(r"\d", "", notice)
            if notice and gist != self._said.get(topic):
                lines.append(f"{'':12}{notice}")
            self._said[topic] = gist
        return lines

    def print(self, tick: Tick) -> None:
        for line in (*self.lines(tick), *self._new_labels(tick)):
            print(line, flush=True)

    def _new_labels(self, tick: Tick) -> list[str]:
        shown = tick.view.screen.faces, tick.speller.groups
        if self._quiet or shown == self._shown:
            return []
        self._shown, each = shown, labels(*shown, self._session.loop.layout.say)
        by_freq = dict(zip(self._session.controller.settings.freqs, each, strict=True))
        before, self._labels = self._labels, [by_freq.get(freq, "") for freq in self._listed] or each
        return [f"{'':12}targets: {json.dumps(self._labels)}"] * (self._labels != before)


class _Bell:
    """Rings the terminal's bell for as long as an alarm lasts."""

    def __init__(self, console: Console) -> None:
        self._console, self._rung_at = console, -math.inf

    def ring(self, tick: Tick) -> None:
        if tick.view.alarm and time.monotonic() - self._rung_at > _RING_EVERY:
            self._rung_at = time.monotonic()
            self._console.bell()


@contextmanager
def watching(
    session: Session,
    *,
    headless: bool,
    demo: Demo | None,
    notices: Sequence[Callable[[], str]],
    quiet: bool,
    listed: Sequence[float] = (),
) -> Iterator[None]:
    console, plain = Console(file=unfiltered(sys.stdout)), PlainLines(session, notices, quiet, listed)
    if console.is_terminal:
        session.observers.append(_Bell(console).ring)
    if headless or not console.is_terminal:
        session.observers.append(plain.print)
        yield
        return
    recent: deque[str] = deque(maxlen=3 if demo and session.loop.layout.modes else 10)

    def keep(tick: Tick) -> None:
        for line in plain.lines(tick):  # wrapped, since the way on is often at a line's end; a demo has no room
            recent.extend(
                [line] if demo else textwrap.wrap(line, max(40, console.width - 4), subsequent_indent=" " * 12)
            )

    session.observers.append(keep)
    with Live(console=console, refresh_per_second=6, get_renderable=lambda: _view(session, list(recent), demo)):
        yield


def _view(session: Session, recent: Sequence[str], demo: Demo | None) -> Panel:
    view, reading = session.loop.view, session.reading
    state = f"STOPPED: {view.why_stopped}" if view.fault else session.controller.state.upper()
    screen, alarm = view.screen, view.alarm
    speeds = f"speed {view.motion.linear:+.2f} m/s  turn {view.motion.angular:+.2f}"
    side = [f"ALARM: {alarm.notice}" if alarm else state, speeds]
    side.append(view.intent.words if view.intent else "")
    for index, target in enumerate(session.controller.settings.targets[:8]):
        bar = "#" * round(10 * reading.evidence.levels[index]) if reading else ""
        side.append(f"{screen.faces[index].label[:12].lower():<13}{target.freq:>5g} Hz [{bar:<10}]")
    if reading:
        side += ["", f"attention: {'ok' if reading.verdict.passed else 'no'}  signal: {reading.trouble or 'ok'}"]
    battery = "" if view.device.battery is None else f"  battery {view.device.battery}%"
    side.append(f"samples lost: {session.stream_check.lost}{battery}")
    side = demo.panel(side) if demo else side
    keys = "space: stop   a: arm   d: disarm   o: silence the alarm   q: quit"
    body = Text(printable("\n".join([*side, "", *recent])), no_wrap=True, overflow="ellipsis")
    return Panel(body, title="hbci", subtitle=keys, border_style="red" if view.fault or alarm else "none")
