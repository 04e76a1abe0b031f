"""Boards, other languages, and what the speller must be able to write."""

import json
import re
import string
import zipfile
from random import Random

import pytest
from support import ROOT

from hbci.commands.menu.entries import Entry, Phrase
from hbci.commands.types.catalogue import ENGLISH
from hbci.commands.types.reasons import Cause
from hbci.core.catalogues import catalogue_for, read_catalogue
from hbci.core.errors import HbciError
from hbci.core.settings import SpellerSettings
from hbci.speller.alphabets import ALPHABETS
from hbci.speller.boards import read_board
from hbci.speller.keys import BACK, Key, Kind, nested
from hbci.speller.words import make_speller
from hbci.ui.wording import key_runs


def speller_with(tmp_path, text="", choices=4, **settings):
    (path := tmp_path / "words.txt").write_text(text, encoding="utf-8")
    return make_speller(choices, SpellerSettings(words=[str(path)], **settings))


def keys_of(speller):
    return [key for group in speller.groups for key in group]


def press(speller, *labels):
    for label in labels:
        key, before = next(key for key in reversed(keys_of(speller)) if key.label == label), speller.text
        while speller.text == before:
            speller.choose(next(index for index, group in enumerate(speller.groups) if key in group))
    return speller.text


def test_digits_in_the_persons_text_move_no_key_and_every_label_is_true(tmp_path):
    plain, taught = (speller_with(tmp_path, text) for text in ("", "take 5 at 5 o'clock, 55 in all"))
    fixed = [[key for key in keys_of(each) if key.kind is not Kind.WORD] for each in (plain, taught)]
    assert fixed[0] == fixed[1]
    for group, runs in zip(taught.groups, key_runs(taught.groups), strict=True):
        for low, high in re.findall(r"(\d)–(\d)", str(runs)):
            assert {str(digit) for digit in range(int(low), int(high) + 1)} <= {key.label for key in group}


@pytest.mark.parametrize("language", ["english", "off"])
@pytest.mark.parametrize("text", ["2.5", "8:30", "1/2/27", "1,000", "ana@b-c.org", "www.a.org/b"])
def test_doses_times_dates_and_addresses_come_out_as_typed_and_are_not_spoken_in_pieces(tmp_path, language, text):
    speller = speller_with(tmp_path, language=language)
    press(speller, "x", "undo")
    for character in text:
        key = Key(Kind.LETTER if character.isalpha() else Kind.MARK, character)
        while (key,) not in speller.groups:
            speller.choose(next(index for index, group in enumerate(speller.groups) if key in group))
        speller.choose(speller.groups.index((key,)))
    assert (speller.text, speller.said[0]) == (text, 0)
    press(speller, "?")
    assert speller.said == (1, f"{text}?")


def test_every_alphabet_is_whole_and_a_keyboard_gives_each_letter_of_the_one_in_use_a_key(tmp_path):
    own = speller_with(tmp_path, "tengo sueño", language="own")
    assert {key.label for key in keys_of(own)} >= {*string.ascii_lowercase, "ñ"}
    both = speller_with(tmp_path, "я хочу пить " * 50, choices=40)
    assert {group[0].label for group in both.groups if len(group) == 1} >= set(string.ascii_lowercase)
    press(both, "ж")
    assert {group[0].label for group in both.groups if len(group) == 1} >= set(ALPHABETS["CYRILLIC"])


def test_phrases_come_out_and_are_spoken_as_written(tmp_path):
    speller = speller_with(tmp_path, phrases="Well, are you there?,Dr. Li. Now!")
    assert press(speller, "q", "Well, are you there?", "Dr. Li. Now!") == "q Well, are you there? Dr. Li. Now! "
    assert speller.said == (2, "Dr. Li. Now!")


@pytest.mark.parametrize(
    ("language", "start", "word", "phrase"),
    [("spanish", "grac", "gracias", "gracias"), ("german", "stra", "straße", "danke")],
)
def test_spanish_and_german_predict_their_own_words(tmp_path, language, start, word, phrase):
    speller = speller_with(tmp_path, language=language)
    assert Key(Kind.PHRASE, phrase) in keys_of(speller)
    speller.text = start
    speller.restart()
    assert Key(Kind.WORD, word) in keys_of(speller)


def test_a_slow_target_gets_the_less_likely_keys():
    weights = {Key(Kind.LETTER, letter): 1.0 for letter in string.ascii_lowercase} | {BACK: 0.1}
    quick, slow = (len(group) for group in nested(weights, 2, (4, 14)))
    assert quick >= 2 * slow


def spoken(entries):
    return {goal.text for goal in Entry(page=tuple(entries)).leads_to if isinstance(goal, Phrase)}


def test_a_plain_text_board_has_pages_and_short_labels(tmp_path):
    (path := tmp_path / "b.txt").write_text(
        "version = 1\nHelp\r\n\n# Café\nTea | A tea, <b>please</b>.\n# Empty\n", "cp1252"
    )
    first, page = read_board(path)
    spanish = catalogue_for(SpellerSettings(language="spanish"))
    assert (first.label(spanish), page.label(ENGLISH), page.page[0].label(ENGLISH)) == ("Help", "Café", "Tea")
    assert spoken([first, page]) == {"Help", "A tea, <b>please</b>."}


HOME = {
    "format": "open-board-0.1",
    "buttons": [
        {"id": 1, "label": "hot", "vocalization": "I am too hot"},
        {"id": "2", "label": "secret", "hidden": True},
        {"id": 3, "label": "clear", "action": ":clear"},
        {"id": 4, "label": "Food", "load_board": {"id": 7}},
        {"id": 5, "label": "Web", "load_board": {"url": "http://127.0.0.1:1/"}},
    ],
    "grid": {"rows": 2, "columns": 3, "order": [[4, None, "1"], [2, 3, 5]]},
}
FOOD = {
    "format": "open-board-0.1",
    "buttons": [{"id": 1, "label": "soup"}, {"id": 2, "label": "Home", "load_board": {"path": "b/home.obf"}}],
}


def obz(path, home=HOME):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("manifest.json", json.dumps({"root": "b/home.obf", "paths": {"boards": {"7": "b/food.obf"}}}))
        archive.writestr("b/home.obf", json.dumps(home))
        archive.writestr("b/food.obf", json.dumps(FOOD))
    return path


def test_open_board_format_is_read_in_its_grids_order_without_hidden_buttons_actions_or_loops(tmp_path):
    entries = read_board(obz(tmp_path / "a.obz"))
    assert ([entry.name for entry in entries], spoken(entries)) == (["Food", "hot"], {"I am too hot", "soup"})
    (tmp_path / "a.obf").write_text(json.dumps(HOME))
    assert spoken(read_board(tmp_path / "a.obf")) == {"I am too hot"}


def test_a_damaged_board_gives_phrases_or_an_error(tmp_path):
    rng, whole, outcomes = Random(0), obz(tmp_path / "a.obz").read_bytes(), set()
    for _ in range(300):
        source, name = rng.choice([(whole, "b.obz"), (json.dumps(HOME).encode(), "b.obf")])
        at = rng.randrange(len(source))
        (tmp_path / name).write_bytes(source[:at] + rng.choice([b"", b"0", b"[", b"\xff", b"null"]) + source[at + 1 :])
        try:
            outcomes.add(bool(spoken(read_board(tmp_path / name))))
        except HbciError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


@pytest.mark.parametrize("locale", ["es", "de"])
def test_each_catalogue_has_every_cause_and_every_text_that_the_code_asks_for(locale):
    say = catalogue_for(SpellerSettings(catalogue=locale))
    assert "Model-translated" in (ROOT / f"hbci/core/locales/{locale}.toml").read_text("utf-8")
    assert say.entries.keys() == catalogue_for(SpellerSettings(catalogue="es")).entries.keys()
    details = dict.fromkeys(("seconds", "rest", "metres", "degrees"), 2.0) | {"why": "", "before": "", "side": "left"}
    details |= dict.fromkeys(("problem", "trouble", "objection", "error", "doubt", "state", "where"), "disarmed")
    reasons = [cause(**details | {"why": "x" * (cause is Cause.ORDERS_LOST)}).text for cause in Cause]
    sources = [
        *(ROOT / "commands/menu").glob("*.py"),
        *(ROOT / "hbci/ui").rglob("*.py"),
        *(ROOT / "hbci/ui").rglob("*.js"),
    ]
    asked = re.findall(
        r'\b(?:say|Entry|showNoLink)\(\s*"([^"]+)"', "".join(path.read_text("utf-8") for path in sources)
    )
    assert len(asked) > 50
    assert [text for text in reasons if say(text) == text] + [text for text in asked if text not in say.entries] == []


def test_a_reason_inside_another_is_translated_and_the_persons_words_are_not():
    say = catalogue_for(SpellerSettings(language="german"))
    assert (
        say("Now bad EEG for 10 s: an electrode pop.")
        == "Jetzt: schlechtes EEG seit 10 s: ein Sprung an einer Elektrode."
    )
    assert say("Said: {words}", words="Help {words}") == "Gesagt: Help {words}"


@pytest.mark.parametrize("words", ['"a {x}" = "b"', '"a" = 1', '"{x}" = "{x}!"', '"{1} a" = "{1}"', "a = "])
def test_a_catalogues_mistake_is_named(tmp_path, words):
    (path := tmp_path / "fr.toml").write_text(f'version = 1\nlocale = "fr"\n[words]\n{words}')
    with pytest.raises(HbciError, match=r"fr\.toml"):
        read_catalogue(path)
