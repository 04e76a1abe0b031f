"""Reads a person's pages of phrases, from plain text or from Open Board Format. docs/talking.md describes both."""

import json
import re
import zipfile
import zlib
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hbci.commands.menu.entries import Entry, Page, Phrase, halved
from hbci.commands.types.catalogue import Catalogue
from hbci.core.errors import HbciError
from hbci.core.settings import PHRASES, SpellerSettings
from hbci.core.textfiles import MAX_TEXT, read_text
from hbci.speller.words import stock_phrases

VERSION = 1  # of the plain text
_OBF = "open-board-0."
_MOST_PHRASES, _DEEPEST = 20_000, 20
_LONGEST_LABEL = 60  # characters; a longer phrase is spoken whole


@dataclass
class _Board:
    name: str
    buttons: list["Entry | _Board"] = field(default_factory=list)

    def entries(self) -> list[Entry]:
        """Without any board that leads to no phrase."""
        each = (button if isinstance(button, Entry) else button.as_entry() for button in self.buttons)
        return [entry for entry in each if entry.choice or entry.page]

    def as_entry(self) -> Entry:
        return Entry(_label(self.name), "more", page=halved(self.entries()), is_own=True)


def phrase_pages(settings: SpellerSettings, say: Catalogue) -> Page:
    """Every board's first page together, with --phrases. hbci's own phrases serve only if there are no others."""
    entries = [entry for path in settings.boards for entry in read_board(Path(path))]
    if settings.phrases != PHRASES or not entries:
        entries += [_button(text, text) for text in stock_phrases(settings, say) if text not in (say("yes"), say("no"))]
    return halved(entries)


def read_board(path: Path) -> list[Entry]:
    try:
        if zipfile.is_zipfile(path):
            board = _from_obz(path)
        elif (source := read_text(path)).startswith("{\\rtf"):
            raise HbciError(f"{path} is rich text; save it as plain text")
        elif re.match(r'\s*\{\s*"', source) or path.suffix.lower() in (".obf", ".obz"):
            board = _from_obf(path.name, lambda name: _beside(path, name), {})
        else:
            board = _from_text(source, path)
    except HbciError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RuntimeError, OSError, EOFError) as error:
        raise HbciError(
            f"{path} is not a whole Open Board Format file ({type(error).__name__}: {error!s:.80}); export it again"
        ) from None
    except (zipfile.BadZipFile, zlib.error) as error:
        raise HbciError(f"{path} is a damaged archive ({error}); export it again") from None
    if not (entries := board.entries()):
        raise HbciError(f"{path} holds no phrase; write one on each line")
    if len(Entry(page=tuple(entries)).leads_to) > _MOST_PHRASES:
        raise HbciError(f"{path} holds over {_MOST_PHRASES} phrases; is it the right file?")
    return entries


def _label(text: str) -> str:
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"


def _button(label: str, spoken: str) -> Entry:
    return Entry(_label(label or spoken), "talk", Phrase(spoken or label), is_own=True)


def _one_line(value: object) -> str:
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", " ", "" if value is None else str(value)).split())


def _from_text(source: str, path: Path) -> _Board:
    if "\0" in source or source.startswith("%PDF"):
        raise HbciError(f"{path} is not plain text, .obf or .obz; save it as one of those")
    page = root = _Board("")
    for line in filter(None, map(_one_line, source.splitlines())):
        if version := re.fullmatch(r"version ?= ?(\d{1,9})", line, re.IGNORECASE):
            if int(version[1]) != VERSION:
                raise HbciError(f"{path} is a version {version[1]} board, and this hbci reads {VERSION}; upgrade hbci")
        elif re.match(r"#(?!\d)", line):
            root.buttons.append(page := _Board(line.lstrip("# ")))
        elif any(parts := [part.strip() for part in line.partition("|")[::2]]):
            page.buttons.append(_button(*parts))
    return root


def _beside(path: Path, name: str) -> str | None:
    """A linked board's text, if it was exported into the same folder."""
    file = path.parent / name
    return read_text(file) if file.is_file() and file.resolve().parent == path.resolve().parent else None


def _from_obz(path: Path) -> _Board:
    with zipfile.ZipFile(path) as archive:

        def member(name: str) -> str | None:
            if name not in archive.namelist():
                return None
            if archive.getinfo(name).file_size > MAX_TEXT:
                raise HbciError(f"{path}: {name} is over {MAX_TEXT // 10**6} MB")
            return archive.read(name).decode("utf-8-sig")

        if (manifest := member("manifest.json")) is None:
            raise HbciError(f"{path} is an archive with no manifest.json; export it as .obz, or save it as plain text")
        listed = json.loads(manifest)
        return _from_obf(listed["root"], member, listed.get("paths", {}).get("boards", {}))


def _from_obf(first: str, read: Callable[[str], str | None], paths: Mapping[str, str]) -> _Board:
    """Each board is placed once, at its shortest way from the first; so links to Home and Back fall away."""
    root, seen = _Board(""), {first}
    waiting = deque([(first, root, 0)])
    while waiting:
        name, board, depth = waiting.popleft()
        if (source := read(name)) is None:
            raise HbciError(f"the board {name} is linked to, but missing; export the whole set as .obz")
        if not str((document := json.loads(source)).get("format")).startswith(_OBF):
            raise HbciError(f"{name} is not in Open Board Format 0.1; its format is {document.get('format')!r:.40}")
        for button in _buttons_of(document):
            strings = (document.get("strings") or {}).get(document.get("locale")) or {}
            label, spoken = (_one_line(strings.get(text, text)) for text in map(button.get, ("label", "vocalization")))
            actions = {*(button.get("actions") or ()), button.get("action"), re.match(r"[+:]\w+$", spoken) and spoken}
            if link := button.get("load_board"):
                target = link.get("path") or paths.get(str(link.get("id")))  # one at a URL is never fetched
                if target and target not in seen and depth < _DEEPEST:
                    seen.add(target)
                    board.buttons.append(page := _Board(label or _one_line(link.get("name")) or "…"))
                    waiting.append((target, page, depth + 1))
            elif (label or spoken) and not actions - {None, "", *[":speak"] * bool(spoken)}:
                board.buttons.append(_button(label, spoken))
    return root


def _buttons_of(document: Mapping[str, Any]) -> Iterator[Mapping[str, Any]]:
    """Those that are shown, in reading order."""
    buttons = {str(button["id"]): button for button in document["buttons"]}
    rows: Sequence[Sequence[object]] = (document.get("grid") or {}).get("order") or [list(buttons)]
    names = dict.fromkeys(str(name) for row in rows for name in row if name is not None)
    return (buttons[name] for name in names if name in buttons and not buttons[name].get("hidden"))
