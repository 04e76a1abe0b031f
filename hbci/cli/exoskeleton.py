"""`hbci import-exoskeleton`."""

import argparse
from pathlib import Path

from hbci.cli.arguments import Commands, add_command


def register(commands: Commands) -> None:
    parser = add_command(commands, "import-exoskeleton", "label the public data behind the published figures", execute)
    parser.add_argument("clone", type=Path, metavar="CLONE", help="of sylvchev/dataset-ssvep-exoskeleton")
    parser.add_argument("--out", type=Path, required=True, metavar="FOLDER")


def execute(arguments: argparse.Namespace) -> int:
    from hbci.inputs.files.exoskeleton import convert

    for line in convert(arguments.clone, arguments.out):
        print(line, flush=True)
    return 0
