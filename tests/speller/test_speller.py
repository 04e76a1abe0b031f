"""The speller's logic and its language model."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hbci.bench.spelling import TEXT
from hbci.commands.types.command import Edit
from hbci.core.settings import SpellerSettings
from hbci.sim.writer import Writer
from hbci.speller.keys import BACK, DELETE, UNDO, Key, Kind, nested
from hbci.speller.words import make_speller


def speller_of(choices, **options):
    return make_speller(choices, SpellerSettings(**options))


def press(speller, key):
    for _ in range(40):
        index = next(index for index, group in enumerate(speller.groups) if key in group)
        last = len(speller.groups[index]) == 1
        result = speller.choose(index)
        if last:
            return result
    raise AssertionError(f"{key} is out of reach")


def selections(speller, text):
    writer, count = Writer(text, reading=0), 0
    while not writer.is_done(speller.text):
        speller.choose(writer.choose(speller.text, speller.groups))
        count += 1
        assert count < 20 * len(text)
    return count


@pytest.mark.parametrize("language", ["english", "off"])
@pytest.mark.parametrize("choices", [2, 3, 4, 12, 32, 40])
def test_every_letter_can_be_typed_and_deleted_however_unlikely(choices, language):
    speller = speller_of(choices, language=language)
    selections(speller, "becaus")
    for letter in "abcdefghijklmnopqrstuvwxyz":
        press(speller, Key(Kind.LETTER, letter))
        assert speller.text == "becaus" + letter
        press(speller, DELETE)


@pytest.mark.parametrize("choices", [2, 3, 4])
def test_a_wrong_turn_can_be_abandoned(choices):
    speller = speller_of(choices)
    start = speller.groups
    speller.choose(max(range(choices), key=lambda index: len(start[index])))
    assert press(speller, BACK) is None
    assert (speller.text, speller.groups) == ("", start)


def test_completion_punctuation_phrases_and_undo():
    speller = speller_of(40)
    for key in (*(Key(Kind.LETTER, letter) for letter in "bec"), Key(Kind.WORD, "because"), Key(Kind.MARK, "?")):
        press(speller, key)
    press(speller, Key(Kind.PHRASE, "thank you"))
    for text in ("because? thank you. ", "because? ", "because ", "bec"):
        assert speller.text == text
        press(speller, UNDO)


@settings(max_examples=25)
@given(st.sampled_from([3, 4, 40]), st.lists(st.integers(0, 39), max_size=40))
def test_the_edits_always_add_up_to_the_text(choices, picks):
    speller, delivered = speller_of(choices), ""
    for pick in picks:
        if isinstance(edit := speller.choose(pick % choices), Edit):
            delivered = edit.apply(delivered)
        assert (delivered, sum(speller.prior)) == (speller.text, pytest.approx(1))


def test_prediction_cuts_selections_by_two_fifths():
    assert selections(speller_of(4), TEXT) < 0.6 * selections(speller_of(4, language="off"), TEXT)


def test_it_learns_the_persons_own_words():
    speller = speller_of(4)
    first = selections(speller, "zbigniew is")
    assert selections(speller, "zbigniew is zbigniew") < first / 2


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("choices", [4, 32])
def test_it_can_be_trained_in_another_alphabet(tmp_path, encoding, choices):
    (tmp_path / "own.txt").write_text("Съешь же ещё этих мягких французских булок, да выпей чаю.", encoding=encoding)
    speller = speller_of(choices, language="own", words=[str(tmp_path / "own.txt")])
    assert selections(speller, "выпей чаю, щенок.") < 50


@settings(max_examples=25)
@given(st.sampled_from([2, 3, 4, 12]), st.lists(st.integers(0, 11), max_size=30))
def test_keys_are_always_in_one_order_with_the_letters_alphabetical(choices, picks):
    speller = speller_of(choices)
    for pick in picks:
        speller.choose(pick % choices)
        shown = [key for group in speller.groups for key in group]
        letters, kinds = [key.label for key in shown if key.kind is Kind.LETTER], [key.kind.value for key in shown]
        assert (letters, kinds) == (sorted(letters), sorted(kinds))


def test_the_cuts_are_the_best_that_keep_the_order():
    weights = {Key(Kind.LETTER, letter): weight for letter, weight in zip("abcde", (1, 1, 9, 1, 1), strict=True)}
    assert ["".join(key.label for key in group) for group in nested(weights, 3)] == ["ab", "c", "de"]


@pytest.mark.parametrize(("choices", "has_back", "most"), [(2, True, 2.5), (2, False, 2.25), (3, False, 1.45)])
def test_selections_for_each_character(choices, has_back, most):
    assert selections(make_speller(choices, SpellerSettings(), has_back=has_back), TEXT) < most * len(TEXT)
