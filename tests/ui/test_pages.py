"""Which page has control, and what is said when one goes."""

import pytest

from hbci.commands.types.reasons import Cause
from hbci.ui.web.pages import Pages


@pytest.mark.parametrize("flicker", [True, False], ids=["screen", "leds"])
@pytest.mark.parametrize("how", ["locks", "freezes", "closes"])
def test_control_goes_back_to_the_riders_page_when_a_helpers_phone_goes(how, flicker):
    pages = Pages(needs_flicker=flicker)
    riders, phone = pages.join(0), pages.join(0)
    pages.controlling, phone.hidden, now = phone, how == "locks", 2 if how == "freezes" else 0
    pages.beat(riders, now, flicker=flicker)
    if how == "closes":
        pages.leave(phone, now)
    assert (pages.problem(now), pages.controlling) == (Cause.HELPER_PAGE_GONE(), riders)
    assert pages.problem(now + 0.6) is None


def test_the_riders_own_page_keeps_control_while_it_is_hidden():
    pages = Pages(needs_flicker=True)
    riders, _ = pages.join(0), pages.join(0)
    pages.beat(riders, 0, flicker=True)
    riders.hidden = True
    assert (pages.problem(0), pages.controlling) == (Cause.PAGE_HIDDEN(), riders)
