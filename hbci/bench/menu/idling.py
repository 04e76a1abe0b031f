"""What someone who wants nothing does to the menu. One pass of the detector serves every screen."""

from collections import Counter

from hbci.bench.menu.scenario import Participant
from hbci.commands.machine import CommandMachine
from hbci.commands.menu.entries import Act
from hbci.commands.menu.layout import Layout
from hbci.commands.menu.rider import RiderMachine, Screen
from hbci.commands.safety.limits import Mode
from hbci.commands.safety.supervisor import ArmingState
from hbci.commands.types.events import Commanded, Selected
from hbci.commands.types.reading import Reading
from hbci.core.settings import Settings
from hbci.sim.person import Mind

_STINT = 600  # s after which they are put back on their screen, wherever stray selections have taken them
_CLOSED_EVERY = 4  # stints; a simulated person closes their eyes in one of so many
_CHUNK = 10  # s
_STARTS = (Screen.DRIVE, Screen.SPELL, Screen.REST, Screen.STOPPED)


class _IdleRider:
    """The state machine and the dialog of a run that is on one screen."""

    def __init__(self, settings: Settings, start: Screen, counts: Counter[str]) -> None:
        layout = Layout(settings.targets, settings.menu_target, settings.wake_pattern, (Mode.HOLD, Mode.STEP), True)
        self._machine, self._dialog = CommandMachine(layout.targets, layout.pattern, layout.menu), RiderMachine(layout)
        self._start, self._counts, self._use = start, counts, self._dialog.use
        self._machine.arm(0.0)
        self._dialog.note_standing(ArmingState.CLEARED if start is Screen.STOPPED else ArmingState.ARMED)
        if start in (Screen.SPELL, Screen.REST):
            self._dialog.choose(Act.SPELL if start is Screen.SPELL else Act.REST)

    def hear(self, reading: Reading) -> None:
        dialog, counts = self._dialog, self._counts
        told = self._machine.use_for(dialog.use, reading.t) if dialog.use is not self._use else []
        self._use = dialog.use
        for event in (*told, reading, *self._machine.step(reading)):
            was_resting = dialog.is_resting
            choice = dialog.hear(event)
            counts["alarms"] += choice is Act.HELP
            counts["wakes"] += was_resting and not dialog.is_resting
            counts["re-armings"] += choice is Act.WAKE and dialog.screen is Screen.STOPPED
            counts["selections"] += isinstance(event, Commanded | Selected) and self._start is Screen.REST


def idle(participant: Participant, hours: float) -> Counter[str]:
    """False alarms, wakes and re-armings from all the screens together, and false selections at rest."""
    subject, counts, settings = participant.subject(), Counter[str](), participant.config.settings
    controller = participant.controller(subject)
    riders: list[_IdleRider] = []
    for second in range(0, round(3600 * hours), _CHUNK):
        if second % _STINT == 0:
            riders = [_IdleRider(settings, start, counts) for start in _STARTS]
        mind = Mind(eyes_closed=second // _STINT % _CLOSED_EVERY == _CLOSED_EVERY - 1)
        events = controller.feed(subject.brain.take(round(_CHUNK * subject.stream.fs), mind))
        for reading in (event for event in events if isinstance(event, Reading)):
            for rider in riders:
                rider.hear(reading)
    return counts
