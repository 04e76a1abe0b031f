"""The page, in real Chromium."""

import json

import numpy as np
import pytest
from on_the_page import SIZES, armed_until, drive, flicker, real_rig, stop_centre, stops, visit
from support import address_of, arm, posix_only, running, shows, start_flicker, wait_until

from hbci.commands.types.command import STILL

pytestmark = pytest.mark.realtime
PATCHES = "[...document.querySelectorAll('.patch')].map(patch => patch.style.backgroundColor)"
# A display whose frames come exactly when the test says.
STEPPED_DISPLAY = """
let waiting = [];
window.requestAnimationFrame = (callback) => waiting.push(callback);
window.showFrames = (times) => times.map((time) => {
  for (const callback of waiting.splice(0)) callback(time);
  return [...document.querySelectorAll('.patch')].map((patch) => parseInt(patch.style.backgroundColor.slice(4)));
});
const send = WebSocket.prototype.send;
let sentAt = 0;
WebSocket.prototype.send = function (data) {
  if (Date.now() - sentAt > 50) { sentAt = Date.now(); send.call(this, data); }
};
"""


@posix_only
def test_notice_arming_a_command_and_every_way_to_stop(page):
    with real_rig() as (address, chair, process):
        visit(page, address)
        shows(page, "#state", "DISARMED")
        page.click("#flicker")
        shows(page, "#notice", "seizures")
        page.keyboard.press("Enter")  # the focus starts on "Not now"
        refused = "Cannot arm: the targets are not flickering"
        wait_until(lambda: refused in page.evaluate("arm.click(), banner.textContent"), 60, every=0.2)
        assert page.evaluate(PATCHES) == ["", "", ""]

        def set_off():
            flicker(page)
            drive(page, chair)

        set_off()
        armed_until(page, lambda: "✓ Forward" in page.text_content("#stage"))
        stops(page, set_off, lambda: page.press("#disarm", "Space"), "emergency stop")
        wait_until(lambda: chair.orders[-1][1] == STILL)
        page.press("#arm", "Space")  # must not press Arm
        page.click("#show-operator")
        shows(page, "#log", "command forward")
        shows(page, "#machine [aria-current]", "faulted")

        stops(page, set_off, lambda: page.keyboard.press("Escape"), "flicker was stopped")
        assert page.evaluate(PATCHES) == ["", "", ""]

        set_off()
        page.close()
        wait_until(lambda: chair.orders[-1][1] == STILL)
        process.terminate()
        assert process.wait(30) == 1  # it ended in a fault


@posix_only
@pytest.mark.parametrize(
    "hide",
    [
        "Object.defineProperty(document, 'hidden', {value: true});"
        "document.dispatchEvent(new Event('visibilitychange'))",
        "window.requestAnimationFrame = () => {}; null",
    ],
    ids=["reported", "frames just stop"],
)
def test_a_hidden_page_stops_the_vehicle_with_leds_too(page, hide):
    with real_rig("--stimulus", "leds") as (address, chair, _):

        def set_off():
            visit(page, address)
            drive(page, chair)
            assert not page.is_visible("#flicker")

        stops(page, set_off, lambda: page.evaluate(hide), "the page is hidden")
        wait_until(lambda: chair.orders[-1][1] == STILL)


@pytest.fixture(scope="module")
def demo():
    with running(
        "demo", "--freqs", "12,14,8.57,29", "--commands", "forward,left,right,stop", "--speed", 0.02
    ) as process:
        yield address_of(process)


@pytest.fixture(scope="module")
def three_targets():
    with running("demo", "--freqs", "12,14,8.57", "--speed", 0.02, "--camera", "browser") as process:
        yield address_of(process)


def stepped(page, address, rate):
    page.add_init_script(STEPPED_DISPLAY)
    page.goto(address)
    page.wait_for_selector(".patch")
    page.evaluate("showFrames", (np.arange(120) * 1000 / rate).tolist())


@pytest.mark.parametrize(("rate", "dropped"), [(59.94, 0), (60, 0.1), (75, 0.1), (120, 0), (144, 0.1)])
def test_flicker_peaks_at_each_target_with_the_camera_on(page, three_targets, rate, dropped):
    stepped(page, three_targets, rate)
    page.evaluate("() => new Promise((shown) => video.requestVideoFrameCallback(shown))")
    page.evaluate("flicker.click(), accept.click()")
    frames = np.arange(120, 120 + round(12 * rate))
    shown = frames[(np.random.default_rng(0).random(len(frames)) >= dropped) | (frames == 120)]
    pixels = np.array(page.evaluate("showFrames", np.round(shown * 1000 / rate).tolist())) / 255  # a clock of whole ms
    light = np.where(pixels <= 0.04045, pixels / 12.92, ((pixels + 0.055) / 1.055) ** 2.4)
    light = light[np.searchsorted(shown, frames, "right") - 1]  # a dropped frame leaves the last one up
    spectrum = np.abs(np.fft.rfft((light - light.mean(axis=0)).T * np.hanning(len(light)), 2**15))
    bins = np.fft.rfftfreq(2**15, 1 / rate)
    assert bins[spectrum.argmax(axis=1)] == pytest.approx([12, 14, 8.57], abs=0.05)
    assert spectrum[0, np.abs(bins - 24).argmin()] < 0.06 * spectrum[0].max()  # without gamma it would be 0.2
    measured, lost = (
        float(word) for word in page.text_content("#screen").replace("%", "").split() if word[0].isdigit()
    )
    assert (measured, lost) == (pytest.approx(rate, rel=0.01), pytest.approx(100 * dropped, abs=5))


@pytest.mark.parametrize(("rate", "words"), [(30, "implausible"), (60, "cannot show 29 Hz"), (120, "Screen 120")])
def test_targets_that_the_screen_cannot_show_are_refused(page, demo, rate, words):
    stepped(page, demo, rate)
    assert words in page.text_content("#screen")
    assert page.is_disabled("#flicker") == (rate < 120)


def test_steering_the_demos_person_by_keyboard_and_the_midas_touch(page):
    with running("demo", "--seed", 1) as process:
        page.goto(address_of(process))
        page.focus("[name=person][value=scripted]")
        page.keyboard.press("ArrowRight")
        page.wait_for_selector(".target[tabindex='0']")

        def look_again():
            page.evaluate("document.activeElement.blur()")
            page.wait_for_timeout(3000)
            page.locator(".target").nth(1).focus()
            page.wait_for_timeout(5000)
            return page.text_content("#meant") != "0"

        armed_until(page, look_again)
        page.check("[name=method][value=paper]")
        armed_until(page, lambda: page.text_content("#false") != "0")


def test_a_foreign_origin_and_a_missing_token_are_refused(page, demo):
    opens = """url => new Promise(done =>
        Object.assign(new WebSocket(url), {onopen: () => done(true), onerror: () => done(false)}))"""
    socket, root = demo.replace("http", "ws") + "socket", demo.rsplit("/", 2)[0]
    with running("demo") as elsewhere:
        page.goto(address_of(elsewhere).rsplit("/", 2)[0])  # another port is another origin
    assert not page.evaluate(opens, socket)
    assert page.goto(root).status == 403
    assert not page.evaluate(opens, root.replace("http", "ws") + "/wrong/socket")
    assert page.evaluate(opens, socket)


def test_users_text_stays_text(page, tmp_path):
    with running(
        "calibrate", "--source", "sim", "--freqs", "12,14", "--commands", "<img src=x>,b", "--out", tmp_path / "p.json"
    ) as process:
        page.goto(address_of(process))
        shows(page, ".caption", "<img src=x>")
        assert page.locator("img").count() == 0


def test_a_whole_calibration_with_the_simulated_person(page, tmp_path):
    flags = ("--source", "sim:1", "--freqs", "12,14", "--duration", 40, "--out", tmp_path / "ana.json")
    with running("calibrate", *flags) as process:
        visit(page, address_of(process))
        flicker(page)
        wait_until(lambda: page.evaluate("arm.click(), report.textContent"), 150, every=0.5)
        assert process.wait(30) == 0
    assert all(words in page.text_content("#report") for words in ("s to a command", "Recommended", "Saved ana.json"))
    for size in SIZES.values():
        page.set_viewport_size(size)
        stop_centre(page)
    assert json.loads((tmp_path / "ana.json").read_text())["version"] == 2
    labels = (tmp_path / "ana_run-1_events.tsv").read_text()
    assert (labels.count("gaze"), labels.count("idle"), labels.count("closed")) == (4, 2, 1)


def test_in_chromium_the_person_spells_corrects_and_the_text_is_delivered(page, tmp_path):
    flags = (
        "--show",
        "speller",
        "--keys",
        40,
        "--seed",
        1,
        "--say",
        "i am here.",
        "--text-file",
        tmp_path / "said.txt",
    )
    page.add_init_script("window.spoken = []; speechSynthesis.speak = (words) => spoken.push(words.text)")
    with running("demo", *flags) as process:
        page.goto(address_of(process))
        start_flicker(page)
        arm(page)
        wait_until(lambda: page.evaluate("arm.click(), text.textContent").startswith("i am here."), 150, every=0.3)
        shows(page, "#screen", "jitter")
        assert (page.evaluate("spoken"), page.locator(".patch").count()) == (["i am here."], 40)
        wait_until(lambda: (tmp_path / "said.txt").read_text() == "i am here. ")
        page.close()
        out = process.communicate(timeout=30)[0]
    assert "text 'ie'" in out or "text 'i e'" in out
    assert "delivered         'i am here. '" in out
