"""Arming and faults. The supervisor knows nothing of detection: it is told what is alive, and says whether
a device may act.

Every input starts expired, so nothing moves until each has been heard from.
"""

import math
from enum import StrEnum

from hbci.commands.types.status import LINK_FAULT_AFTER, DeviceStatus

EEG_PAUSE_AFTER = 0.6  # s without a fresh sample; outlasts half-second bursts
EEG_FAULT_AFTER = 1.0
BAD_SIGNAL_FAULT_AFTER = 10.0
CONTROLLER_FAULT_AFTER = 0.5
PAGE_FAULT_AFTER = 1.0
_BLINK = 2.0  # s of bad signal that do not undo the clearing of a fault


class ArmingState(StrEnum):
    DISARMED = "disarmed"
    ARMED = "armed"
    WAITING = "waiting"  # in a fault whose cause may pass, and has not yet
    CLEARED = "cleared"  # it has, so the rider may resume
    STRANDED = "stranded"  # in a fault that only a helper may clear


class Supervisor:
    """Brief trouble pauses the device. A fault latches until a helper arms, or the rider resumes."""

    def __init__(self) -> None:
        self.armed = False
        self.fault = ""  # the first cause
        self.latched_fault = ""  # the first that needs a helper
        self._is_switched_off = True  # by a helper, which the rider cannot undo
        self._controller_at = -math.inf
        self._eeg_at = -math.inf
        self._stream_problem = ""
        self._trouble = ""
        self._good_signal_at = -math.inf
        self._device = DeviceStatus()
        self._page_at = math.inf  # a headless run has no page to wait for
        self._page_problem = self._blindness = ""

    def note_controller(self, now: float) -> None:
        self._controller_at = now

    def note_eeg(self, now: float, problem: str = "") -> None:
        """Samples arrived. `problem` says why the stream cannot be trusted: stale, or at the wrong rate."""
        self._eeg_at, self._stream_problem = now, problem

    def note_signal(self, now: float, trouble: str) -> None:
        self._trouble = trouble
        if not trouble:
            self._good_signal_at = now

    def note_device(self, status: DeviceStatus) -> None:
        self._device = status

    def note_page(self, now: float, problem: str, blindness: str = "") -> None:
        """`blindness` says why the rider cannot see the way. It only pauses, so that they can still talk."""
        self._page_at, self._page_problem, self._blindness = now, problem, blindness

    def standing(self, now: float) -> ArmingState:
        if self.armed or self._is_switched_off:
            return ArmingState.ARMED if self.armed else ArmingState.DISARMED
        if self.latched_fault:
            return ArmingState.STRANDED
        has_bad_signal = self._trouble and now - self._good_signal_at > _BLINK
        return ArmingState.WAITING if self._failure(now) or has_bad_signal else ArmingState.CLEARED

    def arm(self, now: float) -> str:
        """Arm, and clear any fault; or return the reason why not."""
        refusal = self._failure(now) or self._trouble
        if not refusal:
            self.armed, self.fault, self.latched_fault, self._good_signal_at = True, "", "", now
            self._is_switched_off = False
        return refusal

    def resume(self, now: float) -> None:
        """Arm for the rider, which is allowed only after a passing cause has cleared."""
        if self.standing(now) is ArmingState.CLEARED:
            self.arm(now)

    def disarm(self) -> None:
        self.armed, self._is_switched_off = False, True

    def trip(self, reason: str, *, may_pass: bool = False) -> None:
        self.armed, self.fault, self._is_switched_off = False, self.fault or reason, False
        self.latched_fault = self.latched_fault or ("" if may_pass else reason)

    def check(self, now: float) -> str:
        """Latch any fault, and return why the device must be still; empty if it may act."""
        if self._device.error and not (self._device.is_lost or self._is_switched_off):
            self.trip(self._device.error)
        if self.armed and (failure := self._failure(now)):
            self.trip(failure, may_pass=True)
        if self.armed and self._trouble and now - self._good_signal_at > BAD_SIGNAL_FAULT_AFTER:
            self.trip(f"bad EEG for {BAD_SIGNAL_FAULT_AFTER:g} s: {self._trouble}", may_pass=True)
        if not self.armed:
            return self.fault or "disarmed"
        return "waiting for EEG" if now - self._eeg_at > EEG_PAUSE_AFTER else self._trouble or self._blindness

    def _failure(self, now: float) -> str:
        if self._device.error:
            return self._device.error
        if self._device.heard_at is not None and now - self._device.heard_at > LINK_FAULT_AFTER:
            return "the device has stopped answering"
        if now - self._controller_at > CONTROLLER_FAULT_AFTER:
            return "the controller has stalled"
        if now - self._eeg_at > EEG_FAULT_AFTER:
            return "no EEG is arriving"
        if now - self._page_at > PAGE_FAULT_AFTER:
            return "the page's server has stalled"
        return self._page_problem or self._stream_problem
