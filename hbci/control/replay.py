"""Runs a recording through the controller as fast as it can be read."""

from collections.abc import Collection, Iterator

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
    troubles: dict[str, None] = {}
    for event in _events(recording, controller):
        if isinstance(event, Reading):
            troubles[event.trouble] = None
        yield event
    check_usable(recording, settings, troubles)


def check_usable(recording: Recording, settings: Settings, troubles: Collection[str]) -> None:
    """Refuse a recording that had no clean step. `troubles` are its steps', in order."""
    if not troubles:
        raise HbciError(
            f"{recording.name} is too short: it lasts {recording.seconds:.2f} s, and one window needs "
            f"{settings.window:g} s; was the file truncated?"
        )
    if all(troubles):
        raise HbciError(f"{recording.name} has no usable EEG: {[*troubles][-1]}; check the recording and --channels")


def _events(recording: Recording, controller: Controller) -> Iterator[Event]:
    controls = [(0, Arm())] if recording.controls is None else recording.controls
    done = 0
    for position, control in [*controls, (recording.length, None)]:
        for chunk in recording.chunks(done, position):
            yield from controller.feed(chunk)
        yield from controller.obey(control) if control else ()
        done = position
