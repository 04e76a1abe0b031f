"""What several test files share."""

import json
import os
import re
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import NamedTuple

import mne
import pytest

from hbci import Commanded, Controller, Settings
from hbci.detectors import catalog
from hbci.inputs.files.export import export
from hbci.inputs.files.recording import Recording
from hbci.sim.person import IDLE, OCCIPITAL_MONTAGE, Mind, Person, Traits
from hbci.sim.script import Cue, Performance

ROOT = Path(__file__).resolve().parent.parent
HBCI = str(Path(sys.executable).with_name("hbci"))
FREQS = (13.0, 17.0, 21.0)
DETECTORS = [name for name in catalog.DETECTORS if name not in ("keyboard", "covert")]  # cued; tested apart
STRONG = Traits(snr=17, leakage=0.05, muscle_per_minute=0)
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs ptys or POSIX signals")
LINKS = [pytest.param("pty", marks=posix_only), "socket://127.0.0.1:0", "udp://127.0.0.1:0"]


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def lines(self):
        return [json.loads(line) for line in self.out.splitlines()]

    def assert_refused(self, *words):
        assert self.status == 2, self
        assert self.err.splitlines()[-1].startswith("error: ")
        assert all(word in self.err for word in words), self.err


def need(present, what):
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


@cache
def eeg(*plan, freqs=FREQS, fs=256.0, channels=OCCIPITAL_MONTAGE, traits=STRONG, seed=1):
    """`plan` is (target index, None or a Mind; seconds) pairs. The result is shared, so it is read-only."""
    cues = [
        Cue(what if isinstance(what, Mind) else IDLE if what is None else Mind(what), length) for what, length in plan
    ]
    person = Person(freqs, seed=seed, fs=fs, channels=channels, traits=traits)
    samples = Performance(person, cues).take(round(sum(length for _, length in plan) * fs))
    samples.flags.writeable = False
    return samples


TOUR = ((None, 6), (0, 7), (None, 4), (1, 7), (None, 4), (2, 7), (None, 3))


def events_of(samples, *, fs=256.0, channels=OCCIPITAL_MONTAGE, freqs=FREQS, chunk=None, **settings):
    controller = Controller(Settings(freqs=freqs, **settings), fs=fs, channels=channels)
    events, size = controller.arm(), chunk or samples.shape[1]
    for start in range(0, samples.shape[1], size):
        events += controller.feed(samples[:, start : start + size])
    return events


def commands_of(samples, **options):
    return [(event.t, event.freq) for event in events_of(samples, **options) if isinstance(event, Commanded)]


def wait_until(condition, timeout=20.0, every=0.005):
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still waiting after {timeout:g} s"
        time.sleep(every)
    return value


@contextmanager
def running(*arguments, **options):
    """The installed program, killed at the end if it is still alive."""
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([HBCI, *map(str, arguments)], **pipes | options) as process:
        try:
            yield process
        finally:
            process.kill()


def convert_with_mne(fif, path):
    mne.io.read_raw(fif, verbose="error").export(path, verbose="error")
    return path


def save_fif(path, samples, fs=256.0, channels=OCCIPITAL_MONTAGE):
    export(Recording.from_array("test", samples, fs, channels), path)
    return path


def address_of(process):
    """The page's address, from a running program's output."""
    return next(line.split()[1] for line in process.stdout if line.startswith("open http"))


def shows(page, selector, text, timeout=40):
    page.locator(selector, has_text=re.compile(text)).first.wait_for(timeout=1000 * timeout)


def start_flicker(page):
    page.click("#flicker")
    page.click("#accept")
    shows(page, "#flicker", "Stop flicker")


def arm(page):
    """Arming is refused for the first moments, while the sampling rate is measured."""
    wait_until(lambda: page.evaluate("arm.click(), state.textContent") == "ARMED", 40, every=0.4)
