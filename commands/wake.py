"""The pattern of gazes that switches control off and on."""

from collections import deque
from collections.abc import Sequence

LONGEST_PAUSE = 8.0  # s from one gaze of the pattern to the next


class WakePattern:
    """Matches target indices. Any other gaze, or a long pause, breaks the pattern."""

    def __init__(self, pattern: Sequence[int]) -> None:
        self._pattern = list(pattern)
        self._seen: deque[int] = deque(maxlen=len(pattern))
        self._seen_at = 0.0

    def clear(self) -> None:
        self._seen.clear()

    def done(self, t: float) -> int:
        """How many of its gazes have been made."""
        seen = list(self._seen) if t - self._seen_at <= LONGEST_PAUSE else []
        return max((count for count in range(1, len(seen) + 1) if seen[-count:] == self._pattern[:count]), default=0)

    def completed_by(self, target: int, t: float) -> bool:
        if t - self._seen_at > LONGEST_PAUSE:
            self._seen.clear()
        self._seen.append(target)
        self._seen_at = t
        if not self._pattern or list(self._seen) != self._pattern:
            return False
        self._seen.clear()
        return True
