"""Saves a file whole or not at all. Everything that hbci saves goes through here, but for its append-only logs."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from hbci.core.errors import HbciError

# On Windows a private folder's access list would stay on the files that leave it.
_FOLDER_MODE = 0o700 if os.name == "posix" else 0o777
_EXISTS = "it already exists"


@contextmanager
def saving(path: Path, *, replace: bool = False) -> Iterator[Path]:
    """Gives a draft to write, which becomes `path` only if the block succeeds.

    The draft has the same name in a folder of its own, since MNE picks the format by the name, and writes a long
    recording as several files that name each other.
    """
    with _drafting(path, replace=replace) as (draft, target):
        yield draft
        if target:
            _publish(draft, target, replace=replace)


def check_writable(path: Path) -> None:
    """Find out before the work that `path` can be saved, by going as far as its draft."""
    with _drafting(path, replace=True) as (draft, target):
        if target:
            draft.touch()


def sync(files: Iterable[Path]) -> None:
    """Wait until files that a library has written are on the disk."""
    for file in files:
        _sync(file, os.O_RDWR)


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise HbciError(f"cannot make the folder {path}: {error.strerror or error}") from None


def save_text(path: Path, text: str, *, replace: bool = True) -> None:
    with saving(path, replace=replace) as draft:
        draft.write_text(text, encoding="utf-8")


def save_result(path: Path, text: str, *, replace: bool) -> None:
    """Save the result of long work. If a file has taken its name meanwhile, keep both, and raise to say so."""
    try:
        save_text(path, text, replace=replace)
    except HbciError:
        if replace or not path.exists():
            raise
        names = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
        save_text(spare := next(name for name in names if not name.exists()), text, replace=False)
        raise HbciError(f"{path} appeared during the work, and is kept; the new result is in {spare}") from None


@contextmanager
def _drafting(path: Path, *, replace: bool) -> Iterator[tuple[Path, Path | None]]:
    """Gives where to write, and the file that it is to become; None if it is written in place."""
    try:
        if path.exists() and not replace:
            raise FileExistsError(errno.EEXIST, _EXISTS)
        if path.exists() and not path.is_file():  # a pipe or a device can only be written in place
            yield path, None
            return
        target = Path(os.path.realpath(path))
        if target.exists() and not os.access(target, os.W_OK):  # a rename would not ask
            raise PermissionError(errno.EACCES, "it is read-only")
        folder = target.with_name(f".hbci-{secrets.token_hex(4)}")
        folder.mkdir(_FOLDER_MODE)
        try:
            yield folder / path.name, target
        finally:
            shutil.rmtree(folder, ignore_errors=True)
    except OSError as error:
        raise HbciError(f"cannot write {path}: {error.strerror or error}") from None


def _publish(draft: Path, target: Path, *, replace: bool) -> None:
    sync(written := sorted(draft.parent.iterdir()))
    if target.exists():
        with suppress(OSError):  # some file systems have no permissions
            shutil.copymode(target, draft)
    with ExitStack() as undo:
        for part in (file for file in written if file != draft):  # first, so that the file that names them is whole
            if (place := target.with_name(part.name)).exists():
                raise FileExistsError(errno.EEXIST, f"its part {place.name} already exists")
            undo.callback(part.replace(place).unlink)
        (os.replace if replace else _place_new)(draft, target)
        undo.pop_all()
    with suppress(OSError):  # Windows cannot sync a folder
        _sync(target.parent, os.O_RDONLY)


def _place_new(draft: Path, target: Path) -> None:
    """Give the draft its name, unless that is taken. A link refuses in one step, where a rename would replace."""
    try:
        os.link(draft, target)
    except OSError:  # some file systems have no links
        if target.exists():
            raise FileExistsError(errno.EEXIST, _EXISTS) from None
        draft.replace(target)


def _sync(path: Path, flags: int) -> None:
    descriptor = os.open(path, flags)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
