"""The page says only what is true now, in real Chromium."""

import time

from on_the_page import STARVED, armed_until, flicker, visit
from support import address_of, running, shows, wait_until

from hbci.commands.types.command import STILL
from hbci.sim.line_device import LineDevice
from hbci.sim.listener import Listener

HIDE = "Object.defineProperty(document, 'hidden', {value: true}); document.dispatchEvent(new Event('visibilitychange'))"
# This person looks at Forward after 7 s, and next at Left.
RUN = ("run", "--source", "sim:8", "--freqs", "12,14,8.5,13", "--commands", "forward,left,right,menu")


def test_taking_control_is_explained_and_control_comes_back_when_a_helpers_phone_locks(page, browser):
    with Listener(LineDevice("wheelchair")) as link, running(*RUN, "--device", f"wheelchair:{link.url}") as process:
        visit(page, address := address_of(process))
        flicker(page)
        with browser.new_context() as context:
            visit(phone := context.new_page(), address)
            armed_until(
                page, lambda: phone.click("#take") or "Press Disarm, and then Take" in phone.inner_text("#banner")
            )
            phone.click("#disarm")
            shows(phone, "#state", "DISARMED")
            armed_until(phone, lambda: phone.is_hidden("#take"))
            phone.evaluate(HIDE)
            shows(page, "#banner", f"STOPPED(the helper's page was hidden|.*({STARVED.pattern}))")
            page.wait_for_selector("#take", state="hidden")
            wait_until(lambda: page.evaluate("arm.click(), state.textContent") == "ARMED", 40, every=0.2)


def test_a_pause_looks_like_one_and_nothing_goes_on_after_hbci_has_ended(page, tmp_path):
    chair, colour = LineDevice("wheelchair"), "getComputedStyle(banner).backgroundColor"
    with Listener(chair) as link, running(*RUN, "--device", f"wheelchair:{link.url}", cwd=tmp_path) as process:
        visit(page, address_of(process))
        page.click("#show-operator")
        page.click("#record")
        shows(page, "#recording", "recording to")
        chair.clearance = 0.2
        armed_until(page, lambda: page.inner_text("#state") == "ARMED")
        green = page.evaluate(colour)
        armed_until(
            page, lambda: page.text_content("#banner").startswith("PAUSEDobstacle") and page.evaluate(colour) != green
        )
        armed_until(page, lambda: chair.motion(time.monotonic()) != STILL and page.inner_text("#prompt") == "moving")
        process.kill()
        shows(page, "#banner", "NO LINK.*own switch")
        assert (page.text_content("#prompt"), page.text_content("#recording")) == ("", "")
