"""What someone who wants nothing does to the menu. One pass of the detector serves every screen."""

from collections import Counter

from hbci.bench.menu.scenario import Participant
from hbci.commands.machine import CommandMachine, Use
from hbci.commands.menu.entries import Act
from hbci.commands.menu.layout import Layout
from hbci.commands.menu.rider import RiderMachine
from hbci.commands.menu.scanner import Scanner
from hbci.commands.menu.states import Screen
from hbci.commands.menu.view import view_of
from hbci.commands.safety.core import SafetyCore
from hbci.commands.safety.limits import DriveLimits, Mode
from hbci.commands.safety.supervisor import Supervisor
from hbci.commands.types.events import Commanded, Reading, Selected
from hbci.commands.types.reasons import Cause
from hbci.commands.types.status import Capabilities
from hbci.control.controller import controller_for
from hbci.core.settings import Settings
from hbci.runtime.assembly import layout_for
from hbci.sim.person import Mind

_STINT = 600  # s after which they are put back on their screen, wherever stray selections have taken them
_CLOSED_EVERY = 4  # stints; a simulated person closes their eyes in one of so many
_CHUNK = 10  # s
_STARTS = (Screen.DRIVE, Screen.SPELL, Screen.REST, Screen.STOPPED)


class _AlwaysWell(Supervisor):
    def _failure(self, now: float) -> None:
        return None


class _IdleRider:
    """The two state machines of a run that is on one screen."""

    def __init__(self, settings: Settings, layout: Layout, start: Screen, counts: Counter[str]) -> None:
        core = SafetyCore(DriveLimits())
        core.supervisor = _AlwaysWell()
        self._machine = CommandMachine(settings.targets, settings.wake_pattern, settings.menu_target)
        self._scanner = layout.scanning and Scanner(layout, layout.scanning)
        self._rider = RiderMachine(layout, core)
        self._start, self._counts, self._use = start, counts, Use.DRIVING
        self._machine.arm(0.0)
        self._rider.arm(0.0, by_helper=True)
        if start is Screen.STOPPED:
            core.supervisor.trip(Cause.NO_EEG(), may_pass=True)
            self._rider.follow(0.0)
        elif start is Screen.MENU:
            self._rider.open_menu()
        elif start is not Screen.DRIVE:
            self._rider.choose(Act(start), 0.0)

    def hear(self, reading: Reading) -> None:
        rider, counts = self._rider, self._counts
        scanner, use = self._scanner, rider.use
        if scanner:
            scanner.show(view_of(rider, 0), len(rider.layout.slots))
            use = Use.CHOOSING
        told = self._machine.use_for(use, reading.t) if use is not self._use else []
        self._use, events = use, (*told, reading, *self._machine.step(reading))
        for event in filter(None, map(scanner.translate, events) if scanner else events):
            before = rider.screen
            rider.hear(event, event.t)
            counts["alarms"] += rider.alarms.sounding is not None
            rider.alarms.acknowledge()
            counts["wakes"] += before is Screen.REST is not rider.screen
            counts["re-armings"] += before is Screen.STOPPED is not rider.screen
            counts["selections"] += isinstance(event, Commanded | Selected) and self._start is Screen.REST


class IdlePassenger(_IdleRider):
    """The same with places to go to, counting only the journeys that start."""

    def __init__(self, settings: Settings, layout: Layout, start: Screen, counts: Counter[str]) -> None:
        super().__init__(settings, layout, start, Counter())
        self._journeys = counts
        self._rider.note_places(("kitchen", "bedroom"), None)

    def hear(self, reading: Reading) -> None:
        super().hear(reading)
        self._journeys["journeys"] += self._rider.passenger is not None
        self._rider.stop_journey(None)


def idle(participant: Participant, hours: float) -> Counter[str]:
    """False alarms, wakes, re-armings and journeys from all the screens together, and false selections at rest."""
    subject, counts, settings = participant.subject(), Counter[str](), participant.config.settings
    controller = controller_for(settings, subject.stream, participant.config.profile)
    layout, riders = (
        layout_for(participant.config, Capabilities(moves=True), (Mode.HOLD, Mode.STEP)),
        list[_IdleRider](),
    )
    for second in range(0, round(3600 * hours), _CHUNK):
        if second % _STINT == 0:
            riders = [_IdleRider(settings, layout, start, counts) for start in _STARTS]
            riders += [IdlePassenger(settings, layout, start, counts) for start in (Screen.MENU, Screen.REST)]
        mind = Mind(eyes_closed=second // _STINT % _CLOSED_EVERY == _CLOSED_EVERY - 1)
        events = controller.feed(subject.brain.take(round(_CHUNK * subject.stream.fs), mind))
        for reading in (event for event in events if isinstance(event, Reading)):
            for rider in riders:
                rider.hear(reading)
    return counts
