"""What someone who wants nothing does to the menu. One pass of the detector serves every screen."""

from collections import Counter

from hbci.bench.menu.outing import Sitting
from hbci.commands.events import Commanded, Selected
from hbci.commands.limits import Mode
from hbci.commands.machine import CommandMachine
from hbci.commands.menu.dialog import Dialog, Screen
from hbci.commands.menu.entries import Act
from hbci.commands.menu.layout import Layout
from hbci.commands.reading import Reading
from hbci.commands.supervisor import Standing
from hbci.core.settings import Settings
from hbci.sim.person import Mind

_STINT = 600  # s after which they are put back on their screen, wherever stray selections have taken them
_CLOSED_EVERY = 4  # stints; a simulated person closes their eyes in one of so many
_CHUNK = 10  # s
_STARTS = (Screen.DRIVE, Screen.SPELL, Screen.REST, Screen.STOPPED)


class _Bystander:
    """The state machine and the dialog of a run that is on one screen."""

    def __init__(self, settings: Settings, start: Screen, counts: Counter[str]) -> None:
        layout = Layout(settings.targets, settings.menu_target, settings.wake_pattern, (Mode.HOLD, Mode.STEP), True)
        self._machine, self._dialog = CommandMachine(layout.targets, layout.pattern, layout.menu), Dialog(layout)
        self._start, self._counts, self._use = start, counts, self._dialog.use
        self._machine.arm(0.0)
        self._dialog.note_standing(Standing.CLEARED if start is Screen.STOPPED else Standing.ARMED)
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


def idle(sitting: Sitting, hours: float) -> Counter[str]:
    """False alarms, wakes and re-armings from all the screens together, and false selections at rest."""
    subject, counts, settings = sitting.subject(), Counter[str](), sitting.settings
    controller = sitting.controller(subject)
    bystanders: list[_Bystander] = []
    for second in range(0, round(3600 * hours), _CHUNK):
        if second % _STINT == 0:
            bystanders = [_Bystander(settings, start, counts) for start in _STARTS]
        mind = Mind(eyes_closed=second // _STINT % _CLOSED_EVERY == _CLOSED_EVERY - 1)
        events = controller.feed(subject.brain.take(round(_CHUNK * subject.stream.fs), mind))
        for reading in (event for event in events if isinstance(event, Reading)):
            for bystander in bystanders:
                bystander.hear(reading)
    return counts
