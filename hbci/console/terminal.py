"""A live run in the terminal: plain lines, or a view that redraws itself."""

import sys
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.panel import Panel
from rich.text import Text

from hbci.commands.command import STILL, STOP
from hbci.commands.events import Commanded, Event, Rejected
from hbci.console.floor_map import ROWS, floor_map
from hbci.console.output import printable, unfiltered
from hbci.console.wording import Narrator, spelling
from hbci.control.session import Session
from hbci.control.turn import Turn
from hbci.demo.driving import DemoWorld

_QUIET_START = 3.0  # s in which a refusal to arm is only start-up


class PlainLines:
    def __init__(self, session: Session, notices: Sequence[Callable[[], str]], quiet: bool) -> None:
        self._session, self._notices, self._quiet = session, notices, quiet
        self._narrator = Narrator()
        self._said: dict[str, str] = {}
        self._started = time.monotonic()

    def lines(self, events: Sequence[Event]) -> list[str]:
        view, keys = self._session.driver.view, self._session.speller()
        lines = self._narrator.tell([e for e in events if not (self._quiet and isinstance(e, Commanded | Rejected))])
        refused = view.refusal and not view.armed and time.monotonic() - self._started > _QUIET_START
        choices = [target.freq for target in self._session.controller.settings.targets if target.command != STOP]
        battery = view.device.battery
        notices = {
            "arming": f"cannot arm: {view.refusal}" if refused else "",
            "pause": f"paused: {view.held_back}" if view.armed and view.held_back else "",
            "intent": view.intent.words if view.intent and view.motion != STILL else self._said.get("intent", ""),
            "loss": f"samples are being lost ({self._session.stream_check.lost} so far)"
            if self._session.stream_check.lost
            else "",
            "battery": f"the battery is low: {battery}%" if battery is not None and battery < 25 else "",
            "speller": spelling(keys.text, keys.groups, choices) if keys.groups else "",
        }
        notices |= {str(index): notice() for index, notice in enumerate(self._notices)}
        for topic, notice in notices.items():
            gist = notice if topic == "speller" or topic.isdigit() else "".join(c for c in notice if not c.isdigit())
            if notice and gist != self._said.get(topic):
                lines.append(f"{'':12}{notice}")
            self._said[topic] = gist
        return lines

    def print(self, turn: Turn) -> None:
        for line in self.lines(turn.events):
            print(line, flush=True)


@contextmanager
def watching(
    session: Session, *, headless: bool, world: DemoWorld | None, notices: Sequence[Callable[[], str]], quiet: bool
) -> Iterator[None]:
    console, plain = Console(file=unfiltered(sys.stdout)), PlainLines(session, notices, quiet)
    if headless or not console.is_terminal:
        session.observers.append(plain.print)
        yield
        return
    recent: deque[str] = deque(maxlen=3 if world else 10)
    session.observers.append(lambda turn: recent.extend(plain.lines(turn.events)))
    with Live(console=console, refresh_per_second=6, get_renderable=lambda: _view(session, list(recent), world)):
        yield


def _view(session: Session, recent: Sequence[str], world: DemoWorld | None) -> Panel:
    view, reading = session.driver.view, session.reading
    state = f"STOPPED: {view.fault}" if view.fault else session.controller.state.upper()
    side = [state, f"speed {view.motion.linear:+.2f} m/s  turn {view.motion.angular:+.2f}"]
    side.append(view.intent.words if view.intent else "")
    for index, target in enumerate(session.controller.settings.targets[:8]):
        bar = "#" * round(10 * reading.evidence.levels[index]) if reading else ""
        side.append(f"{target.command:<8}{target.freq:>5g} Hz [{bar:<10}]")
    if reading:
        side += ["", f"attention: {'ok' if reading.verdict.passed else 'no'}  signal: {reading.trouble or 'ok'}"]
    battery = "" if view.device.battery is None else f"  battery {view.device.battery}%"
    side.append(f"samples lost: {session.stream_check.lost}{battery}")
    if world:
        side += ["", f"driving: {world.ride.name}", f"the person wants: {world.wish or 'nothing'}"]
        side = [f"{row}  {beside}" for row, beside in zip(floor_map(world.ride), side + [""] * ROWS, strict=False)]
        side += [f"{ride.name}: {ride.result}" for ride in world.rides.values()]
    keys = "space: stop   a: arm   d: disarm   q: quit"
    body = Text(printable("\n".join([*side, "", *recent])), no_wrap=True, overflow="ellipsis")
    return Panel(body, title="hbci", subtitle=keys, border_style="red" if view.fault else "none")
