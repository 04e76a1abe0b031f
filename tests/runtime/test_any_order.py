"""The whole runtime on an injected clock, under any order of gazes, blinks, faults, helpers and page events."""

import os

from gazes import BACK, FORWARD, HELP, LEFT, MENU, REST, REVERSE, RIGHT, SLOW, SPELL, STEPS, TICK, WAKE, Run
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

from hbci.commands.menu.alarm import CALL
from hbci.commands.menu.states import UNARMED, Screen
from hbci.commands.types.command import DIRECTIONS, STILL
from hbci.commands.types.events import EYES_CLOSED, PASS, Verdict
from hbci.ui.web.pages import Pages

ARROWS = {"Forward", "Reverse", "Left", "Right"}
LASTS = {"Direct": 1.0, "Assisted": 1.0, "Steps": 14.0}  # s that a motion may outlast its gaze
JOG_LASTS = 0.3
seconds = st.sampled_from([0.25, 0.5, 1, 3, 7])


class AnyOrder(RuleBasedStateMachine):
    """`allowed_until` is kept from what the rider saw and did, and knows nothing of how hbci decides."""

    @initialize(rig=st.sampled_from([{}, {"mode": "step"}, {"mode": "assisted", "footprint": (1, 0.65)}]))
    def start(self, rig):
        self.run = run = Run(**rig)
        self.allowed_until = self.jogs_until = 0.0
        self.pages, self.hidden = Pages(needs_flicker=True), set()
        self.riders = self.pages.join(run.now)
        run.each_tick = [self.beat, self.judge]

    def beat(self):
        for page in self.pages.open:
            if page not in self.hidden:
                self.pages.beat(page, self.run.now, flicker=page is self.riders)
        self.run.loop.note_page(self.pages.problem(self.run.now))

    def judge(self):
        run, shown = self.run, self.run.view.screen
        ordered_at, order = run.chair.orders[-1]
        assert order == STILL or ordered_at <= max(self.allowed_until, self.jogs_until)
        is_asking = run.gaze is not None and shown.screen is Screen.DRIVE and shown.faces[run.gaze].label in ARROWS
        if is_asking and run.has_eeg and not run.trouble and run.verdict is PASS:
            self.allowed_until = run.now + LASTS[shown.setup.split(",")[0]]
        elif shown.screen is not Screen.DRIVE:
            self.allowed_until = min(self.allowed_until, run.now - TICK)

    @rule(gaze=st.sampled_from([None, FORWARD, LEFT, RIGHT, MENU]), lasts=seconds)
    def look(self, gaze, lasts):
        self.run.wait(lasts, gaze)

    @rule(way=st.sampled_from([BACK, BACK, WAKE, REST, SPELL, REVERSE, SLOW, STEPS]), upto=st.integers(1, 9))
    def use_the_menu(self, way, upto):
        self.run.look(*way[:upto])

    @rule(gaze=st.sampled_from([None, FORWARD, LEFT]), lasts=seconds, what=st.integers(0, 5))
    def suffer(self, gaze, lasts, what):
        run = self.run
        thing, name, bad, good = [
            (run, "trouble", "a blink", ""),
            (run, "has_eeg", False, True),
            (run, "verdict", Verdict.of_rider(EYES_CLOSED), PASS),
            (run, "ranges", None, getattr(run, "ranges", None)),
            (run.cable, "plugged", False, True),
            (run.chair, "failing", True, False),
        ][what]
        setattr(thing, name, bad)
        run.wait(lasts, gaze)
        setattr(thing, name, good)

    @rule()
    def sleep(self):
        self.run.now += 4
        self.run.wait(TICK)

    @rule(action=st.sampled_from(["arm", "arm", "arm", "resume", "disarm", "trip", "halt", "acknowledge"]))
    def press(self, action):
        if action in ("disarm", "trip"):
            self.allowed_until = self.jogs_until = self.run.now - TICK
        getattr(self.run.loop, action)()
        self.run.wait(TICK, self.run.gaze)

    @rule(direction=st.sampled_from(list(DIRECTIONS.values())), is_new=st.booleans())
    def jog(self, direction, is_new):
        if is_new or self.run.now <= self.jogs_until:
            self.jogs_until = self.run.now + JOG_LASTS
        self.run.loop.jog(direction, is_new=is_new)
        self.run.wait(TICK, self.run.gaze)

    @rule(event=st.sampled_from(["hide", "show", "show", "reload", "helper's phone locks"]))
    def page_event(self, event):
        now = self.run.now
        self.hidden = {self.riders} if event == "hide" else set()
        self.riders.hidden = event == "hide"
        if event == "reload":
            self.pages.leave(self.riders, now)
            self.riders = self.pages.join(now)
        elif event == "helper's phone locks":
            self.pages.controlling = phone = self.pages.join(now)
            self.pages.leave(phone, now)
        self.run.wait(TICK, self.run.gaze)

    @rule(calls=st.integers(1, 3), gap=st.sampled_from([0.25, 1, 2.5, 4, 25]))
    def call_for_help(self, calls, gap):
        run = self.run
        run.wait(3)  # until the EEG is usable again
        for _ in range(calls):
            run.loop.acknowledge()
            run.wait(0.5, MENU)  # a step may be under way until it is heard
            assert not run.look(*HELP, gap=gap)
            assert run.view.alarm == CALL

    @invariant()
    def the_machine_and_the_supervisor_agree(self):
        assert (self.run.screen in UNARMED) != self.run.view.armed


def test_nothing_moves_without_a_fresh_command_and_help_is_heard_from_every_state():
    run_state_machine_as_test(
        AnyOrder, settings=settings(max_examples=25 * int(os.environ.get("HBCI_FUZZ", "1")), stateful_step_count=25)
    )
