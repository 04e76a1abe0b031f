"""The command line: flags in, one call out.

Start with `arguments.py`. Each command has a file, and imports what it needs when it runs, so that help is instant.
"""

import os
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from hbci.cli.arguments import Parser, note_flags
from hbci.core.errors import HbciError
from hbci.core.version import __version__
from hbci.devices.adapter import DeviceError
from hbci.ui.output import printable, text_only

_FILES = "demo init check calibrate teach run start watch info replay bench study export simulate emulate exoskeleton"
_COMMANDS = [import_module(f"hbci.cli.{name}") for name in _FILES.split()]


def build_parser() -> Parser:
    summary = "Look at a flickering target; hbci finds it in your EEG and commands a device. Try `hbci demo`."
    parser = Parser(prog="hbci", description=summary)
    parser.add_argument("--version", action="version", version=f"hbci {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND")
    for command in _COMMANDS:
        command.register(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    # These matrices are tiny; extra threads only add delay and jitter.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    for name in (name for name in ("stdout", "stderr") if getattr(sys, name) is None):  # as under pythonw
        setattr(sys, name, Path(os.devnull).open("w"))  # noqa: SIM115
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="replace")
    parser = build_parser()
    try:
        arguments = parser.parse_args(argv)
        if "execute" not in arguments:
            parser.print_help()
            return 0
        note_flags(arguments, sys.argv[1:] if argv is None else argv)
        with text_only():
            return int(arguments.execute(arguments))
    except (HbciError, DeviceError) as error:
        print(printable(f"error: {error}"), file=sys.stderr)
        return 2
    except MemoryError:
        print("error: there is not enough memory for this; split the recording, or export it as EDF", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has what it wanted
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
