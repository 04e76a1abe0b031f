"""The one check between any proposal and the wire."""

from hbci.commands.safety.collision_monitor import CollisionMonitor
from hbci.commands.safety.guard import Guard
from hbci.commands.safety.limits import DriveLimits, bounds_for
from hbci.commands.safety.supervisor import Supervisor
from hbci.commands.safety.switch_guard import SwitchGuard
from hbci.commands.types.command import STILL, Motion, Proposal
from hbci.commands.types.reasons import Cause, Reason
from hbci.commands.types.status import DeviceStatus


class SafetyCore:
    """Passes a proposal through the supervisor, the guard and the collision monitor. None of them can add to it."""

    def __init__(self, limits: DriveLimits) -> None:
        self.supervisor, self.monitor = Supervisor(), CollisionMonitor(limits)
        self.guard = SwitchGuard(bounds_for(limits), limits.on_off) if limits.on_off else Guard(bounds_for(limits))

    def arm(self, now: float, *, by_helper: bool) -> Reason | None:
        """Arm, or return why not."""
        self.monitor.recheck_map(now)
        return self.supervisor.arm(now, by_helper=by_helper)

    def hold_to(self, limits: DriveLimits) -> None:
        self.guard.hold_to(bounds_for(limits))
        self.monitor.hold_to(limits)

    def note_device(self, status: DeviceStatus, now: float) -> None:
        self.monitor.note_device(status, now)
        self.supervisor.note_device(status, self.monitor.silent_for(now), self.monitor.mismatch)
        self.guard.note_travel(self.monitor.localizer.travel, self.monitor.gain)

    def note_sent(self, motion: Motion, now: float) -> None:
        self.guard.note_sent(motion, now)
        self.monitor.reckoning.note_sent(motion, now)

    def check(self, now: float, *, for_helper: bool = False) -> Reason | None:
        """Why nothing may move now, if so. A helper beside the vehicle needs no camera."""
        self.supervisor.note_loop(now)
        return self.supervisor.check(now) or (None if for_helper else self.supervisor.blindness)

    def permit(self, proposal: Proposal, now: float) -> tuple[Motion, Reason | None]:
        """As much of the proposal as may be sent; or STILL, and the reason if the rider needs one."""
        if reason := self.check(now, for_helper=proposal.is_helpers):
            return STILL, reason
        if now >= proposal.expires_at:
            return STILL, Cause.PROPOSAL_EXPIRED()
        if proposal.motion == STILL:
            return STILL, proposal.refusal
        if (motion := self.guard.permit(proposal.motion, now)) == STILL:
            return STILL, self.guard.refusal(proposal.motion, now)
        fitted, reason = self.monitor.fit(motion, now)
        if proposal.is_helpers and reason and reason.cause is not Cause.OBSTACLE_AHEAD:
            fitted, reason = self.monitor.crawl(motion)
        return self.guard.confirm(motion, fitted, reason)
