"""`hbci run`."""

import argparse
from pathlib import Path

from hbci.cli.arguments import Commands, add_command, add_settings, given, merged
from hbci.core.options import options_of, require
from hbci.core.saving import check_writable
from hbci.core.settings import GROUPS, LabelSettings


def register(commands: Commands) -> None:
    parser = add_command(commands, "run", "control a device from live EEG", execute)
    add_settings(parser, without=options_of(LabelSettings))
    parser.show_only(
        "config source device freqs commands profile fit_targets mode speed range_sensor footprint arm headless log"
    )


def execute(arguments: argparse.Namespace) -> int:
    values = given(arguments)
    require(values, *GROUPS)

    from hbci.core.config import RunConfig

    config = RunConfig.of(values)  # first, since a mistake should not wait for the imports below
    if config.run.learn and config.profile_path:
        check_writable(Path(config.profile_path))
    if (
        config.profile
        and config.settings.detector != "keyboard"
        and "freqs" not in merged(arguments)
        and not config.seconds
    ):
        targets = ", ".join(f"{target.freq:g} Hz is {target.command}" for target in config.settings.targets)
        print(f"in the profile's order, {targets}", flush=True)

    from hbci.app.live import LiveRun
    from hbci.app.parts import adapter_for, source_for
    from hbci.ui.hotkeys import on_termination

    with LiveRun(source_for(config), adapter_for(config), config) as live:
        if config.run.learn and config.profile:  # lessons from some channels cannot be added to those from all
            config.profile.check_every_channel(live.session.controller.channels, "--learn")
        # A closing terminal signals twice, and the second must not interrupt the saving of what was learnt.
        with on_termination(live.session.end):
            return live.run()
