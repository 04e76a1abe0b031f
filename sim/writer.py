"""The simulated person's spelling: they read the keys, look at the right one, and put their mistakes right."""

from collections.abc import Sequence

from hbci.sim.person import IDLE, Mind
from hbci.speller.keys import BACK, DELETE, UNDO, Group, Key, Kind

_PATIENCE = 9.0  # s of gazing with no result before they look away and try again


class Writer:
    """`reading` is how long they take to find a key. They aim for the wrong one, once, at `slip_at` characters."""

    def __init__(self, goal: str, *, reading: float, slip_at: int | None = None) -> None:
        self.goal, self._reading, self._slip_at = goal, reading, slip_at
        self._seen: tuple[object, ...] = ()
        self._since = 0.0
        self._longest = 0
        self._undone = False

    def is_done(self, text: str) -> bool:
        return text.rstrip() == self.goal.rstrip()

    def mind(self, t: float, text: str, groups: Sequence[Group], selections: int) -> Mind:
        if (text, selections) != self._seen or t - self._since > _PATIENCE:
            self._seen, self._since = (text, selections), t
        choice = None if t - self._since < self._reading else self.choose(text, groups)
        return IDLE if choice is None else Mind(choice)

    def choose(self, text: str, groups: Sequence[Group]) -> int | None:
        if self.is_done(text):
            return None
        self._undone = len(text) < self._longest and not self.goal.startswith(text.rstrip())
        if self.goal.startswith(text.rstrip()):
            self._longest = len(text)
        else:
            self._longest, self._slip_at = max(self._longest, len(text)), None
        places = {key: index for index, group in enumerate(groups) for key in group}
        return next((places[key] for key in (*self._wanted(text), BACK) if key in places), None)

    def _wanted(self, text: str) -> list[Key]:
        rest, prefix = self.goal[len(text.rstrip()) :], text.rpartition(" ")[2]
        if self.goal.startswith(text.rstrip()) and rest[:1] in ".,?!':/-@":
            return [Key(Kind.MARK, rest[0])]
        if not self.goal.startswith(text):
            is_long = len(text) > 1 and not self.goal.startswith(text[:-1].rstrip())
            return [UNDO, DELETE] if is_long and not self._undone else [DELETE]
        rest = self.goal[len(text) :]
        if self._slip_at is not None and len(text) >= self._slip_at and rest[0] != "e":
            return [Key(Kind.LETTER, "e")]
        word = prefix + rest.split(" ")[0].rstrip(".,?!")
        return [Key(Kind.WORD, word), Key(Kind.LETTER, rest[0]), Key(Kind.MARK, rest[0])]
