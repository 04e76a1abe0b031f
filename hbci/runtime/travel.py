"""Joins the navigator to the rider's machine and to the safety core, in the motion loop's thread."""

from dataclasses import replace

from hbci.commands.menu.passenger import Passenger
from hbci.commands.menu.rider import RiderMachine
from hbci.commands.navigation.navigator import Navigator, Trip
from hbci.commands.safety.core import SafetyCore
from hbci.commands.safety.limits import LONGEST_PAUSE, DriveLimits
from hbci.commands.types.command import Proposal
from hbci.commands.types.reasons import Reason


class Travel:
    """`limits` are those of a journey at full speed."""

    def __init__(self, navigator: Navigator, limits: DriveLimits, core: SafetyCore, rider: RiderMachine) -> None:
        self.navigator, self._limits, self._core, self._rider = navigator, limits, core, rider
        self.trip: Trip | None = None
        self._passenger: Passenger | None = None
        self._free_at = 0.0

    @property
    def is_under_way(self) -> bool:
        return bool(self._passenger and self._passenger is self._rider.passenger and self._passenger.has_set_off)

    def follow(self, paused: Reason | None, usual: DriveLimits, now: float) -> None:
        """Begin and end trips as the rider does, and end one that has arrived, failed or been held up for long.

        The core is held to the `usual` limits between them.
        """
        rider, core = self._rider, self._core
        blindness = core.monitor.blindness(now)
        paused = paused or blindness
        if not (paused and self.trip):
            self._free_at = now
        found = self.navigator.whereabouts
        if rider.passenger is self._passenger and self.trip:
            if found.trip is self.trip and (found.leg.has_arrived or found.leg.failure):
                rider.stop_journey(found.leg.failure)
            elif now - self._free_at > LONGEST_PAUSE:
                rider.stop_journey(paused, may_go_on=True)
        if (passenger := rider.passenger) is not self._passenger:
            self._passenger, limits = passenger, self._limits.slowed(rider.speed.share)
            self.trip = Trip(passenger.destination.name, limits) if passenger else None
            core.hold_to(limits if passenger else usual)
        self.navigator.follow(core.monitor, self.trip, is_armed=core.supervisor.armed)
        rider.note_places(found.destinations, blindness or found.doubt)

    def note_reading(self, now: float) -> None:
        """Take a fresh step of the EEG that gave no reason to stop, as the evidence that motion needs."""
        if self.is_under_way:
            self._core.guard.note_request(now)

    def proposal(self, now: float) -> Proposal:
        assert self.trip and self._passenger
        proposal = self.navigator.proposal(self.trip, now)
        return replace(proposal, motion=proposal.motion.scaled(self._passenger.share))
