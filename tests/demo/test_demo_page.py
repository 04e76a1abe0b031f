"""The demo and a calibration, from their page."""

import json
import signal

import pytest
from on_the_page import SIZES, armed_until, flicker, visit
from support import address_of, posix_only, running, shows


def states_of(page):
    states = []
    page.on("websocket", lambda link: link.on("framereceived", lambda text: states.append(json.loads(text))))
    return states


@pytest.mark.parametrize("way", ["flicker", "button"])
def test_the_person_waits_for_an_open_page(page, way):
    states = states_of(page)
    with running("demo") as process:
        visit(page, address_of(process))
        armed_until(page)
        since = len(states)
        page.wait_for_timeout(7000)
        assert {state["demo"]["gaze"] for state in states[since:]} == {None}
        shows(page, "#warnings", "waits until you start the flicker")
        flicker(page) if way == "flicker" else page.click("#begin")
        armed_until(page, lambda: states[-1]["demo"]["gaze"] is not None)
        assert page.is_hidden("#begin")


def test_choosing_the_present_mode_starts_its_ride_again(page):
    with running("demo", "--stimulus", "leds", "--mode", "assisted") as process:
        visit(page, address_of(process))
        shows(page, "#rides", "assisted: .* in [3-9] s")
        page.click("[name=mode][value=assisted]")
        shows(page, "#rides", "assisted: .* in 0 s", timeout=5)


@pytest.mark.parametrize("keys", [(), ("--keys", 40)], ids=["4 keys", "40 keys"])
def test_you_can_steer_the_speller(page, keys):
    states = states_of(page)
    page.set_viewport_size(SIZES["laptop"])
    with running("demo", "--show", "speller", *keys) as process:
        visit(page, address_of(process))
        page.get_by_label("You steer").check(timeout=10_000)
        page.locator(".target .patch").nth(1).hover()
        armed_until(page, lambda: (states[-1]["sign"] or {}).get("target") == 1)


@pytest.mark.parametrize("ending", ["SIGTERM", pytest.param("SIGINT", marks=posix_only)])
def test_a_cancelled_calibration_has_a_clear_ending(page, tmp_path, ending):
    with running("calibrate", "--source", "sim", "--freqs", "12,14", "--out", tmp_path / "p.json") as process:
        visit(page, address_of(process))
        armed_until(page, lambda: len(page.text_content("#prompt")) > 5)
        process.send_signal(getattr(signal, ending))
        process.wait(30)
        shows(page, "#report", "ended early", timeout=5)
        shown = page.text_content("#prompt") + page.text_content("#banner")
        assert not any(word in shown for word in ("Look", "eyes", "vehicle"))
