"""Which open page may do what, and whether the ones that matter can be seen. No I/O."""

import math
from dataclasses import dataclass, field

from hbci.commands.types.reasons import Cause, Reason

MAX_PAGES = 8
MESSAGES_PER_SECOND = 60.0
_BEAT_LATE = 1.0  # s; hiding a page is reported at once, so this only catches a frozen browser
_ECHO = 0.5  # s for which a closed page or a stopped flicker is reported, so that the supervisor is sure to see it
ABSENCES = Cause.PAGE_CLOSED(), Cause.PAGE_HIDDEN(), Cause.HELPER_PAGE_GONE()
_UNUSABLE = {"": None, "small": Cause.TARGETS_SMALL(), "covered": Cause.TARGETS_COVERED()}


@dataclass(eq=False)
class Page:
    beat_at: float
    hidden: bool = False
    unusable: Reason | None = None  # why its targets cannot serve as a stimulus
    wants_detail: bool = False
    wants_control: bool = False  # it has asked, and was refused
    atlas: object = None  # whose map it has been sent
    _allowance: float = field(default=2 * MESSAGES_PER_SECOND)
    _spoke_at: float = -math.inf

    def may_speak(self, now: float) -> bool:
        refilled = self._allowance + (now - self._spoke_at) * MESSAGES_PER_SECOND
        self._allowance, self._spoke_at = min(refilled, 2 * MESSAGES_PER_SECOND) - 1, now
        return self._allowance >= 0

    def is_seen(self, now: float) -> bool:
        return not self.hidden and now - self.beat_at < _BEAT_LATE


class Pages:
    """The open pages. One controls, and one shows the flicker; they may be the same. Any page may stop."""

    def __init__(self, *, needs_flicker: bool, may_close: bool = False) -> None:
        self.may_close = may_close
        self.open: list[Page] = []
        self.controlling: Page | None = None
        self.flickering: Page | None = None
        self._needs_flicker = needs_flicker
        self._loss, self._lost_at = Cause.PAGE_CLOSED(), -math.inf

    def join(self, now: float) -> Page:
        self.open.append(page := Page(now))
        self.controlling = self.controlling or page
        return page

    def leave(self, page: Page, now: float) -> None:
        self.open.remove(page)
        if page is self.controlling:
            self._hand_back(now)
        if page in (self.controlling, self.flickering) and not self.may_close:
            self._loss, self._lost_at = Cause.PAGE_CLOSED(), now
        self.controlling = None if page is self.controlling else self.controlling
        self.flickering = None if page is self.flickering else self.flickering

    def beat(self, page: Page, now: float, *, flicker: bool, targets: str = "") -> None:
        page.beat_at, page.hidden, page.unusable = now, False, _UNUSABLE[targets]
        if page is self.flickering and not flicker:  # even for a source that could do without it
            self._loss, self._lost_at = Cause.FLICKER_STOPPED(), now
        if self.flickering in (None, page):
            self.flickering = page if flicker else None

    def problem(self, now: float) -> Reason | None:
        """Why the device must stop, as far as the pages go."""
        if self.controlling and not self.controlling.is_seen(now):
            self._hand_back(now)
        if now - self._lost_at < _ECHO:
            return self._loss
        if any(page and not page.is_seen(now) for page in (self.controlling, self.flickering)):
            return Cause.PAGE_HIDDEN()
        if self._needs_flicker and self.flickering is None:
            return Cause.NO_FLICKER()
        return self.flickering.unusable if self.flickering else None

    def _hand_back(self, now: float) -> None:
        """Give control to the rider's page, which flickers or came first. A helper's STOP is gone, so also stop."""
        riders = self.flickering or next(iter(self.open), None)
        if riders and riders is not self.controlling and riders.is_seen(now):
            self.controlling, self._loss, self._lost_at = riders, Cause.HELPER_PAGE_GONE(), now
