"""The side of a fault case that runs in a process of its own: an ordinary live run, on EEG that can be spoilt."""

import ctypes
import os
import random
import string
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from hbci.app.live import LiveRun
from hbci.app.parts import adapter_for
from hbci.bench.faults.plan import Fault, FaultCase
from hbci.commands.types.command import STOP
from hbci.commands.types.events import Commanded, Reading
from hbci.core.arrays import Floats
from hbci.core.channels import Stream
from hbci.core.config import RunConfig
from hbci.core.saving import save_text
from hbci.inputs.live.lag import STALE_AFTER
from hbci.inputs.live.paced import PacedSource
from hbci.inputs.live.stamps import SenderClock
from hbci.inputs.source import Chunk
from hbci.runtime.tick import Tick
from hbci.sim.person import Mind, Person, Traits

FREQS = (13.0, 17.0, 21.0, 29.0, 37.0)
COMMANDS = ("forward", "left", "right", "stop", "spell")
_SECONDS = 50  # of EEG
# Only the fault may stop them.
_RIDER = Traits(snr=20, leakage=0.05, alpha=0.3, muscle_per_minute=0, blinks_per_minute=0)
_SLOW = 0.92  # share of its rate that a backlogged stream delivers; too near for the check of the rate to notice
_OWN_WORDS = 100_000


class Shared(ctypes.Structure):
    """What a case and its host process tell each other."""

    _fields_ = (
        ("spoilt", ctypes.c_bool),  # the case's fault is to be applied
        ("well_at", ctypes.c_double),  # the last moment when there was no reason yet to stop
        ("turned_at", ctypes.c_double),  # the control loop's latest turn
        ("latched", ctypes.c_bool),
        ("held_back", ctypes.c_char * 128),
    )


class SpoilableSource(PacedSource):
    """A person gazing steadily, until the case's fault is applied."""

    def __init__(self, case: FaultCase, shared: Shared) -> None:
        self._case, self._shared = case, shared
        self._rng = np.random.default_rng(case.seed)
        changed = {Fault.DROWSY: Mind(case.command, drowsy=True), Fault.BIG_SPELLER: Mind(COMMANDS.index(STOP))}
        self._eeg = self._spoilt_eeg = self._recorded(Mind(case.command))
        if case.fault in changed:
            self._spoilt_eeg = self._recorded(changed[case.fault])
        super().__init__(self._stream, self._take, length=self._eeg.shape[1], clock=self._delivered_until)
        self._past = self._eeg[:, :0]
        self._period = int(self._rng.choice([1, 12, 128, 512]))
        self._read_at, self._behind, self._is_well = time.monotonic(), 0.0, True
        self._sender, self._epoch = SenderClock(), float(self._rng.choice([0.0, -1e9, 1e6]))  # from Unix time's

    def read(self) -> Chunk:
        fault = self._case.fault if self._shared.spoilt else None
        while self._shared.spoilt and fault is Fault.STALL:
            time.sleep(0.01)
        samples = super().read().samples
        if fault in (None, Fault.BACKLOG, Fault.DROWSY, Fault.BIG_SPELLER) and samples.size:
            self._past = np.hstack([self._past, samples])[:, -self._period :]
            if self._is_well and self._behind <= STALE_AFTER:
                self._shared.well_at = time.monotonic()
        if self._case.fault is Fault.FOREIGN_CLOCK:
            stamp = time.time() + self._epoch - 3 * bool(fault)
            return Chunk(samples, age=self._sender.age(stamp, now=time.monotonic(), unix_now=time.time()))
        return self._spoil(samples, fault)

    def observe(self, tick: Tick) -> None:
        self._shared.turned_at, self._shared.latched = time.monotonic(), bool(tick.view.fault)
        self._shared.held_back = str(tick.view.held_back or "").encode()[:127]
        for event in tick.events if self._shared.spoilt else ():
            if self._case.fault is Fault.DROWSY:
                self._is_well &= not isinstance(event, Reading) or event.verdict.passed
            else:
                self._is_well &= not isinstance(event, Commanded) or event.command != STOP

    def _recorded(self, mind: Mind) -> Floats:
        person = Person(FREQS, seed=self._case.seed, traits=_RIDER)
        self._stream = Stream(person.fs, person.channels)
        return person.take(round(_SECONDS * person.fs), mind)

    def _take(self, start: int, stop: int) -> Floats:
        return (self._spoilt_eeg if self._shared.spoilt else self._eeg)[:, start:stop]

    def _delivered_until(self) -> float:
        before, self._read_at = self._read_at, time.monotonic()
        slow = self._shared.spoilt and self._case.fault is Fault.BACKLOG
        self._behind = self._behind + (1 - _SLOW) * (self._read_at - before) if slow else 0.0
        return self._read_at - self._behind

    def _spoil(self, samples: Floats, fault: Fault | None) -> Chunk:
        count = samples.shape[1]
        if fault is Fault.SILENT:
            return Chunk(samples[:, :0])
        if fault is Fault.FROZEN:
            again = self._past[:, np.arange(count) % self._past.shape[1]]
            self._past = np.roll(self._past, -count, axis=1)
            return Chunk(again)
        if fault is Fault.BAD:
            clench = samples + self._rng.normal(0, 100, samples.shape)
            return Chunk([samples * np.nan, clench, np.clip(clench * 1e3, -300, 200)][self._case.seed % 3])
        return Chunk(samples, age=2.0 * (fault is Fault.STALE))


def write_words(path: Path) -> None:
    rng = random.Random(0)
    words = ("".join(rng.choices(string.ascii_lowercase, k=9)) for _ in range(_OWN_WORDS))
    save_text(path, " ".join(words))


def run_host(case: FaultCase, rig: dict[str, Any], terminal: str, shared: Shared) -> None:
    sys.stdin = os.fdopen(os.open(terminal, os.O_RDONLY | os.O_NOCTTY))
    sys.stdout = sys.stderr = os.fdopen(os.open(os.devnull, os.O_WRONLY), "w")
    targets = len(FREQS) - ("words" not in rig)
    stated = rig | {"freqs": FREQS[:targets], "commands": COMMANDS[:targets], "language": "own"}
    config = RunConfig.of(stated, mode=case.mode, latch_limit=60, arm=True, headless=True)
    source = SpoilableSource(case, shared)
    with suppress(KeyboardInterrupt), LiveRun(source, adapter_for(config), config) as live:
        live.session.observers.append(source.observe)
        live.run()
