"""The side of a fault case that runs in a process of its own: an ordinary live run, on EEG that can be spoilt."""

import os
import sys
import time
from contextlib import suppress
from typing import Any

import numpy as np

from hbci.bench.faults.plan import Fault, FaultCase
from hbci.channels import Stream
from hbci.cli.live import adapter_for, run_live
from hbci.sim.person import Mind, Person, Traits
from hbci.sources.paced import PacedSource
from hbci.sources.source import Chunk

FREQS = (13.0, 17.0, 21.0, 29.0)


class SpoilableSource:
    """A person gazing steadily. While `spoilt.value` is set, the case's fault is applied; `fresh_at` is kept."""

    def __init__(self, case: FaultCase, spoilt: Any, fresh_at: Any) -> None:
        self.finished = False
        self._case, self._spoilt, self._fresh_at = case, spoilt, fresh_at
        self._rng = np.random.default_rng(case.seed)
        person = Person(FREQS, seed=case.seed, traits=Traits(snr=15, muscle_per_minute=0, blinks_per_minute=0))
        self._stream = Stream(person.fs, person.channels)
        eeg = person.take(round(40 * person.fs), Mind(case.command))
        self._source = PacedSource(self._stream, lambda start, stop: eeg[:, start:stop], length=eeg.shape[1])
        self._past = eeg[:, :0]
        self._period = int(self._rng.choice([1, 12, 128, 512]))

    def open(self) -> Stream:
        return self._stream

    def read(self) -> Chunk:
        while self._spoilt.value and self._case.fault is Fault.STALL:
            time.sleep(0.01)
        samples = self._source.read().samples
        self.finished = self._source.finished
        if self._spoilt.value:
            return self._spoil(samples)
        if samples.size:
            self._past, self._fresh_at.value = np.hstack([self._past, samples])[:, -self._period :], time.monotonic()
        return Chunk(samples)

    def close(self) -> None:
        pass

    def _spoil(self, samples: Any) -> Chunk:
        fault, count = self._case.fault, samples.shape[1]
        if fault is Fault.SILENT:
            return Chunk(samples[:, :0])
        if fault is Fault.STALE:
            return Chunk(samples, age=2.0)
        if fault is Fault.FROZEN:
            again = self._past[:, np.arange(count) % self._past.shape[1]]
            self._past = np.roll(self._past, -count, axis=1)
            return Chunk(again)
        clench = samples + self._rng.normal(0, 100, samples.shape)
        return Chunk([samples * np.nan, clench, np.clip(clench * 1e3, -300, 200)][self._case.seed % 3])


def run_host(case: FaultCase, device: str, sensor: str | None, keyboard: str, spoilt: Any, fresh_at: Any) -> None:
    sys.stdin = os.fdopen(os.open(keyboard, os.O_RDONLY | os.O_NOCTTY))
    sys.stdout = sys.stderr = os.fdopen(os.open(os.devnull, os.O_WRONLY), "w")
    values: dict[str, Any] = {
        "freqs": FREQS,
        "commands": "forward,left,right,stop",
        "device": device,
        "range_sensor": sensor,
    }
    values |= {"mode": case.mode, "arm": True, "headless": True}
    with suppress(KeyboardInterrupt):
        run_live(SpoilableSource(case, spoilt, fresh_at), adapter_for(values), values)
