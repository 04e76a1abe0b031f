"""Runs a recording through the controller as fast as it can be read."""

from collections.abc import Iterator

from hbci.commands.reading import Reading
from hbci.control.controller import Controller, Event
from hbci.errors import HbciError
from hbci.recordings.recording import Recording
from hbci.settings import Settings


def replay(recording: Recording, settings: Settings) -> Iterator[Event]:
    """Every event, with the controller armed from the first sample."""
    controller = Controller(settings, fs=recording.fs, channels=recording.channels)
    yield from controller.arm()
    usable, trouble = False, ""
    for chunk in recording.chunks():
        for event in controller.feed(chunk):
            if isinstance(event, Reading):
                usable, trouble = usable or not event.trouble, event.trouble
            yield event
    if not usable and trouble:
        raise HbciError(f"{recording.name} has no usable EEG: {trouble}; check the recording and --channels")
    if not usable:
        raise HbciError(
            f"{recording.name} is too short: it lasts {recording.seconds:.2f} s, and one window needs "
            f"{settings.window:g} s; was the file truncated?"
        )
