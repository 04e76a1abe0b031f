"""The texts, pictures and sounds that a protocol names: hbci's own, or files beside the protocol."""

from collections.abc import Iterator
from pathlib import Path
from random import Random

from hbci.core.errors import HbciError
from hbci.core.textfiles import read_text
from hbci.protocol import pictures, sounds
from hbci.protocol.story import story

STORY = "story"
_LARGEST = 100_000_000  # bytes
_TYPES = {
    "picture": {".png": "image/png", ".jpg": "image/jpeg", ".jpeg": "image/jpeg", ".svg": "image/svg+xml"},
    "sound": {".wav": "audio/wav", ".mp3": "audio/mpeg", ".ogg": "audio/ogg", ".flac": "audio/flac"},
}


def check(kind: str, name: str, folder: Path) -> None:
    if (pictures if kind == "picture" else sounds).is_own(name):
        return
    if Path(name).suffix.lower() not in _TYPES[kind]:
        raise HbciError(f"its material, {name!r}, is none of hbci's {kind}s, nor a {', '.join(_TYPES[kind])} file")
    try:
        size = (folder / name).stat().st_size
    except (OSError, ValueError):
        raise HbciError(f"there is no file {folder / name}; a {kind} is looked for beside the protocol") from None
    if not 0 < size <= _LARGEST:
        raise HbciError(f"{folder / name} is empty, or over {_LARGEST // 10**6} MB")


def load(kind: str, name: str, folder: Path) -> tuple[bytes, str]:
    """Its content, and its media type."""
    if kind == "picture" and pictures.is_own(name):
        return pictures.drawing(name).encode(), _TYPES[kind][".svg"]
    if kind == "sound" and sounds.is_own(name):
        return sounds.recording(name), _TYPES[kind][".wav"]
    return (folder / name).read_bytes(), _TYPES[kind][Path(name).suffix.lower()]


def words_of(source: str, folder: Path, rng: Random) -> Iterator[str]:
    return story(rng) if source == STORY else iter(read_text(folder / source).split())
