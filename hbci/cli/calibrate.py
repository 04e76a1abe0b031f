"""`hbci calibrate`."""

import argparse
import secrets
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from hbci.cli.arguments import Commands, add_command, add_settings, check_new, given, typed
from hbci.core.errors import HbciError
from hbci.core.options import build, options_of, require, whole
from hbci.core.settings import InputSettings, LabelSettings, RunSettings, Settings, SourceSettings
from hbci.ui.progress import progress_bar

if TYPE_CHECKING:
    from hbci.core.config import RunConfig
    from hbci.inputs.files.recording import Labelled


def register(commands: Commands) -> None:
    parser = add_command(commands, "calibrate", "make a person's profile from a cued run or labelled files", execute)
    parser.epilog = (
        "Give --from, or --source for a cued run in the browser; --duration sets its length (default: 180 s or more)."
    )
    parser.add_argument("--from", dest="files", nargs="+", type=Path, metavar="FILE", help="labelled files or a folder")
    parser.add_argument("--out", type=Path, required=True, metavar="PROFILE", help="where to save the profile")
    parser.add_argument("--force", action="store_true", help="let --out replace a profile")
    words = "your own cues, in place of those that `hbci study calibration --copy FILE` saves"
    parser.add_argument("--protocol", metavar="FILE", help=words)
    words = "shuffles the cues (default: a new one each time)"
    parser.add_argument("--seed", type=typed(whole(0, 2**32)), metavar="N", help=words)
    names = "freqs commands phases channels detector gate false_rate hold window step keys stimulus host port"
    more = ["arm", "headless", "duration", *options_of(InputSettings, LabelSettings, SourceSettings)]
    add_settings(parser, only=[*names.split(), *more])


def execute(arguments: argparse.Namespace) -> int:
    values = given(arguments)
    require(values, Settings, *[SourceSettings] * (not arguments.files and "freqs" not in values))
    settings = build(Settings, values)
    check_new(arguments.out, force=arguments.force)
    if arguments.files:
        from hbci.bench.cases import find_cases

        with progress_bar("Reading"):
            runs = [case.load_labelled() for case in find_cases(arguments.files, values)]
        _fit(runs, settings, arguments)
        return 0
    if "source" not in values:
        raise HbciError("give --from FILE, or --source SOURCE for a live calibration")

    from hbci.core.config import RunConfig

    # Only the signal's quality matters here, and any detector that needs no training will do.
    config = RunConfig.of(
        values, gate="a", wake=(), detector="cca", threshold=1000, profile=None, learn=False, duration=None
    )
    return _live(config, settings, build(RunSettings, values).duration, arguments)


def _fit(runs: "Sequence[Labelled]", settings: Settings, arguments: argparse.Namespace) -> str:
    from hbci.calibration.fit import calibrate
    from hbci.core.profile import save_profile

    with progress_bar("Calibrating") as progress:
        profile, lines = calibrate(runs, settings, progress=progress)
    try:
        save_profile(arguments.out, profile, replace=arguments.force)
        lines.append(f"Saved {arguments.out.name}; use it with --profile.")
    finally:
        print(report := "\n".join(lines), flush=True)
    return report


def _live(config: "RunConfig", settings: Settings, seconds: float | None, arguments: argparse.Namespace) -> int:
    from hbci.app.live import LiveRun, Simulated
    from hbci.app.parts import source_for
    from hbci.calibration.protocol import shortfall, trials_for
    from hbci.calibration.recorder import Recorder
    from hbci.devices.nothing import Nothing
    from hbci.protocol.file import CALIBRATION
    from hbci.protocol.model import duration
    from hbci.runtime.journal import Journal
    from hbci.runtime.tick import Tick

    is_simulated = bool(config.source and config.source.source.lower().partition(":")[0] == "sim")
    seed = arguments.seed if arguments.seed is not None else 0 if is_simulated else secrets.randbelow(2**32)
    cued = trials_for(settings, seconds, seed=seed, protocol=arguments.protocol or CALIBRATION)
    if warning := shortfall(cued):
        print(f"warning: {warning}", flush=True)
    with LiveRun(source := source_for(config), Nothing(), config, has_rider=False) as live:
        trials = live.pace_trials(duration(cued[:1])) if settings.phases else None
        recorder = Recorder(cued, live.session.stream)
        if isinstance(source, Simulated):
            source.follow(lambda: recorder.shown)
        journal = Journal(arguments.out, live.session.stream, asdict(settings) | {"seed": seed})
        live.notices.append(lambda: journal.problem and f"the EEG is not being kept as it comes: {journal.problem}")
        print(f"recording to {journal.path}\nthe cues are in the order of --seed {seed}", flush=True)

        def record(tick: Tick) -> None:
            onset = trials.onset if trials else None
            recorder.note(tick.t, tick.chunk.samples, is_armed=tick.view.armed, flicker_onset=onset)
            journal.note(tick, recorder.spans)

        live.session.observers.append(record)
        try:
            live.run(recorder=recorder, until=lambda: recorder.finished or bool(trials and not trials.phase_coded))
        finally:
            recorder.report = "" if recorder.finished else "The calibration ended early, and no profile was made."
            journal.close(run := recorder.result(journal.path.stem))  # first, so that a failed fit costs no effort
            if run.spans:
                print(f"kept the EEG in {journal.path}", flush=True)
        if not recorder.finished:
            remedy = f"; use what there is with --from {journal.path}" if run.spans else ""
            raise HbciError(f"the calibration ended early{remedy}")
        try:
            recorder.report = _fit([run], settings, arguments)
        finally:
            recorder.report = recorder.report or f"{arguments.out.name} was not saved; the terminal says why."
    return 0
