"""A simulated person who spells."""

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
