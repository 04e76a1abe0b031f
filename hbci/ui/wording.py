"""Decisions in words."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING

from hbci.checkup.finding import Grade
from hbci.commands.menu.layout import Layout
from hbci.commands.menu.rider import PARK_AFTER
from hbci.commands.menu.states import Screen
from hbci.commands.menu.view import ScreenView
from hbci.commands.types.events import Commanded, Event, Rejected, Selected, State, StateChanged
from hbci.commands.types.reasons import Cause
from hbci.inputs.files.log_records import pause_words
from hbci.speller.keys import BACK, DELETE, SPACE, Group, Kind

if TYPE_CHECKING:  # it imports the planner and so scipy, which a replay need not wait for
    from hbci.runtime.guided_rest import GuidedRest
    from hbci.runtime.tick import LoopView, Tick

_FEW = 6  # keys in a group that can all be named
_REST_STEP = 4  # s
_KINDS = {Kind.WORD: "word", Kind.LETTER: "letter", Kind.MARK: "mark"}
_NAMES = {SPACE.label: "space", DELETE.label: "delete", BACK.label: "back"}


class Narrator:
    """Tells the events that matter to a person, and a repeated rejection only once."""

    def __init__(self) -> None:
        self._last = ""
        self._state = State.DISARMED

    def tell(self, events: Sequence[Event], screen: ScreenView | None = None) -> list[str]:
        """A line for each event worth telling. `screen` is the one on which the gazes were made."""
        lines = []
        for event in events:
            words = self._words(event, screen)
            if words and not (words == self._last and isinstance(event, Rejected)):
                lines.append(timed(event.t, words))
                self._last = words
        return lines

    def tell_tick(self, tick: "Tick") -> list[str]:
        pause = [] if tick.pause is None else [timed(tick.t, pause_words(tick.pause))]
        return pause + self.tell(tick.events, tick.view.screen)

    def _words(self, event: Event, screen: ScreenView | None) -> str:
        if isinstance(event, Commanded):
            return f"command {event.command} ({event.freq:g} Hz)"
        if isinstance(event, Selected) and screen and (face := screen.faces[event.target]).label:
            return f"selected {face.label}"
        if isinstance(event, Rejected):
            return f"held back {event.command} ({event.freq:g} Hz): {event.reason}"
        if not isinstance(event, StateChanged):
            return ""
        before, self._state = self._state, event.state
        if event.state is State.FAULTED:
            return f"STOPPED: {event.reason}"
        routine = (State.IDLE, State.VALIDATING, State.COMMANDING)
        return "" if before in routine and event.state in routine else event.reason


def timed(t: float, words: str) -> str:
    return f"{t:8.2f} s  {words}"


def advice(layout: Layout, view: "LoopView") -> str:
    """What the rider can do now, in one or two short sentences."""
    screen = view.screen
    if screen.is_open and screen.screen is not Screen.MENU:
        return screen.news or "Look at a lit target, or wait to go back."
    if screen.screen is Screen.STOPPED:
        return _after_fault(layout, view)
    if screen.screen is Screen.REST:
        pattern = ", then ".join(layout.targets[index].command for index in layout.pattern)
        return f"To wake, look at {pattern}." if layout.menu is None else "To wake or call for help, look at Menu."
    if screen.screen is Screen.DRIVE:
        to_open = f" For the menu, look away for {PARK_AFTER:g} s." * layout.shares_menu
        return "Set to reverse. " * screen.is_reversing + "Look at a target to command it." + to_open
    return {
        Screen.DISARMED: "Nothing will move.",
        Screen.SETTLING: "Look at the middle for a moment, and the arrows will come back.",
        Screen.MENU: f"{screen.news or 'In the menu.'} Nothing will move.",
        Screen.SPELL: "Spelling; nothing will move.",
    }[screen.screen]


def _after_fault(layout: Layout, view: "LoopView") -> str:
    present = view.waiting_for
    if present and view.fault and present.cause is not view.fault.cause:
        state = f"Now {present}. "
    elif present or view.latched_fault or (view.fault and view.fault.cause is Cause.FLICKER_STOPPED):
        state = ""
    else:
        state = "That has passed. "
    if view.latched_fault or not (view.screen.is_spelling or layout.menu is not None):
        return state + "A helper must arm to go on."
    return state + ("Waiting for that to pass." if present else "To go on, look at Menu.")


def rest_advice(rest: "GuidedRest") -> str:
    """What the guided rest asks of the rider or their helper now, if anything."""
    if refusal := rest.refusal:
        return f"Cannot arm: {refusal.saw}."
    if not rest.is_under_way:
        return ""
    return f"The rest waits: {rest.held_up}." if rest.held_up else "Arming after a short rest: look at the centre."


def rest_cautions(rest: "GuidedRest") -> list[str]:
    """What the guided rest found. A refusal gives its cure, beside `rest_advice`; once overruled, its cause."""
    findings = [] if rest.is_under_way else rest.findings
    return [
        each.remedy if each is rest.refusal else each.saw if each.grade is Grade.FAIL else f"{each.saw}; {each.remedy}"
        for each in findings
    ]


def rest_notice(rest: "GuidedRest") -> str:
    """The advice for a terminal, with its keys. The time goes in steps, since each change is a new line."""
    if rest.refusal:
        return f"{rest_advice(rest)} Press a to rest again, or g to arm anyway."
    left = min(rest.seconds, _REST_STEP * max(1, math.ceil(rest.seconds_left / _REST_STEP)))
    return f"{rest_advice(rest)} {left:g} s left; press s to skip it and arm." if rest.is_under_way else ""


def key_runs(groups: Sequence[Group]) -> list[list[tuple[str, str]]]:
    """For each group, the kind and the text of each thing to show. Digits and phrases are summed up among many keys."""
    are_phrases_together = sum(any(key.kind is Kind.PHRASE for key in group) for group in groups) == 1
    return [_runs(group, names_phrases=not are_phrases_together or len(group) <= _FEW) for group in groups]


def _runs(group: Group, *, names_phrases: bool) -> list[tuple[str, str]]:
    runs: list[tuple[str, str]] = []
    for (kind, is_digit), run in groupby(group, lambda key: (key.kind, key.kind is Kind.MARK and key.label.isdigit())):
        labels = [key.label for key in run]
        if is_digit and len(labels) > 2:
            labels = [f"{labels[0]}–{labels[-1]}"]
        if kind is Kind.PHRASE:
            runs += [("phrase", f"“{label}”") for label in labels] if names_phrases else [("phrase", "“phrases”")]
        else:
            runs += [(_KINDS.get(kind, "control"), _NAMES.get(label, label)) for label in labels]
    return runs


def spelling(text: str, groups: Sequence[Group], freqs: Sequence[float]) -> str:
    """The text and the keys in one line. Whole words are in brackets, and controls in angle brackets."""
    marks = {"word": "({})", "control": "<{}>"}
    labels = [" ".join(marks.get(kind, "{}").format(label) for kind, label in runs) for runs in key_runs(groups)]
    choices = [f"{freq:g} Hz [{label}]" for freq, label in zip(freqs, labels, strict=False)]
    return f"text {text[-60:]!r}" + (f"; next: {'  '.join(choices)}" if len(freqs) <= 8 else "")


def entries(screen: ScreenView, freqs: Sequence[float]) -> str:
    return "  ".join(f"{hz:g} Hz [{face.label}]" for hz, face in zip(freqs, screen.faces, strict=True) if face.label)
