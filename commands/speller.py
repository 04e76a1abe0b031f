"""Typing any symbol by nested choices among a few targets."""

import itertools
import string
from dataclasses import dataclass

DELETE = "⌫"
BACK = "↩"
SYMBOLS = (*string.ascii_lowercase, " ", ".", ",", "?", DELETE)

Group = tuple[str, ...]


@dataclass(frozen=True)
class Edit:
    """A change to the end of the text: erase some characters, then add some."""

    erase: int = 0
    text: str = ""

    def apply(self, before: str) -> str:
        return before[: max(0, len(before) - self.erase)] + self.text


class NestedSpeller:
    """Each choice narrows the symbols to one group; a group of one is typed. BACK abandons a wrong turn."""

    def __init__(self, choices: int) -> None:
        if choices < 2:
            raise ValueError(f"a speller needs at least 2 targets besides stop, not {choices}")
        self._choices = choices
        self.text = ""
        self.groups = self._split(SYMBOLS)

    def choose(self, index: int) -> Edit | None:
        if index >= len(self.groups):
            return None
        group = self.groups[index]
        if len(group) > 1:
            self.groups = self._split(group if BACK in group else (*group, BACK))
            return None
        self.restart()
        if group[0] == BACK:
            return None
        edit = Edit(erase=1) if group[0] == DELETE else Edit(text=group[0])
        self.text = edit.apply(self.text)
        return edit

    def restart(self) -> None:
        self.groups = self._split(SYMBOLS)

    def _split(self, symbols: Group) -> tuple[Group, ...]:
        # Rounding down puts the spare symbols last, so BACK never keeps a pair from being split.
        count = min(self._choices, len(symbols))
        edges = [len(symbols) * part // count for part in range(count + 1)]
        return tuple(symbols[start:end] for start, end in itertools.pairwise(edges))
