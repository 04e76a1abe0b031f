"""`hbci start`."""

import argparse
import os
from pathlib import Path

from hbci.cli.arguments import Commands, add_command, given
from hbci.core.errors import HbciError
from hbci.core.options import require
from hbci.core.settings import GROUPS


def register(commands: Commands) -> None:
    parser = add_command(commands, "start", "open the page, and run whenever the headset is on; never arms", execute)
    parser.epilog = "This is what a launcher from `hbci init --launcher` runs. Paths count from the file's folder."
    parser.add_argument("--config", type=Path, default=Path("hbci.toml"), metavar="FILE", help="(default: hbci.toml)")


def execute(arguments: argparse.Namespace) -> int:
    from hbci.app.unattended import stay_ready
    from hbci.core.config import RunConfig

    if not (path := arguments.config.resolve()).is_file():
        raise HbciError(f"there is no settings file {path}; `hbci init` writes one")
    os.chdir(path.parent)

    def read() -> RunConfig:
        require(values := given(argparse.Namespace(config=[path], task="run", typed=[], profile=None)), *GROUPS)
        return RunConfig.of(values, arm=False, headless=False, duration=None)

    stay_ready(path, read)
    return 0
