"""Typing by choices among the targets, with a language model to make the likely ones short."""

import re
import string
from collections.abc import Sequence

from hbci.commands.types.command import Edit
from hbci.core.settings import PHRASES
from hbci.speller.alphabets import completed, is_letter, script_first, script_of
from hbci.speller.keys import BACK, DELETE, FLAT_FROM, SPACE, UNDO, WORD_KEYS, Group, Key, Kind, flat, nested
from hbci.speller.language import LanguageModel, words_in

_UNDO_DEPTH, _CONTEXT = 50, 100  # edits kept before the latest, and characters read back; guesses that bound the work

# The rest are rough probabilities that a key is wanted next, which set how many choices it takes. All are guesses.
_PUNCTUATION, _SPACE_SHARE = {".": 0.07, ",": 0.05, "?": 0.015, "!": 0.005}, 0.86  # shares of the ends of words
_MARK_AFTER_SPACE = 0.6  # scales those shares after a space, since a word key types its space before any mark
_UNEXPECTED, _RARE = 0.03, 0.0002  # shared among the letters, and given to each other key, so none is out of reach
_BACK, _UNDO, _EXIT, _PHRASE = 0.04, 0.03, 0.01, 0.015  # a phrase has this weight only as a sentence begins
# When no known word starts with what has been typed, it is likelier to be a slip, or a new word that may end here.
_DELETE_KNOWN, _DELETE_UNKNOWN, _END_KNOWN, _END_UNKNOWN = 0.015, 0.2, 0.02, 0.3
_IN_NUMBER = 0.05  # after a digit, for each digit and for each mark of a dose, a time or a date
_LEAST_WORD = 0.02  # a word less likely than this is not offered in groups, where it would lengthen other keys' paths

_SELDOM = 0.1  # with no model, the weight of a digit, a rare mark or undo beside a letter
_JOINING = "':/-@"  # marks that sit inside a word
_ENDS = tuple(".?!…")
_INSIDE = re.compile(r"(\d|\bwww\S*|[@/]\S*)$")  # after this, a stop or a comma need not end anything


class Speller:
    """Holds the text and the keys on offer. Each choice narrows them to one group, and a group of one is pressed."""

    def __init__(
        self,
        choices: int,
        model: LanguageModel | None = None,
        *,
        phrases: Sequence[str] = PHRASES,
        exits: Sequence[Key] = (),
        has_back: bool = True,
        alphabet: str = string.ascii_lowercase,
        costs: Sequence[float] = (),
    ) -> None:
        """`exits` are keys that leave the speller. A menu does that, and backs out of a group, with no key.

        The person's own writing adds to the `alphabet`. `costs` is what choosing each target takes.
        """
        if choices < 2:
            raise ValueError(f"a speller needs at least 2 targets besides stop, not {choices}")
        self.text = ""
        self.said = (0, "")  # how many sentences have been finished, and the latest
        self.groups: tuple[Group, ...] = ()
        self.prior: tuple[float, ...] = ()  # per target
        self._choices, self._model, self._phrases, self._exits = choices, model, phrases, exits
        self._back = {BACK: _BACK} if has_back else {}
        written = [character for character, _ in model.characters.most_common()] if model else []
        self._letters = completed(filter(is_letter, [*alphabet, *written]))
        others = (character for character in written if not is_letter(character))
        self._marks = list(dict.fromkeys([*_PUNCTUATION, *_JOINING, *string.digits, *others]))
        self._costs, self._is_spaced, self._said_to = costs, False, 0
        self._undo: list[Edit] = []
        self.restart()

    def choose(self, index: int) -> Edit | Key | None:
        """Choose a target. Returns what was typed, an exit for the caller to act on, or None if the keys narrowed."""
        group = self.groups[index] if index < len(self.groups) else ()
        if len(group) > 1:
            total = sum(self._weights[key] for key in group if key != BACK)
            self._show({key: self._weights[key] / total for key in group} | self._back)
        if len(group) != 1:
            return None
        edit = self._press(group[0])
        self.restart()
        return group[0] if group[0] in self._exits else edit

    def edit_for(self, key: Key) -> Edit:
        if key.kind is Kind.WORD:
            return Edit(text=key.label[len(self._context()[1]) :] + " ")
        if key.kind is Kind.PHRASE:
            return Edit(text=" " * bool(self._context()[1]) + key.label + (". " if key.label[-1].isalnum() else " "))
        if key.label in _PUNCTUATION and self._model and not self._is_inside(key):
            return Edit(int(self.text.endswith(" ")), key.label + " ")
        if key.kind is Kind.MARK and key.label in _JOINING:
            return Edit(int(self._is_spaced), key.label)
        if key == UNDO:
            return self._undo[-1] if self._undo else Edit()
        typed = "" if key in (BACK, *self._exits) else key.label
        return Edit(min(1, len(self.text))) if key == DELETE else Edit(text=typed)

    def restart(self) -> None:
        weights = self._predict(self._model) if self._model else self._uniform()
        weights |= dict.fromkeys(self._exits, _EXIT if self._model else 1.0)
        self._show(weights, top=True)

    def _show(self, weights: dict[Key, float], *, top: bool = False) -> None:
        is_flat = top and self._choices >= FLAT_FROM and self._model
        self._weights = weights
        if is_flat:  # in the alphabet that is being written
            last = next(filter(is_letter, reversed(self.text[-_CONTEXT:])), self._letters[0])
            self.groups = flat(weights, self._choices, script_first(self._letters, script_of(last)))
        else:
            self.groups = nested(weights, self._choices, self._costs)
        shares = [sum(weights[key] for key in group) / sum(weights.values()) for group in self.groups]
        self.prior = (*shares, *[0.0] * (self._choices - len(shares)))

    def _press(self, key: Key) -> Edit | None:
        edit, before = self.edit_for(key), self.text
        if edit == Edit():
            return None
        if key == UNDO:
            self._undo.pop()
        else:
            self._undo = [*self._undo[-_UNDO_DEPTH:], Edit(len(edit.text), before[len(before) - edit.erase :])]
        ends_sentence = key.kind is Kind.PHRASE or (key.label in _ENDS and not self._is_inside(key))
        self.text, self._is_spaced = edit.apply(before), key.kind is Kind.WORD
        self._speak(ends_sentence or (key == SPACE and before.endswith(_ENDS)))
        if self._model:
            self._learn(self._model, before)
        return edit

    def _is_inside(self, key: Key) -> bool:
        """Whether a mark may be part of a number or an address, and so brings no space and ends no sentence."""
        return key.label in ".," and bool(_INSIDE.search(self._context()[1]))

    def _speak(self, is_finished: bool) -> None:
        if len(self.text) < self._said_to:  # a sentence that is mended is spoken again, whole
            self._said_to = max((end.end() for end in re.finditer(r"[.?!…](?= |$)", self.text)), default=0)
        if is_finished and any(map(str.isalnum, sentence := self.text[self._said_to :].strip())):
            self.said, self._said_to = (self.said[0] + 1, sentence), len(self.text.rstrip())

    def _learn(self, model: LanguageModel, before: str) -> None:
        old, new = (words_in(text[: text.rfind(" ") + 1]) for text in (before, self.text))
        for word in old[len(new) :]:
            model.unlearn(word)
        if len(new) > len(old):
            model.learn(" ".join(new[len(old) :]), after=old[-1] if old else "")

    def _context(self) -> tuple[str, str]:
        """The last whole word, if the sentence goes on from it, and the word in progress."""
        earlier, _, prefix = self.text[-_CONTEXT:].rpartition(" ")
        return earlier.rpartition(" ")[2] if earlier[-1:].isalnum() else "", prefix

    def _uniform(self) -> dict[Key, float]:
        marks = {Key(Kind.MARK, mark): 1.0 if mark in " .,?" else _SELDOM for mark in (" ", *self._marks)}
        return {Key(Kind.LETTER, letter): 1.0 for letter in self._letters} | marks | {DELETE: 1.0, UNDO: _SELDOM}

    def _predict(self, model: LanguageModel) -> dict[Key, float]:
        previous, prefix = self._context()
        characters, words = model.predict(previous, prefix, WORD_KEYS)
        ending = characters.get("", 0.0) + (_END_KNOWN if characters else _END_UNKNOWN) * bool(prefix)
        is_flat = self._choices >= FLAT_FROM
        offered = {word: share for word, share in words.items() if share > _LEAST_WORD or is_flat}
        weights = {Key(Kind.WORD, word): share for word, share in offered.items()}
        for letter in self._letters:
            in_words = sum(share for word, share in offered.items() if word[len(prefix)] == letter)
            floor = (_UNEXPECTED if characters else 1.0) / len(self._letters)
            weights[Key(Kind.LETTER, letter)] = max(0.0, characters.get(letter, 0.0) - in_words) + floor
        weights[SPACE] = _SPACE_SHARE * ending + _RARE
        after_word = ending if prefix else _MARK_AFTER_SPACE * bool(previous)
        for mark in self._marks:
            numeric = _IN_NUMBER * (prefix[-1:].isdigit() and mark in f"{string.digits}.,:/-")
            likely = _PUNCTUATION.get(mark, 0.0) * after_word + characters.get(mark, 0.0)
            weights[Key(Kind.MARK, mark)] = likely + numeric + _RARE
        weights |= {Key(Kind.PHRASE, phrase): _RARE if prefix or previous else _PHRASE for phrase in self._phrases}
        return weights | {DELETE: _DELETE_KNOWN if characters else _DELETE_UNKNOWN, UNDO: _UNDO}
