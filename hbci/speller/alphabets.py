"""Which characters are letters, and the whole alphabet that each belongs to."""

import string
import unicodedata
from collections.abc import Iterable

# By the first word of a letter's Unicode name. Any other script has the letters that the person has written.
ALPHABETS = {
    "LATIN": string.ascii_lowercase,
    "CYRILLIC": "".join(map(chr, [*range(0x430, 0x450), 0x451])),
    "GREEK": "".join(map(chr, range(0x3B1, 0x3CA))),
    "HEBREW": "".join(map(chr, range(0x5D0, 0x5EB))),
    "ARABIC": "".join(map(chr, [*range(0x621, 0x63B), *range(0x641, 0x64B)])),
}


def is_letter(character: str) -> bool:
    """Combining marks count, since they are the vowels of Indic scripts."""
    return unicodedata.category(character)[0] in "LM"


def script_of(letter: str) -> str:
    return unicodedata.name(letter, "").partition(" ")[0]


def completed(letters: Iterable[str]) -> list[str]:
    """The letters in their order, and then the rest of each one's alphabet."""
    letters = list(letters)
    rest = (ALPHABETS.get(script, "") for script in dict.fromkeys(map(script_of, letters)))
    return list(dict.fromkeys([*letters, *"".join(rest)]))


def script_first(letters: Iterable[str], script: str) -> list[str]:
    """That script's alphabet, then its other letters, and then any other script's."""
    return sorted(letters, key=lambda letter: (letter not in ALPHABETS.get(script, ""), script_of(letter) != script))
