"""Working the page as a person would, however busy the machine.

A starved machine trips hbci's watchdogs, as it should, and one unbroken gaze is answered only once. So the wearer
looks again and again, and a step that a watchdog interrupts is begun again.
"""

import re
import time
from contextlib import contextmanager

from support import FREQS, STRONG, address_of, running, wait_until

from hbci.commands.types.command import STILL
from hbci.sim.cyton import CHANNELS, CytonBoard
from hbci.sim.line_device import LineDevice
from hbci.sim.listener import Listener
from hbci.sim.person import IDLE, Mind, Person

STARVED = re.compile("stalled|stale|no EEG|EEG arrives at|stopped answering|page is hidden|being measured|behind")
# Frames come when they can, but are stamped as a 60 Hz display's, so that slow drawing is not taken for a slow screen.
STEADY_DISPLAY = """{
  const request = window.requestAnimationFrame, period = 1000 / 60;
  let frames = 0;
  window.requestAnimationFrame = (callback) => request(() => callback(++frames * period));
}"""
SIZES = {
    "phone": {"width": 390, "height": 844},
    "phone on its side": {"width": 844, "height": 390},
    "tablet": {"width": 768, "height": 1024},
    "laptop": {"width": 1366, "height": 650},
}
_GAZE, _REST = 5, 3  # s


@contextmanager
def real_rig(*flags, mind_at=lambda t: IDLE if t % (_GAZE + _REST) < _REST else Mind(0)):
    """An amplifier whose wearer keeps choosing forward, and a chair. Like any real source, it needs the flicker."""
    person, chair = Person(FREQS, fs=250, channels=CHANNELS, traits=STRONG, seed=1), LineDevice("wheelchair")
    taken = 0

    def take(count):
        nonlocal taken
        taken += count
        return person.take(count, mind_at(taken / 250))

    with Listener(CytonBoard(take), "pty") as board, Listener(chair) as link:
        rig = ("--source", f"brainflow:cyton:{board.url}", "--device", f"wheelchair:{link.url}")
        with running("run", *rig, "--freqs", "13,17,21", *flags) as process:
            yield address_of(process), chair, process


def visit(page, address):
    page.add_init_script(STEADY_DISPLAY)
    page.goto(address)
    page.wait_for_selector(".patch", state="attached")


def flicker(page):
    start = """() => {
      if (flicker.ariaPressed !== "true") flicker.click();
      if (notice.open) accept.click();
      return flicker.ariaPressed === "true";
    }"""
    wait_until(lambda: page.evaluate(start), 60, every=0.1)


def armed_until(page, condition=lambda: True):
    def check():
        state = page.evaluate(
            "take.hidden || take.click(), arm.click(), skip.hidden || skip.click(), state.textContent"
        )
        return state in ("ARMED", "PAUSED", "ASLEEP") and condition()

    wait_until(check, 120, every=0.2)


def drive(page, chair):
    armed_until(page, lambda: chair.motion(time.monotonic()) != STILL)


def stop_centre(page):
    """Scrolls all that can scroll, checks that STOP is wholly in view with nothing over it, and gives its centre."""
    look = """far => {
      for (const node of document.querySelectorAll("*")) node.scrollTo(far, far);
      const button = document.getElementById("stop"), box = button.getBoundingClientRect();
      const [x, y] = [box.x + box.width / 2, box.y + box.height / 2];
      const inView = box.x >= 0 && box.y >= 0 && box.right <= innerWidth && box.bottom <= innerHeight;
      const onTop = button.contains(document.elementFromPoint(x, y));
      return [{ inView, onTop, large: Math.min(box.width, box.height) >= 44 }, x, y];
    }"""
    for far in (0, 10_000):
        checks, x, y = page.evaluate(look, far)
        assert all(checks.values()), (checks, page.viewport_size)
    return x, y


def stops(page, prepare, act, reason):
    """After `prepare`, `act` latches a fault for `reason`."""

    def attempt():
        prepare()
        act()
        banner = wait_until(lambda: re.match("STOPPED(.*?)\\. ", page.text_content("#banner")), 30, every=0.05)[1]
        assert re.search(reason, banner) or STARVED.search(banner), banner
        return re.search(reason, banner)

    wait_until(attempt, 150)
