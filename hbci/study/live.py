"""Runs one participant's sitting, from opening the amplifier to the BIDS run."""

import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, closing

from hbci.app.parts import source_for
from hbci.bench.cases import is_simulated
from hbci.core.channels import Stream, electrode
from hbci.core.config import RunConfig
from hbci.core.errors import HbciError
from hbci.core.settings import InputSettings
from hbci.inputs.files.reader import read_recording
from hbci.inputs.live.paced import PacedSource
from hbci.inputs.source import Source
from hbci.protocol import materials
from hbci.protocol.file import Protocol
from hbci.protocol.model import duration
from hbci.protocol.schedule import Schedule
from hbci.study import journal
from hbci.study.bids import Place, prepare
from hbci.study.eeg_monitor import EegMonitor
from hbci.study.page import Screen, StudyPage, materials_of
from hbci.study.server import StudyServer
from hbci.study.sitting import Sitting, Stage, Volunteer
from hbci.ui.hotkeys import on_termination
from hbci.ui.output import never_blocking, warn

_TICK = 0.01  # s


def run_sitting(protocol: Protocol, place: Place, config: RunConfig, screen: Screen, seed: int | None) -> None:
    """Go on from wherever this participant left off."""
    kind, _, address = (config.source.source if config.source else "").partition(":")
    has_volunteer, simulated = kind.lower() == "sim", is_simulated(f"{kind}:{address}")
    prepare(place, protocol.title or protocol.name, simulated=simulated)
    with journal.reserved(place):
        for path in journal.convert_journals(place):
            print(f"recovered {path} from a sitting that was cut short", flush=True)
        seed, schedule = journal.enrol(place, protocol, seed)
        done = journal.trials_done(place)
        if not (left := [trial for trial in schedule.trials if trial.number not in done]):
            raise HbciError(f"{place.parts[0]} has finished {protocol.name}; give another --participant or --session")
        source, volunteer = (
            _volunteer(protocol, schedule, address, seed) if has_volunteer else (source_for(config), None)
        )
        if config.run.headless and not volunteer and any(not step.seconds for trial in left for step in trial.steps):
            raise HbciError(f"{protocol.name} waits for keys, which need the page; leave out --headless")
        with ExitStack() as stack:
            stack.enter_context(never_blocking())
            stream = stack.enter_context(closing(source)).open()
            _check(protocol, schedule, stream)
            _check_same_rig(place, stream)
            rests = sum(block.rest for block in {trial.block for trial in left[1:]} - {left[0].block})
            length = f"{(duration(left) + rests) / 60:.0f} min with the breaks, besides reading and answering"
            print(
                f"{len(left)} of {len(schedule.trials)} trials to go, {length}; the order's seed is {seed}", flush=True
            )
            facts = journal.sidecar(protocol, seed, simulated=simulated)
            log = stack.enter_context(closing(journal.Journal(place, stream, facts)))
            sitting = Sitting(
                schedule,
                done,
                EegMonitor(stream),
                log,
                has_page=not config.run.headless,
                volunteer=volunteer,
                tell=_tell,
            )
            page, server = StudyPage(sitting, protocol, schedule, screen, "_".join(place.parts)), None
            if config.run.headless:
                warn("--headless shows nothing but the cues' words, so it serves only to try a protocol or a rig")
                sitting.set_up({"EventTiming": "the EEG's clock; nothing was shown"}, time.monotonic())
            else:
                server = stack.enter_context(_serve(page, protocol, schedule, config))
            stack.enter_context(on_termination((ending := threading.Event()).set))
            words = "The sitting has ended early. The terminal says why, and how to go on."
            try:
                _loop(source, log, sitting, page, server, ending.is_set)
            finally:
                sitting.pause("the sitting was ended", time.monotonic(), Stage.SETUP)
                _show(server, page, "Saving…")
                source.close()
                log.close()
                for path in journal.convert_journals(place):
                    print(f"wrote {path}", flush=True)
                _show(
                    server, page, words if sitting.runner.trial else "That was the last trial. Thank you! All is saved."
                )
    to_go = len(schedule.trials) - sitting.runner.done
    print(f"{to_go} trials are left; the same command goes on from there" if to_go else "finished", flush=True)


def _tell(words: str) -> None:
    print(words, flush=True)


def _loop(
    source: Source,
    log: journal.Journal,
    sitting: Sitting,
    page: StudyPage,
    server: StudyServer | None,
    is_ending: Callable[[], bool],
) -> None:
    while sitting.stage is not Stage.DONE and not (is_ending() or source.finished):
        while server and not server.heard.empty():
            page.hear(*server.heard.get())
        chunk, now = source.read(), time.monotonic()
        log.add_samples(chunk.samples)
        sitting.eeg.note(chunk, now)
        page.watch(now)
        sitting.tick(now)
        _show(server, page)
        time.sleep(_TICK)


def _show(server: StudyServer | None, page: StudyPage, ending: str = "") -> None:
    if server:
        server.state = page.state(time.monotonic(), ending)


def _serve(page: StudyPage, protocol: Protocol, schedule: Schedule, config: RunConfig) -> StudyServer:
    listed = materials_of(schedule)
    server = StudyServer(
        config.screen.host, config.screen.port, page.study, lambda at: materials.load(*listed[at], protocol.folder)
    )
    print(f"open {server.url}", flush=True)
    if not server.is_loopback:
        warn("the page is served over the network, unencrypted; anyone who learns its address can take the study over")
    return server


def _volunteer(protocol: Protocol, schedule: Schedule, address: str, seed: int) -> tuple[Source, Volunteer]:
    """`sim:N` picks the person; otherwise the order's seed does."""
    from hbci.core.options import parse_as, whole
    from hbci.sim.volunteer import Volunteer as Simulated

    person = Simulated(schedule, protocol.simulation, parse_as("source", whole(0, 2**32), address or seed))
    return PacedSource(person.stream, lambda start, stop: person.take(stop - start)), person


def _check_same_rig(place: Place, stream: Stream) -> None:
    for path in list(place.runs().values())[-1:]:
        earlier = read_recording(path, InputSettings())
        if abs(earlier.fs - stream.fs) > 0.01 or not set(map(electrode, earlier.channels)) <= set(
            map(electrode, stream.channels)
        ):
            raise HbciError(
                f"{place.stem} began with {', '.join(earlier.channels)} at {earlier.fs:g} Hz; go on with the same "
                "--source and --montage, or start again with another --session"
            )


def _check(protocol: Protocol, schedule: Schedule, stream: Stream) -> None:
    print(f"{stream.fs:g} Hz EEG; keeping {', '.join(stream.channels)}", flush=True)
    if (fastest := max(schedule.freqs, default=0)) >= stream.fs / 2:
        raise HbciError(f"{fastest:g} Hz is too fast for EEG at {stream.fs:g} Hz; change the protocol, or check --fs")
    there = set(map(electrode, stream.channels))
    if missing := [name for name in protocol.channels if electrode(name) not in there]:
        warn(f"the paper used {', '.join(missing)}, which this EEG lacks; --montage names the inputs")
