"""`hbci calibrate`."""

import argparse
import secrets
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hbci.cli.arguments import Commands, add_command, add_settings, check_new, given, typed
from hbci.core.errors import HbciError
from hbci.core.options import build, number, options_of, parse_as, require, several, whole
from hbci.core.saving import check_writable
from hbci.core.settings import (
    LATERAL,
    MENU_TARGETS,
    InputSettings,
    LabelSettings,
    RunSettings,
    ScreenSettings,
    Settings,
    SourceSettings,
    listed,
)
from hbci.core.settings_file import change_settings
from hbci.ui.progress import progress_bar

if TYPE_CHECKING:
    from hbci.core.config import RunConfig
    from hbci.inputs.files.recording import Labelled
    from hbci.ui.web.lobby import Lobby
    from hbci.ui.web.server import WebConsole


def register(commands: Commands) -> None:
    parser = add_command(commands, "calibrate", "make a person's profile from a cued run or labelled files", execute)
    parser.epilog = (
        "Give --from, or --source for a cued run in the browser; --duration sets its length (default: 180 s or more)."
    )
    parser.add_argument("--from", dest="files", nargs="+", type=Path, metavar="FILE", help="labelled files or a folder")
    parser.add_argument("--out", type=Path, required=True, metavar="PROFILE", help="where to save the profile")
    words = "first find this person's best frequencies among these (default: 7.5 to 14 Hz), and put them in --config"
    parser.add_argument("--search", nargs="?", const="", metavar="HZ,...", help=words)
    parser.add_argument("--force", action="store_true", help="let --out replace a profile")
    words = "your own cues, in place of those that `hbci study calibration --copy FILE` saves"
    parser.add_argument("--protocol", metavar="FILE", help=words)
    words = "shuffles the cues (default: a new one each time)"
    parser.add_argument("--seed", type=typed(whole(0, 2**32)), metavar="N", help=words)
    names = "freqs commands phases channels detector gate false_rate hold window step keys stimulus host port"
    more = [
        "language",
        "catalogue",
        "arm",
        "headless",
        "duration",
        *options_of(InputSettings, LabelSettings, SourceSettings),
    ]
    add_settings(parser, only=[*names.split(), *more])


def execute(arguments: argparse.Namespace) -> int:
    values = given(arguments)
    if arguments.search is not None:
        return _search(values, arguments)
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

    return _live(values, arguments)


def _config(values: Mapping[str, Any], **changes: Any) -> "RunConfig":
    from hbci.core.config import RunConfig

    plain = {"gate": "a", "wake": (), "profile": None, "fit_targets": None, "learn": False, "duration": None}
    return RunConfig.of(values, **plain | changes)


def _seed(values: Mapping[str, Any]) -> int:
    is_simulated = str(values["source"]).lower().partition(":")[0] == "sim"
    return int(values.get("seed", 0 if is_simulated else secrets.randbelow(2**32)))


def _search(values: Mapping[str, Any], arguments: argparse.Namespace) -> int:
    """Search, and then calibrate on the winners, on one page."""
    from hbci.app.live import LiveRun, Simulated
    from hbci.app.parts import source_for
    from hbci.calibration.advice import seizure_warning
    from hbci.calibration.search import SPREAD, Search
    from hbci.calibration.speeds import ranking
    from hbci.devices.nothing import Nothing

    if arguments.files or values.keys() & {"keys", "phases"} or values.get("detector") == LATERAL:
        raise HbciError("--search tries steady targets live, so it needs --source, and no keyboard or lateral detector")
    require(values, SourceSettings)
    if not arguments.search and build(ScreenSettings, values).stimulus == "leds":
        raise HbciError("hbci cannot change an LED's frequency; list those that you have, as in --search 13,17,21")
    spread = parse_as("search", several(number(3, 1000, "Hz")), arguments.search or SPREAD)
    count = len(listed(values, "commands") or listed({"freqs": MENU_TARGETS["freqs"], **values}, "freqs"))
    if len(spread) < count and values.keys() & {"commands", "freqs"}:
        raise HbciError(f"--search needs at least as many frequencies as the {count} targets")
    check_new(arguments.out, force=arguments.force)
    for path in arguments.config[-1:]:
        check_writable(path)
    config, search = (
        _config(values, freqs=spread, commands=(), detector="adaptive", log=None, log_cap=None),
        Search(spread, count, _seed(values)),
    )
    print(*seizure_warning(spread), f"searching {', '.join(f'{freq:g}' for freq in spread)} Hz", sep="\n", flush=True)
    with _page_for(config) as page:
        with LiveRun(source := source_for(config), Nothing(), config, has_rider=False, page=page) as live:
            if isinstance(source, Simulated):
                source.follow(lambda: search.shown)
            live.session.observers.append(lambda tick: search.note(tick.t, tick.events, is_armed=tick.view.armed))
            live.run(recorder=search, until=lambda: search.finished)
            if page and search.finished:
                page[0].attach(page[1])
        if not search.finished:
            raise HbciError("the search ended early, and nothing was saved")
        found = {**values, "freqs": search.best(live.session.stream.fs), "arm": True}  # which moves nothing here
        print(f"The search: {ranking(search.speeds())}\nNow calibrating on the best of those.", flush=True)
        _live(found, arguments, page)
    if arguments.config:
        changes = {"freqs": found["freqs"], "profile": str(arguments.out.resolve()), "fit_targets": True}
        change_settings(arguments.config[-1], changes)
        print(f"Put the frequencies, the profile and fit-targets in {arguments.config[-1]}, for the next run.")
    return 0


@contextmanager
def _page_for(config: "RunConfig") -> Iterator["tuple[WebConsole, Lobby] | None"]:
    if config.run.headless:
        yield None
        return
    from hbci.ui.web.lobby import Lobby
    from hbci.ui.web.server import WebConsole

    with WebConsole(lobby := Lobby(), config.screen.host, config.screen.port) as console:
        lobby.say = config.catalogue
        print(f"open {console.url}", flush=True)
        yield console, lobby


def _fit(runs: "Sequence[Labelled]", settings: Settings, arguments: argparse.Namespace) -> str:
    from hbci.calibration.fit import calibrate
    from hbci.core.profile import save_profile

    with progress_bar("Calibrating") as progress:
        profile, lines = calibrate(runs, settings, ranks_electrodes=arguments.search is not None, progress=progress)
    try:
        save_profile(arguments.out, profile, replace=arguments.force)
        lines.append(f"Saved {arguments.out.name}; use it with --profile.")
    finally:
        print(report := "\n".join(lines), flush=True)
    return report


def _live(
    values: Mapping[str, Any], arguments: argparse.Namespace, page: "tuple[WebConsole, Lobby] | None" = None
) -> int:
    from hbci.app.live import LiveRun, Simulated
    from hbci.app.parts import source_for
    from hbci.calibration.protocol import shortfall, trials_for
    from hbci.calibration.recorder import Recorder
    from hbci.devices.nothing import Nothing
    from hbci.protocol.file import CALIBRATION
    from hbci.protocol.model import duration
    from hbci.runtime.journal import Journal
    from hbci.runtime.tick import Tick

    settings, seconds, seed = build(Settings, values), build(RunSettings, values).duration, _seed(values)
    config = _config(
        values, detector="cca", threshold=1000
    )  # only the signal's quality matters, so any detector will do
    cued = trials_for(settings, seconds, seed=seed, protocol=arguments.protocol or CALIBRATION)
    if warning := shortfall(cued):
        print(f"warning: {warning}", flush=True)
    with LiveRun(source := source_for(config), Nothing(), config, has_rider=False, page=page) as live:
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
