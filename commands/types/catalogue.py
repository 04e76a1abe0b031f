"""Puts the rider's words into their language. The code's own English is each entry's key."""

import re
from collections.abc import Mapping
from functools import lru_cache

PLACEHOLDER = re.compile(r"\{(\w+)\}")
_REMEMBERED = 1024  # texts; a page asks for the same few ten times a second


class Catalogue:
    """Call it with English. Whatever it lacks stays in English."""

    def __init__(self, locale: str = "en", entries: Mapping[str, str] | None = None) -> None:
        self.locale, self.entries = locale, dict(entries or {})
        templates = sorted(filter(PLACEHOLDER.search, self.entries), key=lambda key: -len(PLACEHOLDER.sub("", key)))
        self._patterns = [(re.compile(re.sub(r"\\\{(\w+)\\\}", r"(?P<\1>.+?)", re.escape(t))), t) for t in templates]
        self._finished = lru_cache(_REMEMBERED)(self._translate)

    def __call__(self, text: object, /, **values: object) -> str:
        """With `values`, fill in a template and leave them as they are. Without, the text may be already filled in."""
        return _filled(self.entries.get(str(text), str(text)), values) if values else self._finished(str(text))

    def __reduce__(self) -> tuple[type["Catalogue"], tuple[str, dict[str, str]]]:
        return Catalogue, (self.locale, self.entries)  # a benchmark hands its settings to other processes

    def _translate(self, text: str) -> str:
        if text in self.entries:
            return self.entries[text]
        for pattern, template in self._patterns:
            if match := pattern.fullmatch(text):
                return _filled(self.entries[template], {key: self(part) for key, part in match.groupdict().items()})
        return text


def _filled(template: str, values: Mapping[str, object]) -> str:
    return PLACEHOLDER.sub(lambda match: str(values[match[1]]), template)


ENGLISH = Catalogue()
