"""Watches every input, and latches a fault when one fails. Nothing moves until each has been heard from."""

import math
from enum import StrEnum

from hbci.commands.types.reasons import Cause, Reason
from hbci.commands.types.status import LINK_FAULT_AFTER, DeviceStatus

EEG_PAUSE_AFTER = 0.6  # s without a fresh sample; outlasts half-second bursts
EEG_FAULT_AFTER = 1.0
BAD_SIGNAL_FAULT_AFTER = 10.0
CONTROLLER_FAULT_AFTER = 0.5
PAGE_FAULT_AFTER = 1.0
RANGE_FAULT_AFTER = 3.0  # s; the collision monitor has blocked all motion long before
_BLINK = 2.0  # s of bad signal that only pause, and so do not keep anyone from arming


class ArmingState(StrEnum):
    DISARMED = "disarmed"
    ARMED = "armed"
    WAITING = "waiting"  # in a fault whose cause may pass, and has not yet
    CLEARED = "cleared"  # it has, so the rider may go on
    STRANDED = "stranded"  # in a fault that only a helper may clear


class Supervisor:
    """Says why the device must be still. Brief trouble only pauses it, and a fault lasts until the next arming."""

    def __init__(self) -> None:
        self.armed = False
        self.fault: Reason | None = None  # the first
        self.latched_fault: Reason | None = None  # the first that needs a helper
        self.blindness: Reason | None = None  # why the rider cannot see the way
        self._is_switched_off = True  # by a helper, which the rider cannot undo
        self._controller_at = self._eeg_at = self._good_signal_at = -math.inf
        self._loop_at = self._page_at = math.inf  # a headless run has no page to wait for
        self._stream_problem = self._trouble = ""
        self._page_problem: Reason | None = None
        self._device, self._range_silence = DeviceStatus(), 0.0
        self._mismatch: Reason | None = None

    def note_loop(self, now: float) -> None:
        """Check the caller's own pace. After a gap every input looks late, and none of them is to blame."""
        if self.armed and now - self._loop_at > CONTROLLER_FAULT_AFTER:
            self.trip(Cause.SUSPENDED(seconds=now - self._loop_at), may_pass=True)
        self._loop_at = now

    def note_controller(self, now: float) -> None:
        self._controller_at = now

    def note_eeg(self, now: float, problem: str = "") -> None:
        """Samples arrived. `problem` says why the stream cannot be trusted: stale, or at the wrong rate."""
        self._eeg_at, self._stream_problem = now, problem

    def note_signal(self, now: float, trouble: str) -> None:
        self._trouble = trouble
        if not trouble:
            self._good_signal_at = now

    def note_device(self, status: DeviceStatus, range_silence: float, mismatch: Reason | None = None) -> None:
        """`mismatch` says how the vehicle's measured motion differs from its orders."""
        self._device, self._range_silence, self._mismatch = status, range_silence, mismatch

    def note_page(self, now: float, problem: Reason | None, blindness: Reason | None = None) -> None:
        self._page_at, self._page_problem, self.blindness = now, problem, blindness

    def state(self, now: float) -> ArmingState:
        if self.armed or self._is_switched_off:
            return ArmingState.ARMED if self.armed else ArmingState.DISARMED
        if self.latched_fault:
            return ArmingState.STRANDED
        return ArmingState.WAITING if self.refusal(now) else ArmingState.CLEARED

    def refusal(self, now: float) -> Reason | None:
        """Why nobody can arm now."""
        is_bad = self._trouble and now - self._good_signal_at > _BLINK
        return self._failure(now) or (Cause.SIGNAL(trouble=self._trouble) if is_bad else None)

    def arm(self, now: float, *, by_helper: bool) -> Reason | None:
        """Arm and clear any fault, or return why not. Only a helper may undo a disarming or a latched fault."""
        needs_helper = Cause.DISARMED() if self._is_switched_off else self.latched_fault
        refusal = (None if by_helper else needs_helper) or self.refusal(now)
        if not refusal:
            self.armed, self._is_switched_off, self.fault, self.latched_fault = True, False, None, None
            self._good_signal_at = now  # there may have been no reading yet
        return refusal

    def disarm(self) -> None:
        self.armed, self._is_switched_off = False, True

    def trip(self, reason: Reason, *, may_pass: bool = False) -> None:
        self.armed, self.fault, self._is_switched_off = False, self.fault or reason, False
        self.latched_fault = self.latched_fault or (None if may_pass else reason)

    def check(self, now: float) -> Reason | None:
        """Latch any fault, and return why the device must be still, if it must."""
        if self._device.error and not (self._device.is_lost or self._is_switched_off):
            self.trip(Cause.DEVICE(error=self._device.error))
        if self.armed and (failure := self._failure(now)):
            self.trip(failure, may_pass=failure.cause is not Cause.MOVED_UNASKED)
        if self.armed and self._trouble and now - self._good_signal_at > BAD_SIGNAL_FAULT_AFTER:
            self.trip(Cause.LASTING_BAD_SIGNAL(seconds=BAD_SIGNAL_FAULT_AFTER, trouble=self._trouble), may_pass=True)
        if not self.armed:
            return self.fault or Cause.DISARMED()
        if now - self._eeg_at > EEG_PAUSE_AFTER:
            return Cause.WAITING_FOR_EEG()
        return Cause.SIGNAL(trouble=self._trouble) if self._trouble else None

    def _failure(self, now: float) -> Reason | None:
        if self._device.error:
            return Cause.DEVICE(error=self._device.error)
        if self._device.heard_at is not None and now - self._device.heard_at > LINK_FAULT_AFTER:
            return Cause.DEVICE_SILENT()
        if now - self._controller_at > CONTROLLER_FAULT_AFTER:
            return Cause.CONTROLLER_STALLED()
        if now - self._eeg_at > EEG_FAULT_AFTER:
            return Cause.NO_EEG()
        if now - self._page_at > PAGE_FAULT_AFTER:
            return Cause.SERVER_STALLED()
        if self._range_silence > RANGE_FAULT_AFTER:
            return Cause.RANGE_SILENT(seconds=RANGE_FAULT_AFTER)
        if self._mismatch:
            return self._mismatch
        return self._page_problem or (Cause.STREAM(problem=self._stream_problem) if self._stream_problem else None)
