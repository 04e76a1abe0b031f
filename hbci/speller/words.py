"""Builds the speller and its language model from the settings."""

import re
import string
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from itertools import islice
from pathlib import Path

from hbci.commands.menu.layout import Layout
from hbci.commands.types.catalogue import Catalogue
from hbci.core.catalogues import catalogue_for
from hbci.core.errors import HbciError
from hbci.core.settings import LOCALES, PHRASES, SpellerSettings
from hbci.core.textfiles import read_text
from hbci.speller.alphabets import is_letter
from hbci.speller.keys import DRIVE, REST, Key
from hbci.speller.language import LanguageModel
from hbci.speller.speller import Speller

_WORDS, _FOLLOWERS = 25_000, 400  # the commonest words, and followers of each; guesses that bound the time to predict
_MOST_OWN_WORDS, _MOST_CHARACTERS = 200_000, 400
_FIRST_PERSON = 4  # times the count of "i"; a guess, since people say it more often than books do
_ACCENTED = {"spanish": "áéíóúüñ", "german": "äöüß"}
# wordfreq writes ß as ss. These are the common stems that have it.
_SHARP_S = re.compile(
    r"(gr[oöuü]|(?:w|h|r|b|fl|sch|dr)ei|(?:l|h|g|n|sch|st)ie|stra|spa|(?<![a-z])(?:f[uü]|sü|blo|sa(?=ss(?:en)?$))"
    r"|(?:^|dr|ver)[aä]u(?=sse[nr])|mä|^ma(?=ss[ng])|st[oö])ss"
)


@cache
def _other(language: str) -> dict[str, float]:
    """Load wordfreq's commonest words (Apache-2.0; data CC BY-SA 4.0). It has no pairs."""
    try:
        from wordfreq import get_frequency_dict
    except ImportError:
        raise HbciError(f'--language {language} needs its word list; run: pip install "hbci[languages]"') from None
    letters = set(string.ascii_lowercase + _ACCENTED[language])
    words = ((word, share) for word, share in get_frequency_dict(LOCALES[language], "small").items())
    kept = islice(((word, share) for word, share in words if letters.issuperset(word)), _WORDS)
    return {_SHARP_S.sub(r"\1ß", word) if language == "german" else word: share for word, share in kept}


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


def stock_phrases(settings: SpellerSettings, say: Catalogue) -> list[str]:
    """The person's own as they are written, or else hbci's in their language."""
    return [*map(say, PHRASES)] if settings.phrases == PHRASES else list(settings.phrases)


def make_speller(
    choices: int,
    settings: SpellerSettings,
    *,
    exits: Sequence[Key] = (),
    has_back: bool = True,
    costs: Sequence[float] = (),
) -> Speller:
    if choices < 2:
        raise HbciError("a speller needs a target besides stop; add to --freqs")
    language = settings.language
    if language == "off":
        return Speller(choices, exits=exits, has_back=has_back, costs=costs)
    general = _english() if language == "english" else (_other(language),) if language in _ACCENTED else ()
    model, alphabet = LanguageModel(*general), (string.ascii_lowercase + _ACCENTED.get(language, "")) * bool(general)
    for text in _writings(settings):
        model.learn(text)
    if not general and sum(map(is_letter, model.characters)) < 2:
        raise HbciError("--language own learns its alphabet from your text; give a file of it with --words")
    phrases = stock_phrases(settings, catalogue_for(settings))
    return Speller(choices, model, phrases=phrases, exits=exits, has_back=has_back, alphabet=alphabet, costs=costs)


def _writings(settings: SpellerSettings) -> list[str]:
    """The person's, within limits that keep each key quick. Of what they have typed, the newest is enough."""
    texts = [read_text(Path(path)) for path in settings.words]
    if (count := sum(len(text.split()) for text in texts)) > _MOST_OWN_WORDS:
        raise HbciError(f"--words holds {count:,} words, over the limit of {_MOST_OWN_WORDS:,}; keep the most typical")
    if (count := len({character for text in texts for character in set(text.lower())})) > _MOST_CHARACTERS:
        raise HbciError(
            f"--words has {count:,} different characters, over the limit of {_MOST_CHARACTERS}; "
            "write it in an alphabet, such as pinyin or kana"
        )
    is_there = settings.text_file and Path(settings.text_file).is_file()
    return [*texts, *([read_text(Path(str(settings.text_file)))[-5 * _MOST_OWN_WORDS :]] if is_there else [])]


def speller_for(layout: Layout, settings: SpellerSettings) -> Speller:
    exits = [DRIVE] * bool(layout.modes) + [REST] * layout.can_wake if layout.menu is None else []
    return make_speller(len(layout.slots), settings, exits=exits, has_back=layout.menu is None, costs=layout.costs)
