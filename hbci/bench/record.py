"""What a result was made from, so that it can be cited and made again."""

import glob
import hashlib
import json
import platform
import shlex
from collections.abc import Iterable, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from hbci.core.version import __version__
from hbci.inputs.files.reader import beside, recordings_in

_LIBRARIES = ("numpy", "scipy", "scikit-learn", "mne")


def record_of(words: Sequence[str], settings: Mapping[str, Any], inputs: Iterable[Path]) -> dict[str, Any]:
    """`words` are the command's. An input may be a folder of recordings."""
    files = dict.fromkeys(file for path in inputs for file in _files_of(path))
    return {
        "hbci": __version__,
        "source_sha256": _source_hash(),
        "python": platform.python_version(),
        "libraries": {name: version(name) for name in _LIBRARIES},
        "command": shlex.join(["hbci", *words]),
        "settings": json.loads(json.dumps(settings, default=str)),
        "inputs": [{"file": file.as_posix(), "sha256": _hash(file)} for file in files],
    }


def _files_of(path: Path) -> list[Path]:
    """Each recording with its companions, such as its events."""
    files = []
    for recording in recordings_in(path) if path.is_dir() else [path]:
        stem = glob.escape(beside(recording, "_").name[:-1])
        endings = (".*", "_eeg.*", "_events.*", "_channels.tsv", "[-_]eve.fif", "_gaze.csv")
        files += [recording, *sorted(file for ending in endings for file in recording.parent.glob(stem + ending))]
    return [file for file in files if file.is_file()]


def _hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _source_hash() -> str:
    """Tells apart two checkouts that have one version number. It is the same for a checkout and its wheel."""
    from hbci import commands, core, devices, sim

    own, beside_it = Path(core.__file__).parents[1], [Path(p.__file__ or "").parent for p in (commands, devices, sim)]
    files = {file for folder in (own, *beside_it) for file in folder.rglob("*.py")}
    contents = {file.read_bytes().replace(b"\r\n", b"\n") for file in files} - {b""}
    return hashlib.sha256(b"".join(sorted(contents))).hexdigest()
