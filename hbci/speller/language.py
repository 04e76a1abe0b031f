"""A small language model: word frequencies, word pairs, and what the person has written."""

import re
from bisect import bisect_left, insort
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

_WORD = re.compile(r"[^\s.,?!;:\"()\[\]«»“”„…\u3002\uff0c\uff1f\uff01]+")
_LAST = chr(0x10FFFF)  # the highest character, which sorts after every other
_JOINERS = dict.fromkeys([0x200C, 0x200D])  # invisible, but part of Persian and Indic spelling
_LONGEST_WORD = 40  # characters; a guess at where words end and junk begins, which also bounds the recursion
_RANKED = 8  # words kept in order for each prefix; it must exceed the number that `predict` is asked for
_FEW = 32  # words that are quicker to go through than to index; a guess
# How much each source counts, in multiples of the general word list. All are guesses. The person's words start at a
# floor, so that the first one learnt is offered, and gain up to `_OWN_GAIN`. Their pairs start at 0 and gain up to 1.
_PAIRS_SHARE, _OWN_FLOOR, _OWN_GAIN = 0.8, 0.03, 3
_HALF_GAIN_WORDS, _HALF_GAIN_PAIRS = 1000, 4  # words written, and pairs with this first word, that earn half the gain


def words_in(text: str) -> list[str]:
    return _WORD.findall(text.lower())


class _Summary(NamedTuple):
    total: float
    likeliest: tuple[str, ...]


class _Lexicon:
    """Weighted words in order, so that all those with one prefix are a slice.

    A long slice is summed up from its branches' summaries, which are kept. So changing a word, or asking about a
    prefix, takes work in proportion to its length and the alphabet, not to the number of words.
    """

    def __init__(self, weights: Mapping[str, float]) -> None:
        self._weights: dict[str, float] = {}
        self._words: list[str] = []
        self._summaries: dict[str, _Summary] = {}
        self.add(weights)

    def add(self, changes: Mapping[str, float]) -> None:
        """Change some words' weights. A word whose weight falls to zero is forgotten."""
        if len(changes) > _FEW:
            weights = self._weights | {word: self.weight(word) + change for word, change in changes.items()}
            self._weights = {word: weight for word, weight in weights.items() if weight > 0}
            self._words, self._summaries = sorted(self._weights), {}
        else:
            for word, change in changes.items():
                self._set(word, self.weight(word) + change)
        self.summary("")  # now, so that the first key does not pay for a whole file

    def weight(self, word: str) -> float:
        return self._weights.get(word, 0.0)

    def summary(self, prefix: str) -> _Summary:
        if prefix not in self._summaries:
            at, end = self._range(prefix)
            few = end - at <= _FEW
            parts = [*map(self._alone, self._words[at:end])] if few else [part for _, part in self.branches(prefix)]
            words = sorted((word for part in parts for word in part.likeliest), key=self.weight, reverse=True)
            self._summaries[prefix] = _Summary(sum(part.total for part in parts), tuple(words[:_RANKED]))
        return self._summaries[prefix]

    def branches(self, prefix: str) -> Iterator[tuple[str, _Summary]]:
        """Summarise the words with this prefix by their next character, with "" for the word's end."""
        at, end = self._range(prefix)
        while at < end:
            character = self._words[at][len(prefix) : len(prefix) + 1]
            yield character, self.summary(prefix + character) if character else self._alone(prefix)
            at = self._range(prefix + character)[1] if character else at + 1

    def _set(self, word: str, weight: float) -> None:
        if self._weights.pop(word, None) is not None:
            del self._words[bisect_left(self._words, word)]
        if weight > 0:
            self._weights[word] = weight
            insort(self._words, word)
        for length in range(len(word) + 1):
            self._summaries.pop(word[:length], None)

    def _alone(self, word: str) -> _Summary:
        return _Summary(self._weights[word], (word,))

    def _range(self, prefix: str) -> tuple[int, int]:
        return bisect_left(self._words, prefix), bisect_left(self._words, prefix + _LAST)


class LanguageModel:
    """A weighted mixture of four counts: general words, general pairs, and the person's own words and pairs."""

    def __init__(
        self, words: Mapping[str, float] | None = None, pairs: Mapping[str, Mapping[str, float]] | None = None
    ) -> None:
        self.characters: Counter[str] = Counter()  # that the person has written
        self._general, self._pairs = _Lexicon(words or {}), pairs or {}
        self._own = _Lexicon({})
        # The person's pairs, as "first second" to predict from and as "second first" to unlearn from.
        self._forwards, self._backwards = _Lexicon({}), _Lexicon({})

    def learn(self, text: str, after: str = "") -> None:
        words = [w for w in words_in(text) if len(w) <= _LONGEST_WORD and w.translate(_JOINERS).isprintable()]
        self._own.add(Counter(words))
        self.characters.update("".join(words).translate(_JOINERS))
        self._add_pairs(Counter(zip([after, *words], words, strict=False)))

    def unlearn(self, word: str) -> None:
        """Take back a word that was typed by mistake. No pair stays commoner than its second word."""
        self._own.add({word: -1})
        while pairs := self._backwards.summary(f"{word} ").likeliest:
            excess = self._backwards.weight(pairs[0]) - self._own.weight(word)
            if excess <= 0:
                break
            self._add_pairs({(pairs[0].partition(" ")[2], word): -excess})

    def predict(self, previous: str, prefix: str, count: int) -> tuple[dict[str, float], dict[str, float]]:
        """Probabilities of the next character ("" ends the word), and of the `count` (under 8) likeliest words."""
        own, followers = self._own.summary("").total, self._forwards.summary(f"{previous} ").total
        sources = [  # a lexicon, what comes before each word in it, and its share
            (self._general, "", 1.0),
            (_Lexicon(self._pairs.get(previous, {})), "", _PAIRS_SHARE),
            (self._own, "", _OWN_GAIN * own / (own + _HALF_GAIN_WORDS) + _OWN_FLOOR),
            (self._forwards, f"{previous} ", followers / (followers + _HALF_GAIN_PAIRS)),
        ]
        shares = [(each, stem, share / total) for each, stem, share in sources if (total := each.summary(stem).total)]
        characters: dict[str, float] = defaultdict(float)
        candidates: set[str] = set()
        for lexicon, stem, share in shares:
            for character, branch in lexicon.branches(stem + prefix):
                characters[character] += share * branch.total
            candidates.update(word.removeprefix(stem) for word in lexicon.summary(stem + prefix).likeliest[: count + 1])
        total = sum(characters.values()) or 1.0
        words = {
            word: sum(share * lexicon.weight(stem + word) for lexicon, stem, share in shares) / total
            for word in sorted(candidates - {prefix})
        }
        best = sorted(words, key=words.__getitem__, reverse=True)[:count]
        return {key: weight / total for key, weight in characters.items()}, {word: words[word] for word in best}

    def _add_pairs(self, changes: Mapping[tuple[str, str], float]) -> None:
        self._forwards.add({f"{first} {second}": change for (first, second), change in changes.items()})
        self._backwards.add({f"{second} {first}": change for (first, second), change in changes.items()})
