"""A simulated person who spells."""

from itertools import pairwise

import pytest
from ride import Cable

from hbci import Commanded, Settings
from hbci.control.controller import controller_for
from hbci.core.config import RunConfig
from hbci.core.settings import MENU_TARGETS, SpellerSettings, keyboard_layout
from hbci.demo.rehearsal import rehearse, simulated_profile, writer_for
from hbci.demo.spelling import SpellingDemo
from hbci.devices.line import LineSpeller
from hbci.runtime.assembly import assemble
from hbci.runtime.session import Session
from hbci.speller.words import make_speller

TWELVE = Settings(**keyboard_layout(12))


@pytest.fixture(scope="module")
def profile():
    return simulated_profile(TWELVE, 1)


def test_closed_loop_spelling_corrects_a_slip(profile):
    speller = make_speller(12, SpellerSettings())
    assert rehearse(TWELVE, speller, writer_for(TWELVE, "good day.", slip_at=2), 1, profile, 200).text == "good day. "


def test_the_four_target_demo_never_stalls_on_a_repeated_target():
    def clock():
        return now

    now, events, config = 0.0, [], RunConfig.of(MENU_TARGETS)
    demo = SpellingDemo(config.settings, 0, "hello, i can talk.")
    demo.source._clock, stream = clock, demo.source.open()
    (typist := LineSpeller("speller", Cable(demo.device, clock), clock)).open()
    loop = assemble(typist, config, clock)
    session = Session(demo.source, stream, controller_for(config.settings, stream, None), loop, clock)
    session.observers += [demo.observe, lambda tick: events.extend(tick.events)]
    while (now := now + 0.05) < 60:
        session.tick()
        loop.arm_once()
        while loop.is_behind:
            loop.pump()
        while loop.speller.is_behind:
            loop.speller.pump()
    commands = [event for event in events if isinstance(event, Commanded)]
    times = [command.t for command in commands]
    assert max(after - before for before, after in pairwise([0, *times, 60])) < 9, times
    assert any(before.target == after.target for before, after in pairwise(commands))
