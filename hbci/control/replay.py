"""Runs a recording through the controller as fast as it can be read."""

from collections.abc import Iterator

from hbci.commands.types.events import Event, Reading
from hbci.control.controller import Controller, controller_for
from hbci.core.controls import Arm
from hbci.core.errors import HbciError
from hbci.core.profile import Profile
from hbci.core.settings import Settings
from hbci.inputs.files.recording import Recording


def replay(recording: Recording, settings: Settings, profile: Profile | None = None) -> Iterator[Event]:
    """Every event, with the controller armed from the first sample; or, for a run log, as it was in the run."""
    controller = controller_for(settings, recording.stream, profile)
    usable, trouble = False, ""
    for event in _events(recording, controller):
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


def _events(recording: Recording, controller: Controller) -> Iterator[Event]:
    controls = [(0, Arm())] if recording.controls is None else recording.controls
    done = 0
    for position, control in [*controls, (recording.length, None)]:
        for chunk in recording.chunks(done, position):
            yield from controller.feed(chunk)
        yield from controller.obey(control) if control else ()
        done = position
