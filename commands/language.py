"""A small language model: word frequencies, word pairs, and what the person has written."""

import re
import string
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Mapping
from itertools import accumulate

_WORD = re.compile(r"[^\s.,?!;:\"()\[\]«»“”„…\u3002\uff0c\uff1f\uff01]+")
_LAST = chr(0x10FFFF)


def words_in(text: str) -> list[str]:
    return _WORD.findall(text.lower())


class _Lexicon:
    """Weighted words in order, so that all those with one prefix are a slice."""

    def __init__(self, weights: Mapping[str, float]) -> None:
        self._weights, self._words = weights, sorted(weights)
        self._below = [0.0, *accumulate(weights[word] for word in self._words)]
        self.total = self._below[-1]

    def continuations(self, prefix: str) -> dict[str, float]:
        """Weight by next character, with "" for the word's end."""
        at, end = self._range(prefix)
        weights = {}
        while at < end:
            character = self._words[at][len(prefix) : len(prefix) + 1]
            after = self._range(prefix + character)[1] if character else at + 1
            weights[character], at = self._below[after] - self._below[at], max(after, at + 1)
        return weights

    def likeliest(self, prefix: str, count: int) -> list[str]:
        return sorted(self._words[slice(*self._range(prefix))], key=self._weights.__getitem__, reverse=True)[:count]

    def weight(self, word: str) -> float:
        return self._weights.get(word, 0.0)

    def _range(self, prefix: str) -> tuple[int, int]:
        return bisect_left(self._words, prefix), bisect_left(self._words, prefix + _LAST)


class LanguageModel:
    def __init__(
        self, words: Mapping[str, float] | None = None, pairs: Mapping[str, Mapping[str, float]] | None = None
    ) -> None:
        self.letters: Counter[str] = Counter(string.ascii_lowercase if words else "")
        self._general, self._pairs = _Lexicon(words or {}), pairs or {}
        self._own: Counter[str] = Counter()
        self._own_pairs: dict[str, Counter[str]] = defaultdict(Counter)
        self._own_lexicon = _Lexicon({})

    def learn(self, text: str, after: str = "") -> None:
        words = [word for word in words_in(text) if len(word) <= 40]
        self._own.update(words)
        self.letters.update(character for character in "".join(words) if character.isprintable())
        for before, word in zip([after, *words], words, strict=False):
            self._own_pairs[before][word] += 1
        self._own_lexicon = _Lexicon(self._own)

    def unlearn(self, word: str) -> None:
        """For a word that was typed by mistake."""
        self._own -= Counter([word])
        for followers in self._own_pairs.values():
            if followers[word] > self._own[word]:
                followers[word] = self._own[word]
        self._own_lexicon = _Lexicon(self._own)

    def predict(self, previous: str, prefix: str, count: int) -> tuple[dict[str, float], dict[str, float]]:
        """Probabilities of the next character ("" ends the word), and of the `count` likeliest whole words."""
        own, own_pairs = self._own_lexicon, _Lexicon(self._own_pairs.get(previous, {}))
        sources = [
            (self._general, 1.0),
            (_Lexicon(self._pairs.get(previous, {})), 0.8),
            (own, 3 * own.total / (own.total + 1000) + 0.03),
            (own_pairs, own_pairs.total / (own_pairs.total + 4)),
        ]
        shares = [(lexicon, share / lexicon.total) for lexicon, share in sources if lexicon.total]
        characters: dict[str, float] = defaultdict(float)
        for lexicon, share in shares:
            for character, weight in lexicon.continuations(prefix).items():
                characters[character] += share * weight
        total = sum(characters.values()) or 1.0
        candidates = sorted({word for lexicon, _ in shares for word in lexicon.likeliest(prefix, count + 1)} - {prefix})
        words = {word: sum(share * lexicon.weight(word) for lexicon, share in shares) / total for word in candidates}
        best = sorted(words, key=words.__getitem__, reverse=True)[:count]
        return {key: weight / total for key, weight in characters.items()}, {word: words[word] for word in best}
