"""`hbci calibrate`."""

import argparse
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hbci.cli.arguments import Commands, add_command, add_settings, check_new, given
from hbci.core.errors import HbciError
from hbci.core.options import build, options_of, require
from hbci.core.settings import (
    InputSettings,
    LabelSettings,
    RunSettings,
    ScreenSettings,
    Settings,
    SourceSettings,
    SpellerSettings,
)

if TYPE_CHECKING:
    from hbci.inputs.files.labelled import Labelled


def register(commands: Commands) -> None:
    parser = add_command(
        commands, "calibrate", "make a person's profile, from a cued run or labelled recordings", execute
    )
    parser.epilog = (
        "Give --from, or --source for a cued run in the browser; --duration sets its length (default: 180 s or more)."
    )
    parser.add_argument(
        "--from", dest="files", nargs="+", type=Path, metavar="FILE", help="labelled recordings or a folder"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="PROFILE", help="where to save the profile")
    parser.add_argument("--force", action="store_true", help="let --out replace a profile")
    groups = (Settings, InputSettings, LabelSettings, SourceSettings, SpellerSettings, ScreenSettings, RunSettings)
    spelling = options_of(SpellerSettings).keys() - {"keys"}
    add_settings(
        parser,
        *groups,
        without={
            "threshold",
            "baseline",
            "exclude_stimulus",
            "wake",
            "menu",
            "camera",
            "outlet",
            "log",
            "learn",
            *spelling,
        },
    )


def execute(arguments: argparse.Namespace) -> int:
    from hbci.bench.cases import find_cases

    values = given(arguments)
    require(values, Settings, *[SourceSettings] * (not arguments.files and "freqs" not in values))
    settings = build(Settings, values)
    check_new(arguments.out, force=arguments.force)
    if arguments.files:
        cases = find_cases(arguments.files, values)
        _fit([case.load_labelled() for case in cases], settings, arguments.out)
        return 0
    if "source" not in values:
        raise HbciError("give --from FILE, or --source SOURCE for a live calibration")
    return _live(values, settings, arguments.out)


def _fit(runs: "Sequence[Labelled]", settings: Settings, out: Path) -> str:
    from hbci.calibration.fit import calibrate
    from hbci.core.profile import save_profile

    profile, lines = calibrate(runs, settings)
    save_profile(out, profile)
    print(report := "\n".join([*lines, f"Saved {out.name}; use it with --profile."]), flush=True)
    return report


def _live(values: Mapping[str, Any], settings: Settings, out: Path) -> int:
    from itertools import count

    from hbci.app.live import LiveRun
    from hbci.app.parts import source_for
    from hbci.calibration.protocol import TRIAL, protocol_for, shortfall
    from hbci.calibration.recorder import Recorder
    from hbci.devices.nothing import Nothing
    from hbci.inputs.files.export import export
    from hbci.inputs.files.labels import events_path, write_spans
    from hbci.inputs.live.simulated import SimulatedSource

    prompts, keyboard = protocol_for(settings, build(RunSettings, values).duration), bool(settings.phases)
    if warning := shortfall(prompts):
        print(f"warning: {warning}", flush=True)
    source = source_for(values)
    # Only the signal's quality matters here, and any detector that needs no training will do.
    listening = {"duration": None, "gate": "a", "wake": (), "detector": "cca", "threshold": 1000, "profile": None}
    with LiveRun(source, Nothing(), {**values, **listening, "learn": False, "has_rider": False}) as live:
        trials = live.pace_trials(TRIAL) if keyboard else None
        recorder = Recorder(prompts, settings.targets, live.session.stream, trials)
        if isinstance(source, SimulatedSource):
            source.mind_at = recorder.mind_at
        live.session.observers.append(recorder.observe)
        try:
            live.run(recorder=recorder, until=lambda: recorder.finished or bool(trials and not trials.phase_coded))
        finally:
            names = (out.with_name(f"{out.stem}_run-{number}_eeg.fif") for number in count(1))
            path = next(name for name in names if not name.exists() and not events_path(name).exists())
            run = recorder.result(path.name)
            if run.spans:  # first, so that no failure below can cost the person their effort
                export(run.recording, path)
                write_spans(events_path(path), run.spans)
                print(f"kept the EEG in {path}", flush=True)
        if not recorder.finished:
            raise HbciError("the calibration ended early" + f"; use what there is with --from {path}" * bool(run.spans))
        recorder.report = _fit([run], settings, out)
    return 0
