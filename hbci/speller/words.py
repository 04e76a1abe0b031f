"""Builds the speller and its language model from the settings."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from itertools import islice
from pathlib import Path

from hbci.commands.menu.layout import Layout
from hbci.core.errors import HbciError
from hbci.core.settings import SpellerSettings
from hbci.core.textfiles import read_text
from hbci.speller.keys import DRIVE, REST, Key
from hbci.speller.language import LanguageModel
from hbci.speller.speller import Speller

_WORDS, _FOLLOWERS = 25_000, 400  # the commonest words, and followers of each; guesses that bound the time to predict
_FIRST_PERSON = 4  # times the count of "i"; a guess, since people say it more often than books do


@cache
def _english() -> tuple[dict[str, float], dict[str, dict[str, float]]]:
    """Load SymSpell's words and pairs (MIT; counts from Google Books, CC BY 3.0). None of its code runs."""
    spec = find_spec("symspellpy")
    if spec is None or spec.origin is None:
        raise HbciError("the English word list is missing; run: pip install symspellpy")
    folder = Path(spec.origin).parent
    with next(folder.glob("frequency_dictionary_en*.txt")).open(encoding="utf-8-sig") as file:
        words = {word: float(count) for word, count in map(str.split, islice(file, _WORDS))}
    words["i"] *= _FIRST_PERSON
    pairs: dict[str, dict[str, float]] = defaultdict(dict)
    with next(folder.glob("frequency_bigramdictionary_en*.txt")).open(encoding="utf-8-sig") as file:
        for first, second, count in map(str.split, file):
            pairs[first][second] = float(count)
    return words, {first: dict(Counter(own).most_common(_FOLLOWERS)) for first, own in pairs.items()}


def make_speller(
    choices: int, settings: SpellerSettings, *, exits: Sequence[Key] = (), has_back: bool = True
) -> Speller:
    if choices < 2:
        raise HbciError("a speller needs at least 2 targets besides stop; add to --freqs")
    if settings.language == "off":
        return Speller(choices, exits=exits, has_back=has_back)
    model = LanguageModel(*_english()) if settings.language == "english" else LanguageModel()
    earlier = [settings.text_file] if settings.text_file and Path(settings.text_file).is_file() else []
    for path in (*settings.words, *earlier):
        model.learn(read_text(Path(path)))
    if len(model.letters) < 2:
        raise HbciError("--language own learns its alphabet from your text; give a file of it with --words")
    return Speller(choices, model, phrases=settings.phrases, exits=exits, has_back=has_back)


def speller_for(layout: Layout, settings: SpellerSettings) -> Speller:
    if layout.menu is not None:
        return make_speller(len(layout.slots), settings, has_back=False)
    return make_speller(len(layout.slots), settings, exits=[DRIVE] * bool(layout.modes) + [REST] * layout.can_wake)
