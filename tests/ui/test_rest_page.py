"""The guided rest: who gets one, and how it looks in real Chromium."""

from types import SimpleNamespace

import pytest
from on_the_page import SIZES, flicker, real_rig, stop_centre, visit
from support import FREQS, posix_only, shows, wait_until

from hbci.app.live import LiveRun
from hbci.app.parts import has_eyes, source_for
from hbci.commands.types.command import STILL
from hbci.core.channels import Stream
from hbci.core.config import RunConfig
from hbci.devices.catalog import make_adapter
from hbci.sim.line_device import LineDevice
from hbci.sim.listener import Listener
from hbci.sim.person import Mind


@pytest.mark.parametrize(
    ("kind", "flags", "rests"),
    [
        ("robot", {}, True),
        ("robot", {"arm": True}, True),
        ("robot", {"headless": True}, True),
        ("robot", {"headless": True, "arm": True}, False),
        ("robot", {"rest": 0}, False),
        ("robot", {"source": "sim"}, False),
        ("speller", {}, False),
    ],
)
def test_only_a_person_about_to_drive_is_asked_to_rest(kind, flags, rests):
    config = RunConfig.of(flags, freqs=FREQS, language="off")
    amplifier = SimpleNamespace(open=lambda: Stream(250, ("O1", "O2")), close=lambda: None)
    with Listener(LineDevice(kind)) as link:
        with LiveRun(
            source_for(config) if config.source else amplifier, make_adapter(f"{kind}:{link.url}"), config
        ) as live:
            assert bool(live.rest) == rests


def test_an_eye_tracker_gives_a_simulation_no_eyes():
    assert not has_eyes(source_for(RunConfig.of(source="sim", freqs=FREQS, gaze="lsl:unopened")))


@posix_only
def test_the_page_guides_a_rest_refuses_a_steady_line_and_lets_a_helper_go_on(page):
    def pressed_until(button, selector, words):
        """Presses again if a starved machine has cut the rest short."""
        look = f"document.getElementById('{button}').click(), document.querySelector('{selector}').textContent"
        wait_until(lambda: words in page.evaluate(look), 90, every=0.2)

    with real_rig("--rest", 6, mind_at=lambda t: Mind(0)) as (address, chair, _):
        visit(page, address)
        flicker(page)
        pressed_until("arm", "#prompt", "Look here")
        assert page.is_visible("#skip") and page.is_visible("#progress") and page.is_enabled("#disarm")
        page.mouse.click(*stop_centre(page))
        shows(page, "#state", "STOPPED")
        assert not page.is_visible("#skip")

        arm_unless_refused = "refused.hidden && arm.click(), banner.textContent"
        wait_until(lambda: "Cannot arm: a steady signal at 13 Hz" in page.evaluate(arm_unless_refused), 90, every=0.3)
        shows(page, "#cautions", "hbci check")
        for size in SIZES.values():
            page.set_viewport_size(size)
            page.click("#overrule", trial=True)
            page.click("#repeat", trial=True)
        assert {motion for _, motion in chair.orders} <= {STILL}
        pressed_until("overrule", "#state", "ARMED")
        shows(page, "#cautions", "steady signal at 13 Hz")
