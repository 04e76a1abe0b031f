"""Keeps a sitting's EEG and finished trials on disk as they come, and turns them into a BIDS run afterwards.

The journal is a run log with two more kinds of line. It lives in the data set's sourcedata folder.
"""

import hashlib
import json
import os
import secrets
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from hbci.core.arrays import Floats
from hbci.core.channels import Stream
from hbci.core.errors import HbciError
from hbci.core.saving import make_folder, save_text
from hbci.core.textfiles import read_text
from hbci.core.version import __version__
from hbci.inputs.files import log_records as records
from hbci.inputs.files.labels import events_path
from hbci.inputs.files.run_log import read_log, records_in
from hbci.protocol.file import Protocol
from hbci.protocol.model import Event
from hbci.protocol.schedule import Schedule, schedule
from hbci.runtime.log_writer import create_log_file
from hbci.study.bids import Place, read_events, run_of, write_run

FORMAT, VERSION = "hbci-enrolment", 1


def _folder(place: Place) -> Path:
    return place.root.joinpath("sourcedata", *place.parts)


@contextmanager
def reserved(place: Place) -> Iterator[None]:
    """Keep other processes off this participant's files. The lock ends with the process."""
    make_folder(_folder(place))
    lock = FileLock(_folder(place) / f".{place.stem}.lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise HbciError(f"another hbci is running {place.stem} in {place.root}; end it first") from None
    except OSError as error:
        raise HbciError(f"cannot write in {_folder(place)}: {error.strerror}") from None
    try:
        yield
    finally:
        lock.release()


def enrol(place: Place, protocol: Protocol, seed: int | None) -> tuple[int, Schedule]:
    """The participant's seed and schedule. They are recorded before the first trial, and kept to from then on."""
    path, has_begun = _folder(place) / f"{place.stem}_enrolment.json", bool(place.runs())
    stored = _read_enrolment(path) if has_begun else {"seed": secrets.randbelow(2**32) if seed is None else seed}
    if seed not in (None, stored["seed"]):
        raise HbciError(f"{place.stem} began with --seed {stored['seed']}; leave --seed out to go on")
    planned = schedule(protocol, stored["seed"])
    digest = hashlib.sha256(json.dumps(asdict(planned), sort_keys=True).encode()).hexdigest()
    if has_begun and stored.get("schedule_sha256") != digest:
        raise HbciError(
            f"{place.stem} began with other trials than {protocol.name} now gives; go on with the protocol and the "
            f"version of hbci that {path} records, or start again with another --session"
        )
    if not has_begun:
        record = {"format": FORMAT, "version": VERSION, "hbci": __version__, "seed": stored["seed"]}
        record |= {"schedule_sha256": digest, "protocol": protocol.content}
        make_folder(path.parent)
        save_text(path, json.dumps(record, indent=1, default=str) + "\n")
    return stored["seed"], planned


def _read_enrolment(path: Path) -> dict[str, Any]:
    if not path.exists():
        raise HbciError(f"there are runs already, but no {path} to say how they began; give another --session")
    with suppress(ValueError, KeyError, TypeError, RecursionError):
        stored = json.loads(read_text(path))
        if stored["version"] == VERSION and isinstance(stored["seed"], int):
            return dict(stored)
    raise HbciError(f"{path} is damaged, or from a newer hbci; upgrade hbci, or give another --session")


def trials_done(place: Place) -> set[int]:
    events = (event for run in place.runs().values() for event in read_events(events_path(run)))
    return {int(number) for event in events if (number := event.number("trial"))}


def sidecar(protocol: Protocol, seed: int, *, simulated: bool) -> dict[str, Any]:
    facts = {"TaskDescription": protocol.title or protocol.name, "Simulated": simulated, "RandomSeed": seed}
    return facts | {"StimulusPresentation": {"SoftwareName": "hbci", "SoftwareVersion": __version__}}


class Journal:
    """Raises HbciError if the disk fails."""

    def __init__(self, place: Place, stream: Stream, facts: Mapping[str, Any]) -> None:
        run = max(place.runs(), default=0) + 1
        self._path, self._file = create_log_file(_folder(place) / f"{place.stem}_run-{run:02d}_eeg{records.SUFFIX}")
        self._write(records.header(stream, {}), {"sidecar": dict(facts)})

    def add_samples(self, samples: Floats) -> None:
        self._write(*[records.samples_record(samples)] * bool(samples.size))

    def add_facts(self, facts: Mapping[str, Any]) -> None:
        self._write({"sidecar": dict(facts)})

    def add_events(self, events: Sequence[Event]) -> None:
        """Returns only once they, and all the samples before them, are on the disk."""
        self._write({"events": [asdict(event) for event in events]}, syncs=True)

    def close(self) -> None:
        with suppress(OSError):
            self._file.close()

    def _write(self, *lines: dict[str, Any], syncs: bool = False) -> None:
        try:
            self._file.write(b"".join(map(records.line, lines)))
            if syncs:
                self._file.flush()
                os.fsync(self._file.fileno())
        except OSError as error:
            raise HbciError(f"cannot write {self._path}: {error.strerror}; make room, and run this again") from None


def convert_journals(place: Place) -> list[Path]:
    """Make a BIDS run of each journal, and only then delete it. One with no finished trial leaves nothing."""
    written = []
    for path in sorted(_folder(place).glob(f"{place.stem}_run-*{records.SUFFIX}")):
        events, facts = list[Event](), dict[str, Any]()
        try:
            for record in records_in(path):
                events += [Event(**event) for event in record.get("events", ())]
                facts |= record.get("sidecar", {})
        except (ValueError, TypeError, AttributeError, RecursionError):
            read_log(path)  # says where
            raise HbciError(f"{path} is damaged; move it out of the data set to go on without it") from None
        if any("trial" in event.labels for event in events):
            written.append(write_run(place, run_of(path), read_log(path), events, facts))
        path.unlink()
    return written


def unconverted(root: Path) -> list[Place]:
    """The participants whose sittings are going on, or were killed."""
    places = []
    for path in sorted(root.glob(f"sourcedata/sub-*/**/*{records.SUFFIX}")):
        parts = dict(part.partition("-")[::2] for part in path.stem.split("_"))
        if {"sub", "task", "run"} <= parts.keys():
            places.append(Place(root, parts["sub"], parts["task"], parts.get("ses", "")))
    return list(dict.fromkeys(places))
