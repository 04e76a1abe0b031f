"""Commands as LSL markers and as key presses, heard by programs that we did not write."""

import json
import os
import re
import shutil
import subprocess
import sys
import uuid
from contextlib import contextmanager

import pytest
from support import need, running, wait_until

pytestmark = pytest.mark.realtime
RUN = ("run", "--source", "sim", "--freqs", "12,14", "--headless", "--arm")


def test_an_inlet_hears_commands_and_decisions():
    import pylsl

    with running(*RUN, "--device", "none", "--outlet", name := uuid.uuid4().hex):
        words, decisions = (
            pylsl.StreamInlet(pylsl.resolve_byprop("name", each, timeout=30)[0]) for each in (name, f"{name}-decisions")
        )
        for inlet in (words, decisions):
            inlet.open_stream(10)
        word = "released"
        while word == "released":  # of a gaze from before the inlet was open
            (word,), stamp = words.pull_sample(60)
        assert (word in ("forward", "left"), 0 <= pylsl.local_clock() - stamp < 2) == (True, True)
        assert words.pull_sample(30)[0] == ["released"]
        heard = [json.loads(text) for (text,) in decisions.pull_chunk(1.0)[0]]
        assert ("Commanded", word) in [(event["event"], event.get("command")) for event in heard]


@contextmanager
def desktop(folder):
    """Gives the environment of an X display, and a function for the keys that its one window has had."""
    need(shutil.which("Xvfb") and shutil.which("xev"), "Xvfb and xev")
    server = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "200x200x24"]
    with subprocess.Popen(server, stdout=subprocess.PIPE, text=True) as display, (folder / "keys").open("w") as log:
        environment = os.environ | {"DISPLAY": f":{display.stdout.readline().strip()}"}
        with subprocess.Popen(["stdbuf", "-oL", "xev", "-geometry", "200x200"], stdout=log, env=environment) as window:
            try:
                wait_until(lambda: "Expose" in (folder / "keys").read_text())
                yield (
                    environment,
                    lambda: re.findall(r"(?s)KeyPress.*?keysym \w+, (\w+)", (folder / "keys").read_text()),
                )
            finally:
                window.terminate()
                display.terminate()


def test_a_target_presses_its_key(tmp_path):
    with (
        desktop(tmp_path) as (environment, pressed),
        running(*RUN, "--device", "keys:f5,x", env=environment) as process,
    ):
        command = next(line for line in process.stdout if " command " in line)
        assert wait_until(pressed) == ["F5" if "forward" in command else "x"]


def test_text_is_typed_and_erased_and_stays_text(tmp_path):
    script = (
        "from hbci.devices.catalog import make_adapter; from hbci.speller.speller import Edit;"
        "keys = make_adapter('speller:keys'); keys.open();"
        "keys.edit(Edit(0, 'é?')); keys.edit(Edit(1, '\\n')); keys.close()"
    )
    with desktop(tmp_path) as (environment, pressed):
        subprocess.run([sys.executable, "-c", script], env=environment, check=True)
        wait_until(lambda: pressed() == ["eacute", "question", "BackSpace", "space"])
