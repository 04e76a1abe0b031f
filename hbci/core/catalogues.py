"""Reads a catalogue of the rider's words. `locales/` holds those that come with hbci."""

import re
import tomllib
from functools import cache
from pathlib import Path

from hbci.commands.types.catalogue import ENGLISH, PLACEHOLDER, Catalogue
from hbci.core.errors import HbciError
from hbci.core.settings import LOCALES, SpellerSettings
from hbci.core.textfiles import read_text

VERSION = 1
_FOLDER = Path(__file__).with_name("locales")


def catalogue_for(settings: SpellerSettings) -> Catalogue:
    name = settings.catalogue or LOCALES.get(settings.language, ENGLISH.locale)
    return _supplied(name) if name in LOCALES.values() else read_catalogue(Path(name))


@cache
def _supplied(locale: str) -> Catalogue:
    return ENGLISH if locale == ENGLISH.locale else read_catalogue(_FOLDER / f"{locale}.toml")


def read_catalogue(path: Path) -> Catalogue:
    source = read_text(path)
    try:
        content = tomllib.loads(source)
    except (ValueError, RecursionError) as error:
        raise HbciError(f"{path} is not valid TOML: {error}") from None
    locale, entries = content.get("locale"), content.get("words")
    if content.get("version") != VERSION:
        raise HbciError(f"{path} is not a version {VERSION} catalogue; start from a copy of {_FOLDER / 'es.toml'}")
    if not (isinstance(locale, str) and re.fullmatch(r"[a-z]{2,3}(-\w{2,8})*", locale) and isinstance(entries, dict)):
        raise HbciError(f'{path} needs a locale, such as locale = "fr", and a table [words]')
    for english, own in entries.items():
        names = PLACEHOLDER.findall(english)
        if not (isinstance(own, str) and own.strip()) or sorted(PLACEHOLDER.findall(own)) != sorted(set(names)):
            raise HbciError(f"{path}: {english!r} needs a text with the same names in braces, not {own!r:.80}")
        if len(set(names)) < len(names) or not all(map(str.isidentifier, names)) or PLACEHOLDER.fullmatch(english):
            raise HbciError(f"{path}: {english!r} is none of hbci's texts; copy each key as it is")
    return Catalogue(locale, entries)
