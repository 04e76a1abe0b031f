"""Decisions in words."""

from collections.abc import Sequence

from hbci.commands.events import Commanded, Rejected, State, StateChanged
from hbci.commands.speller import Group
from hbci.control.controller import Event


class Narrator:
    """Tells the events that matter to a person, and a repeated rejection only once."""

    def __init__(self) -> None:
        self._last = ""
        self._state = State.DISARMED

    def tell(self, events: Sequence[Event]) -> list[str]:
        lines = []
        for event in events:
            words = self._words(event)
            if words and not (words == self._last and isinstance(event, Rejected)):
                lines.append(f"{event.t:8.2f} s  {words}")
                self._last = words
        return lines

    def _words(self, event: Event) -> str:
        if isinstance(event, Commanded):
            return f"command {event.command} ({event.freq:g} Hz)"
        if isinstance(event, Rejected):
            return f"held back {event.command} ({event.freq:g} Hz): {event.reason}"
        if not isinstance(event, StateChanged):
            return ""
        before, self._state = self._state, event.state
        if event.state is State.FAULTED:
            return f"STOPPED: {event.reason}"
        routine = (State.IDLE, State.VALIDATING, State.COMMANDING)
        return "" if before in routine and event.state in routine else event.reason


def spelling(text: str, groups: Sequence[Group], freqs: Sequence[float]) -> str:
    choices = [f"{freq:g} Hz [{''.join(group).replace(' ', '_')}]" for freq, group in zip(freqs, groups, strict=False)]
    return f"text {text[-60:]!r}; next: {'  '.join(choices)}"
