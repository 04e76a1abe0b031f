"""A day with no terminal: the launchers, the lasting address, and a carer's clicks."""

import os
import plistlib
import re
import shlex
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
from on_the_page import STEADY_DISPLAY
from support import FREQS, STRONG, shows, wait_until

from hbci.app.address import Address
from hbci.app.launchers import launcher_for
from hbci.sim.cyton import CHANNELS, CytonBoard
from hbci.sim.line_device import LineDevice
from hbci.sim.listener import Listener
from hbci.sim.person import IDLE, Mind, Person
from hbci.ui.web.lobby import Lobby
from hbci.ui.web.local_server import is_another_users

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="sets the folders and the browser as Linux has them")
LATE = float(os.environ.get("HBCI_LATE", "0"))  # s before the headset and the chair are switched on


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    for name in ("XDG_DATA_HOME", "XDG_CONFIG_HOME", "XDG_STATE_HOME", "APPDATA"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_each_systems_files_name_the_settings_whatever_is_in_their_path():
    settings = Path("/a b/100% 'é'/Ana's.toml")
    _, agent = launcher_for(settings, "darwin")
    assert plistlib.loads(next(iter(agent.values())).encode())["ProgramArguments"][-3:] == [
        "start",
        "--config",
        str(settings),
    ]
    (path, script), *_ = launcher_for(settings, "win32").at_login.items()
    assert (path.parts[-2:], "pythonw.exe" in script, "100%% 'é'" in script) == (
        ("Startup", "hbci-Ana-s.cmd"),
        True,
        True,
    )
    (entry,) = launcher_for(settings, "linux").icon.values()
    assert shlex.split(re.search("Exec=(.*)", entry)[1].replace("%%", "%"))[-1] == str(settings)


def test_init_makes_a_launcher_only_when_asked_and_replaces_no_other(cli, home):
    assert cli("init", "sim", "whill").status == 0
    assert not list(home.rglob("*.desktop"))
    assert cli("init", "--at-login").status == cli("init", "--launcher").status == 0
    assert sorted(path.parent.name for path in home.rglob("*.desktop")) == ["applications", "autostart"]
    (home / "other").mkdir()
    cli("init", "sim", "whill", "--out", "other/hbci.toml", "--launcher").assert_refused("--force")


def test_the_address_lasts_is_private_and_changes_whole_if_its_port_is_taken(home):
    def served():
        with Address(home / "hbci.toml").serve(Lobby(), "127.0.0.1", 0) as console:
            return console

    first = served()
    assert served().url == first.url
    assert {path.stat().st_mode & 0o777 for path in home.rglob("*.*") if path.is_file()} == {0o600}
    with socket.create_server(("127.0.0.1", first.port)):
        assert served().url.split("/")[3] != first.url.split("/")[3]


def test_another_users_connection_is_told_from_ones_own(home):
    with socket.create_server(("127.0.0.1", 0)) as server, socket.create_connection(server.getsockname()) as client:
        ports = client.getsockname()[1], server.getsockname()[1]
        assert not is_another_users(*ports)
        rows = [line.split() for line in Path("/proc/net/tcp").read_text().splitlines()]
    (home / "tcp").write_text("\n".join(" ".join([*row[:7], str(os.getuid() + 1), *row[8:]]) for row in rows))
    assert is_another_users(*ports, home / "tcp")


def test_from_the_launcher_clicks_alone_lead_to_driving_when_the_headset_and_chair_come_late(page, cli, home):
    with socket.create_server(("127.0.0.1", 0)) as spare:
        link = f"socket://127.0.0.1:{spare.getsockname()[1]}"
    settings = f'source = "brainflow:cyton:{home}/dongle"\ndevice = "wheelchair:{link}"\nfreqs = [13, 17, 21]\n'
    (home / "hbci.toml").write_text(settings + 'arm = true\nrest = 0\nlog = "logs"\nlanguage = "spanish"\n')
    cli("init", "--at-login")
    (home / "browser").write_text(f'#!/bin/sh\necho "$1" >> {home}/opened\n')
    (home / "browser").chmod(0o755)
    command = shlex.split(re.search("Exec=(.*)", (home / ".config/autostart/hbci.desktop").read_text())[1])
    options = {"cwd": "/", "env": os.environ | {"BROWSER": str(home / "browser")}, "stdin": subprocess.DEVNULL}
    person, chair, loose = (
        Person(FREQS, fs=250, channels=CHANNELS, traits=STRONG, seed=1),
        LineDevice("wheelchair"),
        [6],
    )

    def take(count):
        samples = person.take(count, IDLE if person.seconds % 8 < 3 else Mind(0))
        samples[loose] = 0
        return samples

    with subprocess.Popen(command, stdout=subprocess.DEVNULL, **options) as process:
        try:
            opened = wait_until(lambda: (home / "opened").exists() and (home / "opened").read_text(), 60).strip()
            assert opened.startswith("file:")
            page.add_init_script(STEADY_DISPLAY)
            page.goto(re.search('href="(.*?)"', Path(opened.removeprefix("file://")).read_text())[1])
            shows(page, "#waiting-for", "Esperando el casco")
            time.sleep(LATE)
            with Listener(CytonBoard(take), "pty") as board:
                (home / "dongle").symlink_to(board.url)
                shows(page, "#remedies", r"Esperando la silla[\s\S]*O1: Compruebe que su cable", 60)
                loose.clear()
                with Listener(chair, link):
                    wait_until(lambda: not page.text_content("#remedies"), 40, every=0.2)
                    page.evaluate("flicker.click(), accept.click()")
                    page.wait_for_timeout(1500)
                    assert page.text_content("#state") == "DESACTIVADO"
                    wait_until(
                        lambda: page.evaluate("arm.click(), true") and chair.motion(time.monotonic()).linear,
                        90,
                        every=0.1,
                    )
                    page.click("#disarm")
                    page.click("#show-operator")
                    page.click("#show-days")
                    shows(page, "#days", r"Metres.*\d{4}-\d\d-\d\d")
                    page.click("#quit")
                    assert process.wait(30) == 0
        finally:
            process.kill()
