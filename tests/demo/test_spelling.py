"""A simulated person who spells."""

from itertools import pairwise

import pytest

from hbci import Settings
from hbci.core.settings import SpellerSettings, keyboard_layout
from hbci.demo.rehearsal import rehearse, simulated_profile, writer_for
from hbci.speller.words import make_speller

TWELVE = Settings(**keyboard_layout(12))


@pytest.fixture(scope="module")
def profile():
    return simulated_profile(TWELVE, 1)


def test_closed_loop_spelling_corrects_a_slip(profile):
    speller = make_speller(12, SpellerSettings())
    assert rehearse(TWELVE, speller, writer_for(TWELVE, "good day.", slip_at=2), 1, profile, 200).text == "good day. "


@pytest.mark.realtime
def test_the_four_target_demo_never_stalls_on_a_repeated_target(cli):
    shown = cli("demo", "--show", "speller", "--headless", "--duration", 60).out
    times = [float(line.split()[0]) for line in shown.splitlines() if " command " in line]
    assert max(after - before for before, after in pairwise([0, *times, 60])) < 9 or "STOPPED" in shown, times
