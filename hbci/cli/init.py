"""`hbci init`."""

import argparse
import json
import re
from importlib.resources import files
from pathlib import Path

from hbci.cli.arguments import Commands, add_command, check_new
from hbci.core.errors import HbciError, unknown
from hbci.core.saving import make_folder, save_text
from hbci.core.settings_file import read_settings
from hbci.core.textfiles import read_text

AMPLIFIERS = ("cyton", "ganglion", "muse", "unicorn", "lsl", "sim")
DEVICES = ("whill", "sabertooth", "rosbridge", "arduino", "switches")
_SOURCES = {"muse": "lsl", "lsl": "lsl", "sim": "sim"}
_SKETCHES = {"arduino": "hbci_vehicle/hbci_vehicle.ino", "switches": "hbci_switches/hbci_switches.ino"}


def register(commands: Commands) -> None:
    parser = add_command(commands, "init", "write a settings file for an amplifier and a device", execute)
    parser.epilog = "For example: hbci init cyton:/dev/ttyUSB0 whill:/dev/ttyUSB1"
    parser.add_argument(
        "amplifier", nargs="?", metavar="AMPLIFIER[:PORT]", help=f"{', '.join(AMPLIFIERS)}, or any BrainFlow board"
    )
    parser.add_argument("device", nargs="?", metavar="DEVICE[:URL]", help=", ".join(DEVICES))
    parser.add_argument("--out", type=Path, default=Path("hbci.toml"), metavar="FILE", help="(default: hbci.toml)")
    words = "also make an icon that starts hbci with that file; with no amplifier, for a file that exists"
    parser.add_argument("--launcher", action="store_true", help=words)
    parser.add_argument("--at-login", action="store_true", help="the same, and start it at each log-in too")
    parser.add_argument("--force", action="store_true", help="replace the files if they exist")


def execute(arguments: argparse.Namespace) -> int:
    launcher = _launcher(arguments)
    if launcher and not arguments.amplifier:
        if not arguments.out.is_file():
            raise HbciError(f"there is no {arguments.out} to launch; name an amplifier to write it, or check --out")
        read_settings(arguments.out)
        return _install(launcher)
    if not arguments.device:
        raise HbciError(
            f"name an amplifier ({', '.join(AMPLIFIERS)}) and then a device ({', '.join(DEVICES)}), "
            "as in `hbci init cyton whill`"
        )
    from hbci.inputs.boards import BOARDS

    if arguments.amplifier.lower().startswith(("emotiv", "epoc")):
        raise HbciError("an Emotiv is read through LSL: turn on EmotivPRO's LSL outlet, and name the amplifier lsl")
    amplifier, port = _choice("amplifier", arguments.amplifier, (*AMPLIFIERS, *BOARDS))
    device, url = _choice("device", arguments.device, DEVICES)
    source = _SOURCES.get(amplifier, f"brainflow:{amplifier}")
    kind = "wheelchair" if device == "arduino" else device
    rig = amplifier if amplifier in AMPLIFIERS else "unicorn"  # whose file has nothing that is special to it
    stated = f"{source}:{port}" if port else source * (rig != amplifier)
    parts = [_part(rig, "source", stated), _part(device, "device", url and f"{kind}:{url}")]
    texts = {arguments.out: "\n".join(["version = 1\n", *parts])}
    check_new(arguments.out, force=arguments.force)
    firmware = _SKETCHES.get(device, "")
    sketch = arguments.out.parent / firmware
    if firmware and (arguments.force or not sketch.exists()):  # one that is there may have been edited
        try:
            sketch.parent.mkdir(exist_ok=True)
        except OSError as error:
            raise HbciError(f"cannot make the folder {sketch.parent}: {error.strerror}") from None
        texts[sketch] = files("hbci.devices").joinpath(f"firmware/{firmware}").read_text("utf-8")
    for path, text in texts.items():
        save_text(path, text)
        print(f"wrote {path}")
    steps = [f"upload {sketch} with the Arduino IDE, after setting the constants at its top"] * bool(firmware)
    steps += [f"measure the chair's speed, turn and delay, and put them in {arguments.out}"] * (device == "switches")
    steps += [f"put your ports in {arguments.out}; `hbci check` lists them"] * (
        not url or not (port or amplifier == "sim")
    )
    steps += [f"hbci {command} --config {arguments.out}" for command in ("check", "run")]
    _install(launcher)
    print("next:", *(f"  {step}" for step in steps), sep="\n")
    return 0


def _launcher(arguments: argparse.Namespace) -> dict[Path, str]:
    """The files that were asked for. One that is there already must say the same, unless it is to be replaced."""
    if not (arguments.launcher or arguments.at_login):
        return {}
    from hbci.app.launchers import launcher_for

    if not str(settings := arguments.out.resolve()).isprintable():
        raise HbciError(f"{settings!r} holds a character that no launcher can pass on; choose another folder")
    icon, at_login = launcher_for(settings)
    wanted = icon | (at_login if arguments.at_login else {})
    for path in (path for path, text in wanted.items() if path.exists() and read_text(path) != text):
        check_new(path, force=arguments.force)
    return wanted


def _install(launcher: dict[Path, str]) -> int:
    for path, text in launcher.items():
        make_folder(path.parent)
        save_text(path, text)
        path.chmod(0o644 if path.suffix == ".plist" else 0o755)
        print(f"wrote {path}")
    return 0


def _choice(what: str, given: str, known: tuple[str, ...]) -> tuple[str, str]:
    name, _, where = given.partition(":")
    if name.lower() not in known:
        raise unknown(what, name, known)
    if not where.isprintable():
        raise HbciError(f"{given!r} holds a character that no port has")
    return name.lower(), where


def _part(rig: str, key: str, value: str) -> str:
    text = files("hbci.rigs").joinpath(f"{rig}.toml").read_text("utf-8").removeprefix("version = 1\n")
    if value:
        text = re.sub(rf"(?m)^{key} = .*", lambda _: f"{key} = {json.dumps(value, ensure_ascii=False)}", text)
    return text
