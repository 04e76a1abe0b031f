"""Takes a simulated volunteer through a protocol, faster than real time."""

from collections import deque

from filelock import FileLock

from hbci.inputs.files.recording import Recording
from hbci.protocol.file import Protocol
from hbci.protocol.model import Event
from hbci.protocol.runner import Runner, timeline
from hbci.protocol.schedule import Schedule
from hbci.protocol.tables import Table
from hbci.sim.volunteer import Volunteer
from hbci.study.bids import Place, write_run
from hbci.study.feedback import FEEDBACK_SECONDS
from hbci.study.journal import enrol, sidecar

_BREAK = 5.0  # s before each block, however long a person's would be


def add_simulated(protocol: Protocol, place: Place, seed: int) -> None:
    """Add one simulated participant to a data set."""
    recording, events = simulate(enrol(place, protocol, seed)[1], protocol.simulation, seed)
    with FileLock(place.root / "sourcedata" / ".participants.lock"):  # they share the table of participants
        write_run(place, 1, recording, events, sidecar(protocol, seed, simulated=True))


def simulate(schedule: Schedule, traits: Table, seed: int) -> tuple[Recording, list[Event]]:
    volunteer, runner = Volunteer(schedule, traits, seed), Runner(schedule.trials)
    events, t, block = list[Event](), 0.0, None
    while trial := runner.trial:
        t, block = t + _BREAK * (trial.block != block), trial.block
        marks = timeline(trial, t, volunteer.presses(trial))
        for mark in runner.follow(deque(marks), marks[-1].t):
            volunteer.see(trial, mark)
        events += runner.finish()
        t = marks[-1].t + FEEDBACK_SECONDS * (block.feedback in ("gaze", "answers"))
    fs, channels = volunteer.stream.fs, volunteer.stream.channels
    return Recording.from_array("simulated", volunteer.take(round((t + _BREAK) * fs)), fs, channels), events
