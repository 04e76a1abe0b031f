"""What the person is shown."""

from hbci.commands.menu.view import Face, ScreenView
from hbci.speller.keys import DELETE, SPACE, Key, Kind
from hbci.ui.wording import key_runs, spelling

LETTERS = tuple(Key(Kind.LETTER, letter) for letter in "abcdei")
YES, NO = Key(Kind.PHRASE, "yes"), Key(Kind.PHRASE, "no")


def test_each_kind_of_key_looks_like_what_it_is():
    groups = [(Key(Kind.WORD, "i"), *LETTERS[-1:], SPACE), (YES, DELETE)]
    screen = ScreenView(faces=(Face(slot=0), Face(slot=1)))
    assert spelling("", screen, groups, [12, 14]) == "text ''; next: 12 Hz [(i) i space]  14 Hz [“yes” <delete>]"


def test_phrases_are_summed_up_only_where_that_names_one_group():
    assert [runs[-1] for runs in key_runs([(*LETTERS, YES), (NO,)])] == [("phrase", "“yes”"), ("phrase", "“no”")]
    assert key_runs([(*LETTERS, YES, NO)])[0][6:] == [("phrase", "“phrases”")]
