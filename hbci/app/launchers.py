"""The files with which each system starts `hbci start`: from an icon, and at log-in."""

import os
import plistlib
import re
import shlex
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

Files = dict[Path, str]


class Launcher(NamedTuple):
    icon: Files
    at_login: Files


def launcher_for(settings: Path, system: str = sys.platform) -> Launcher:
    """Named after the settings file, so that each rider can have their own."""
    name = "hbci" if settings.stem == "hbci" else "hbci-" + re.sub(r"\W+", "-", settings.stem)
    python = Path(sys.executable)
    python = python.with_name("pythonw.exe") if system == "win32" else python  # which opens no console
    return _SYSTEMS.get(system, _linux)(name, [str(python), "-P", "-m", "hbci", "start", "--config", str(settings)])


def _folder(variable: str, usual: str) -> Path:
    return Path(os.environ.get(variable) or Path.home() / usual)


def _linux(name: str, command: Sequence[str]) -> Launcher:
    quoted = (re.sub(r'(["`$\\])', r"\\\1", word).replace("\\", "\\\\").replace("%", "%%") for word in command)
    words = " ".join(word if re.fullmatch(r"[\w/.-]+", word) else f'"{word}"' for word in quoted)
    entry = (
        f"[Desktop Entry]\nType=Application\nName={name}\nComment=Brain-computer interface\nExec={words}\n"
        "Icon=preferences-desktop-accessibility\nTerminal=false\nCategories=Utility;Accessibility;\n"
    )
    return Launcher(
        {_folder("XDG_DATA_HOME", ".local/share") / "applications" / f"{name}.desktop": entry},
        {_folder("XDG_CONFIG_HOME", ".config") / "autostart" / f"{name}.desktop": entry},
    )


def _macos(name: str, command: Sequence[str]) -> Launcher:
    label, contents = f"org.hbci.{name}", Path.home() / "Applications" / f"{name}.app" / "Contents"
    bundle = {"CFBundleName": name, "CFBundleIdentifier": label, "CFBundleExecutable": name}
    agent = {"Label": label, "ProgramArguments": list(command), "RunAtLoad": True, "ProcessType": "Interactive"}
    return Launcher(
        {
            contents / "Info.plist": plistlib.dumps(bundle | {"CFBundlePackageType": "APPL"}).decode(),
            # The script ends at once, so that a second click starts it again, which opens the page.
            contents / "MacOS" / name: f"#!/bin/sh\n{shlex.join(command)} >/dev/null 2>&1 &\n",
        },
        {Path.home() / "Library" / "LaunchAgents" / f"{label}.plist": plistlib.dumps(agent).decode()},
    )


def _windows(name: str, command: Sequence[str]) -> Launcher:
    words = " ".join(f'"{word}"' for word in command).replace("%", "%%")
    script = f'@echo off\nchcp 65001 >nul\nstart "" {words}\n'  # that code page reads the paths as UTF-8
    programs = _folder("APPDATA", "AppData/Roaming") / "Microsoft" / "Windows" / "Start Menu" / "Programs"
    return Launcher({programs / f"{name}.cmd": script}, {programs / "Startup" / f"{name}.cmd": script})


_SYSTEMS: dict[str, Callable[[str, Sequence[str]], Launcher]] = {"darwin": _macos, "win32": _windows}
