"""The language model's own words: what it learns, and what that costs."""

import random
import string
import sys
from collections import Counter

import pytest

from hbci.speller.language import LanguageModel


def made_up(count, letters=string.ascii_lowercase):
    rng = random.Random(0)
    return ["".join(rng.choices(letters, k=rng.randint(1, 8))) for _ in range(count)]


def test_unprintable_words_are_not_learnt_but_joiners_are():
    model, persian = LanguageModel(), "\u0645\u06cc\u200c\u0631\u0648\u0645"
    model.learn(f"a\x1bc b\u202ec c\x07 \x9bd fine {persian}")
    assert set(model.predict("", "", 7)[1]) == {"fine", persian}


def test_the_work_for_a_key_does_not_grow_with_the_persons_text():
    def work(count):
        """Lines and calls run, which unlike seconds do not depend on the machine."""
        model, steps = LanguageModel(), Counter()
        model.learn(" the ".join(made_up(count)))

        def note(frame, event, _):
            steps[event] += 1
            return note

        before = sys.gettrace()
        sys.settrace(note)
        try:
            model.learn("the tea", after="is")
            model.predict("the", "", 4)
            model.unlearn("the")
            model.predict("tea", "t", 4)
        finally:
            sys.settrace(before)
        return steps.total()

    assert work(50_000) < 3 * work(2_000)


def test_learning_and_unlearning_by_the_word_agrees_with_learning_at_once():
    words, whole, gradual = made_up(400, "abc"), LanguageModel(), LanguageModel()
    whole.learn(" ".join(words))
    for before, word in zip(["", *words], words, strict=False):
        gradual.learn(f"{word} abz", after=before)
        gradual.predict(word, "ab", 4)
        gradual.unlearn("abz")
    for prefix in ("", "a", "ab", "cab", "z"):
        assert gradual.predict("a", prefix, 4) == whole.predict("a", prefix, 4)
        counts = Counter(word for word in sorted(words) if word.startswith(prefix))
        likeliest = [(word, count / counts.total()) for word, count in counts.most_common() if word != prefix]
        assert whole.predict("unseen", prefix, 4)[1] == pytest.approx(dict(likeliest[:4]))
