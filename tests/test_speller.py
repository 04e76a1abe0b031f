import pytest

from hbci.commands.speller import BACK, DELETE, SYMBOLS, NestedSpeller


def select(speller, symbol):
    for _ in range(12):
        index = next(index for index, group in enumerate(speller.groups) if symbol in group)
        last = len(speller.groups[index]) == 1
        edit = speller.choose(index)
        if last:
            return edit
    raise AssertionError(f"{symbol!r} is out of reach")


@pytest.mark.parametrize("choices", [2, 3, 4, 7, 40])
def test_every_symbol_can_be_typed_and_deleted(choices):
    speller = NestedSpeller(choices)
    for symbol in set(SYMBOLS) - {DELETE}:
        select(speller, symbol)
        assert speller.text == symbol
        select(speller, DELETE)
        assert speller.text == ""


@pytest.mark.parametrize("choices", [2, 3, 4])
def test_a_wrong_turn_can_be_abandoned(choices):
    speller = NestedSpeller(choices)
    start = speller.groups
    speller.choose(0)
    assert select(speller, BACK) is None
    assert (speller.text, speller.groups) == ("", start)
