"""The things that a speller can do, and how they are shared among the targets."""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto

FLAT_FROM = 32  # targets from which each letter has its own: room for 26, space, delete, undo, two words and the rest
WORD_KEYS = 4  # whole words offered at most; a guess at how many can be read at a glance
_RESERVED = 2  # targets that a large alphabet may not take: one for a word, and the last for all the rest


class Kind(Enum):
    """In the order in which they are shown."""

    WORD = auto()
    LETTER = auto()
    MARK = auto()  # a space, punctuation or a digit
    PHRASE = auto()
    DELETE = auto()
    UNDO = auto()
    DRIVE = auto()
    REST = auto()
    BACK = auto()


@dataclass(frozen=True)
class Key:
    kind: Kind
    label: str


SPACE, DELETE, UNDO = Key(Kind.MARK, " "), Key(Kind.DELETE, "⌫"), Key(Kind.UNDO, "undo")
BACK, DRIVE, REST = Key(Kind.BACK, "↩"), Key(Kind.DRIVE, "drive"), Key(Kind.REST, "rest")
_SORTED = (Kind.WORD, Kind.LETTER)
Group = tuple[Key, ...]


def in_order(keys: Iterable[Key]) -> list[Key]:
    """Sort into words, letters, marks, phrases and controls. Words and letters are alphabetical; the rest as given."""
    return sorted(keys, key=lambda key: (key.kind.value, alphabetical(key.label) if key.kind in _SORTED else ()))


def alphabetical(text: str) -> tuple[str, ...]:
    """A sort key that puts an accented letter beside its plain one."""
    return unicodedata.normalize("NFD", text), text


def nested(weights: Mapping[Key, float], count: int, costs: Sequence[float] = ()) -> tuple[Group, ...]:
    """Runs of the keys in their fixed order, cut where that takes the least time on average.

    `costs` is what choosing each target takes, if they differ. This is the top of an optimal alphabetic tree.
    `tree[start, size]` is the least weighted cost of picking among those keys, in choices of the quickest target.
    `cost[g, start, size]` is the same once they are shared among the last g + 1 targets, less that first quick choice.
    """
    import numpy as np  # here, since the settings import this module, and `hbci --help` should be quick

    keys = in_order(weights)
    total, total_before = len(keys), np.cumsum([0.0, *(weights[key] for key in keys)])
    if total <= count:
        return tuple((key,) for key in keys)
    extra = (np.array(costs) / min(costs) - 1 if costs else np.zeros(count))[::-1, None]
    cost, first = np.zeros((count, total + 1, total + 1)), np.ones((count, total + 1, total + 1), int)
    tree, cost[:, :total, 1] = np.zeros((total + 1, total + 1)), extra * np.diff(total_before)
    for size in range(2, total + 1):
        starts, firsts = np.arange(total - size + 1)[:, None], np.arange(1, size)
        ahead, weight = total_before[starts + firsts] - total_before[starts], total_before[size:] - total_before[:-size]
        split = tree[starts, firsts] + cost[:-1, starts + firsts, size - firsts]
        split += extra[1:, :, None] * ahead if extra.any() else 0.0
        cost[1:, : len(starts), size], first[1:, : len(starts), size] = split.min(axis=2), split.argmin(axis=2) + 1
        tree[: len(starts), size] = cost[-1, : len(starts), size] + total_before[size:] - total_before[:-size]
        cost[0, : len(starts), size] = tree[: len(starts), size] + extra[0] * weight
    groups, start = [], 0
    for spare in reversed(range(count)):
        if size := total - start:
            size = int(first[spare, start, size]) if spare else size
            groups.append(tuple(keys[start : start + size]))
            start += size
    if groups[1:] == [(BACK,)]:  # which would narrow nothing down
        *others, last = nested({key: weights[key] for key in groups[0]}, count, costs)
        return (*others, (*last, BACK))
    return tuple(groups)


def flat(weights: Mapping[Key, float], count: int, commonest: list[str]) -> tuple[Group, ...]:
    """Give each letter a fixed target, to be found by habit. Words come first, and all the rest share the last."""
    fixed = [SPACE, DELETE, UNDO]
    letters = in_order(Key(Kind.LETTER, letter) for letter in commonest[: count - len(fixed) - _RESERVED])
    spare = count - len(fixed) - len(letters) - 1
    words: list[Group] = [(key,) for key in weights if key.kind is Kind.WORD]
    words = (words + [()] * WORD_KEYS)[: min(spare, WORD_KEYS)]
    marks = [key for key in weights if key.kind is Kind.MARK and key != SPACE][: spare - len(words)]
    groups = [*words, *((key,) for key in (*letters, *marks, *fixed))]
    return (*groups, tuple(in_order(key for key in weights if (key,) not in groups)))
