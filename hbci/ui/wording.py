"""Decisions in words."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING

from hbci.checkup.finding import Grade
from hbci.commands.menu.layout import Layout
from hbci.commands.menu.rider import PARK_AFTER
from hbci.commands.menu.states import Screen
from hbci.commands.menu.view import Face, ScreenView
from hbci.commands.types.catalogue import ENGLISH, Catalogue
from hbci.commands.types.events import Commanded, Event, Rejected, Selected, State, StateChanged
from hbci.commands.types.reasons import Cause
from hbci.inputs.files.log_records import pause_words
from hbci.speller.keys import BACK, DELETE, SPACE, Group, Kind

if TYPE_CHECKING:  # it imports the planner and so scipy, which a replay need not wait for
    from hbci.runtime.guided_rest import GuidedRest
    from hbci.runtime.tick import LoopView, Tick

_FEW = 6  # keys in a group that can all be named
_REST_STEP = 4  # s
_OWN = (Kind.WORD, Kind.LETTER)  # which are never translated
_KINDS = {Kind.WORD: "word", Kind.LETTER: "letter", Kind.MARK: "mark"}
_ONE_TARGET = "Look at the light while it shows what you want."
_TWO_TARGETS = "Look at Next until the other light shows what you want, and then at that."
_CONTACT = {
    "is flat": "Check that its wire is plugged in.",
    "is railed": "Seat it again with fresh gel, and check the clips on the ears.",
    "is noisy": "Part the hair, add gel, and keep its wire still.",
}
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
            name = (
                screen.faces[screen.chooser].label.lower() if screen and screen.choices is not None else event.command
            )
            return f"held back {name} ({event.freq:g} Hz): {event.reason}"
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
    """What the rider can do now, in one or two short sentences of their language."""
    screen, say = view.screen, layout.say
    if screen.is_open and screen.screen is not Screen.MENU:
        return screen.news or say("Look at a lit target, or wait to go back.")
    if screen.screen is Screen.STOPPED:
        return " ".join(map(say, _after_fault(layout, view)))
    if screen.screen is Screen.REST and layout.menu is None:
        names = [say(layout.targets[index].command.capitalize()).lower() for index in layout.pattern]
        return say("To wake, look at {targets}.", targets=f", {say('then')} ".join(names))
    if screen.screen is Screen.DRIVE:
        how = "Look at a target to command it."
        if layout.scanning:
            how = _ONE_TARGET if layout.scanning.mover is None else _TWO_TARGETS
        to_open = [f"For the menu, look away for {PARK_AFTER:g} s."] * layout.shares_menu
        return " ".join(map(say, [*["Set to reverse."] * screen.is_reversing, how, *to_open]))
    return {
        Screen.DISARMED: say("Nothing will move."),
        Screen.REST: say("To wake or call for help, look at Menu."),
        Screen.SETTLING: say("Look at the middle for a moment, and the arrows will come back."),
        Screen.MENU: f"{screen.news or say('In the menu.')} {say('Nothing will move.')}",
        Screen.SPELL: say("Spelling; nothing will move."),
        Screen.TRAVEL: f"{screen.going} {say('Any target stops the chair.')}",
    }[screen.screen]


def _after_fault(layout: Layout, view: "LoopView") -> list[str]:
    present, state = view.waiting_for, ["That has passed."]
    if present and view.fault and present.cause is not view.fault.cause:
        state = [f"Now {present}."]
    elif present or view.latched_fault or (view.fault and view.fault.cause is Cause.FLICKER_STOPPED):
        state = []
    if view.latched_fault or not (view.screen.is_spelling or layout.menu is not None):
        return [*state, "A helper must arm to go on."]
    return [*state, "Waiting for that to pass." if present else "To go on, look at Menu."]


def contact_advice(fault: str) -> str:
    """What a carer can do about an electrode's fault."""
    return fault and _CONTACT.get(fault, "Bring the receiver nearer, and check the headset's battery.")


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


def key_runs(groups: Sequence[Group], say: Catalogue = ENGLISH) -> list[list[tuple[str, str]]]:
    """For each group, the kind and the text of each thing to show. Digits and phrases are summed up among many keys."""
    are_phrases_together = sum(any(key.kind is Kind.PHRASE for key in group) for group in groups) == 1
    return [_runs(group, say, names_phrases=not are_phrases_together or len(group) <= _FEW) for group in groups]


def _runs(group: Group, say: Catalogue, *, names_phrases: bool) -> list[tuple[str, str]]:
    runs: list[tuple[str, str]] = []
    for (kind, is_digit), run in groupby(group, lambda key: (key.kind, key.kind is Kind.MARK and key.label.isdigit())):
        labels = [key.label for key in run]
        if is_digit and len(labels) > 2:
            labels = [f"{labels[0]}–{labels[-1]}"]
        if kind is Kind.PHRASE:
            runs += (
                [("phrase", f"“{label}”") for label in labels] if names_phrases else [("phrase", f"“{say('phrases')}”")]
            )
        else:
            names = (_NAMES.get(label, label) for label in labels)
            runs += [(_KINDS.get(kind, "control"), name if kind in _OWN else say(name)) for name in names]
    return runs


def labels(faces: Sequence[Face], groups: Sequence[Group], say: Catalogue = ENGLISH) -> list[str]:
    """What each target shows. Among keys, whole words are in brackets, and controls in angle brackets."""
    marks = {"word": "({})", "control": "<{}>"}
    keys = [" ".join(marks.get(kind, "{}").format(label) for kind, label in runs) for runs in key_runs(groups, say)]
    return [face.label if face.slot is None else "".join(keys[face.slot : face.slot + 1]) for face in faces]


def spelling(text: str, screen: ScreenView, groups: Sequence[Group], freqs: Sequence[float]) -> str:
    """The text and the keys in one line."""
    shown = zip(freqs, screen.faces, labels(screen.faces, groups), strict=True)
    keys = sorted((face.slot, f"{hz:g} Hz [{label}]") for hz, face, label in shown if face.slot is not None and label)
    return f"text {text[-60:]!r}" + (f"; next: {'  '.join(words for _, words in keys)}" if 0 < len(keys) <= 8 else "")


def entries(screen: ScreenView, freqs: Sequence[float]) -> str:
    return "  ".join(f"{hz:g} Hz [{face.label}]" for hz, face in zip(freqs, screen.faces, strict=True) if face.label)
