"""The rider's screens, the camera and the helper's controls, in real Chromium."""

import io
import json
import signal
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from axe_playwright_python.sync_playwright import Axe
from on_the_page import SIZES, STARVED, armed_until, flicker, visit
from PIL import Image
from support import address_of, posix_only, running, shows, wait_until

import hbci
from hbci.commands.types.command import STILL
from hbci.sim.line_device import LineDevice
from hbci.sim.listener import Listener

LISTENING = """
window.spoken = []; window.notes = new Set(); window.locks = 0; window.mostLit = {};
speechSynthesis.speak = (words) => spoken.push(words.text);
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (when) { notes.add(this.type); start.call(this, when) };
navigator.wakeLock.request = async () => locks++;
setInterval(() => {
  const screen = `${window.state?.textContent} ${window.steps?.ariaLabel}`;
  const lit = [...document.querySelectorAll(".patch")].filter((patch) => patch.style.backgroundColor).length;
  (mostLit[screen] ??= []).push(lit);
}, 200);
"""
# The page is shown a state that hbci sent earlier, in place of whatever it sends now.
REPLAYING = "const parse = JSON.parse; JSON.parse = (text) => parse((text.includes('machine') && window.shown) || text)"
CLIPPED = """() => [...document.querySelectorAll(
    ".caption, [id$=-why], #news, #gauges, #warnings, button, .card")]
  .filter((node) => node.offsetParent)
  .filter((node) => {
    const box = node.getBoundingClientRect();
    const around = node.closest("#centre, #stage, .card, body").getBoundingClientRect();
    const isOutside = box.left < around.left - 1 || box.right > around.right + 1 || box.bottom > around.bottom + 1;
    return isOutside || node.scrollHeight > node.clientHeight + 1 || node.scrollWidth > node.clientWidth + 1;
  })
  .map((node) => node.textContent)"""


@pytest.mark.timeout(420)
def test_a_whole_tour_with_no_click_or_key_and_every_screen_of_it_is_legible(page):
    states = {}

    def keep(text):
        state = json.loads(text)
        screen = state["screen"]
        most_keys = max(len(face["keys"] or ()) for face in screen["faces"]) > 20
        if not (state["sign"] or {}).get("reason"):  # which gazes are held back differs from run to run
            states[screen["name"], screen["open"], bool(state["alarm"]), most_keys] = text

    page.on("websocket", lambda socket: socket.on("framereceived", keep))
    page.add_init_script(LISTENING)
    page.add_init_script(REPLAYING)
    with running("demo", "--tour", "--say", "no.") as process:
        visit(page, address_of(process))
        page.click("#flicker")
        page.click("#accept")
        shows(page, "#rides", "13 of 13", timeout=330)

        heard = page.evaluate("({ spoken, notes: [...notes], locks, lit: mostLit['ASLEEP 0 of 3 steps'] })")
        assert {"I need help.", "no."} <= set(heard["spoken"])
        assert (set(heard["notes"]), heard["locks"] > 0) == ({"sine", "square"}, True)
        assert sorted(heard["lit"])[len(heard["lit"]) // 2] == 1
        page.click("#show-operator")
        shows(page, "#alarm", "calling for help")
        page.click("#acknowledge")
        page.wait_for_selector("#alarm", state="hidden")
        shows(page, "#prompt", "Someone has heard the alarm, and is coming")
        for size in SIZES.values():
            page.set_viewport_size(size)
            wait_until(lambda: not page.evaluate(CLIPPED), 5)
        serious = {"operator": Axe().run(page).response["violations"]}

        page.click("#show-rider")
        assert {name for name, *_ in states} >= {"drive", "settling", "menu", "spell", "rest", "stopped"}
        for key, state in list(states.items()):
            page.evaluate("text => { window.shown = text }", state)
            page.wait_for_timeout(250)
            for size in SIZES.values():
                page.set_viewport_size(size)
                wait_until(lambda: not page.evaluate(CLIPPED), 5)
            if key[0] not in serious:
                serious[key[0]] = Axe().run(page).response["violations"]
        found = {(name, fault["id"]) for name, all in serious.items() for fault in all if fault["impact"] != "minor"}
        assert not found


def test_reloading_keeps_the_settings_and_closing_the_demo_is_no_failure(page):
    with running("demo", "--mode", "assisted", "--speed", 0.02) as process:
        visit(page, address_of(process))
        flicker(page)
        page.locator("#size").fill("55")
        page.click("#show-operator")
        page.uncheck("#sounds")
        page.reload()
        shows(page, "#flicker", "Stop flicker")
        page.wait_for_selector("#eeg")
        assert (page.input_value("#size"), page.is_checked("#sounds")) == ("55", False)
        armed_until(page)
        page.goto("about:blank")
        time.sleep(1.5)
        process.terminate()
        complaint = process.communicate(timeout=30)[1]
        assert process.returncode == 0 or (STARVED.search(complaint) and "page is" not in complaint), complaint


class Stream(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
        self.end_headers()
        shade = 0
        while self.server.mode != "closed":
            shade += 9 * (self.server.mode == "live")
            Image.new("RGB", (64, 48), (200, shade % 99, 0)).save(picture := io.BytesIO(), "JPEG")
            if self.server.mode != "silent":
                self.wfile.write(b"--frame\r\nContent-Type: image/jpeg\r\n\r\n" + picture.getvalue() + b"\r\n")
            time.sleep(0.1)

    def log_message(self, *_):
        pass


@contextmanager
def camera():
    with ThreadingHTTPServer(("127.0.0.1", 0), Stream) as server:
        server.mode, server.handle_error = "live", lambda *_: None
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server
        finally:
            server.mode = "closed"
            server.shutdown()


def test_a_helper_jogs_and_records_and_a_frozen_picture_pauses_only_the_rider(page, tmp_path):
    robot = LineDevice("robot")

    def jog():
        page.keyboard.up("ArrowDown")
        page.keyboard.down("ArrowDown")
        page.wait_for_timeout(400)
        return robot.motion(time.monotonic()).linear < 0

    with camera() as server, Listener(robot) as link:
        flags = ("--freqs", "12,14", "--camera", f"http://127.0.0.1:{server.server_port}/", "--stimulus", "leds")
        with running("run", "--source", "sim", "--device", f"robot:{link.url}", *flags, cwd=tmp_path) as process:
            visit(page, address_of(process))
            page.click("#show-operator")
            page.click("#record")
            for mode in ("repeating", "silent"):
                server.mode = "live"
                armed_until(page, jog)
                assert page.evaluate("picture.getContext('2d').getImageData(9, 9, 1, 1).data[0]") > 180
                server.mode = mode
                shows(page, "#frozen", "The picture is frozen", timeout=10)
                page.keyboard.up("ArrowDown")
                shows(page, "#banner", "PAUSEDthe picture is frozen|STOPPED")
                wait_until(lambda: robot.motion(time.monotonic()) == STILL)
                armed_until(page, jog)
            page.click("#record")
            shows(page, "#recording", "saved logs")
    assert hbci.open_recording(next((tmp_path / "logs").iterdir())).seconds > 2


@posix_only
def test_a_page_that_loses_hbci_sounds_the_alarm_and_keeps_a_stop_for_its_return(page):
    page.add_init_script(LISTENING)
    page.add_init_script(
        "window.WebSocket = class extends WebSocket {"
        "constructor(url) { super(window.cut ? url + '-cut' : url); window.socket = this } }"
    )
    with Listener(LineDevice("wheelchair")) as link:
        with running(
            "run",
            "--source",
            "sim",
            "--device",
            f"wheelchair:{link.url}",
            "--freqs",
            "12,14,8.5",
            "--commands",
            "forward,left,menu",
        ) as process:
            visit(page, address_of(process))
            page.click("#show-rider")  # a browser is silent until it is touched
            armed_until(page)
            process.send_signal(signal.SIGSTOP)
            shows(page, "#alarm", "not answering", timeout=20)
            wait_until(lambda: page.evaluate("notes.has('square')"))
            process.send_signal(signal.SIGCONT)
            armed_until(page)

            page.evaluate("() => { window.cut = true; window.fetch = () => Promise.reject(); socket.close() }")
            shows(page, "#banner", "NO LINK")
            page.click("#stop")
            shows(page, "#banner", "STOP did not reach hbci")
            page.evaluate("window.cut = false")
            shows(page, "#alarm", "emergency stop")
