"""The page's lasting address, which only its owner can read, and a way to open it that shows it to nobody else."""

import hashlib
import html
import json
import random
import re
import threading
import webbrowser
from contextlib import suppress
from pathlib import Path

from platformdirs import user_state_path

from hbci.core.errors import HbciError
from hbci.core.saving import make_folder, saving
from hbci.ui.output import warn
from hbci.ui.web.lobby import Lobby
from hbci.ui.web.local_server import new_token
from hbci.ui.web.server import WebConsole

VERSION = 1
_PORTS, _TRIES = (20_000, 30_000), 20  # below those that a system hands out by itself


class Address:
    """One for each settings file, kept in the user's own folder of state."""

    def __init__(self, settings: Path) -> None:
        name = hashlib.sha256(bytes(settings)).hexdigest()[:16]
        make_folder(folder := user_state_path("hbci", appauthor=False))
        self.lock, self._file = folder / f"{name}.lock", folder / f"{name}.json"
        # A browser that is a snap may not read hidden folders.
        self._opener = (Path.home() if (Path.home() / "snap").is_dir() else folder) / f"hbci-{name}.html"

    def serve(self, lobby: Lobby, host: str, port: int) -> WebConsole:
        """At the last address, if it is free. Whoever holds it may have heard the token, so that changes with it."""
        known, token = self._stored()
        for _ in range(_TRIES):
            try:
                console = WebConsole(lobby, host, port or known or random.randrange(*_PORTS), token)
            except HbciError as error:
                failure, port, known, token = error, 0, 0, new_token()
                warn(f"{error}; it will have a new address".replace("; try --port 0, or --headless", ""))
            else:
                return self._kept(console, token)
        raise failure

    def open_in_browser(self) -> threading.Thread:
        """Through a private file, since other users can read a command line. Some browsers never return."""
        (thread := threading.Thread(target=webbrowser.open, args=[self._opener.as_uri()], daemon=True)).start()
        return thread

    def _stored(self) -> tuple[int, str]:
        with suppress(OSError, ValueError, LookupError, TypeError):
            stored = json.loads(self._file.read_bytes())
            if (
                stored["version"] == VERSION
                and 0 < stored["port"] < 2**16
                and re.fullmatch(r"[\w-]{22}", stored["token"])
            ):
                return int(stored["port"]), stored["token"]
        return 0, new_token()

    def _kept(self, console: WebConsole, token: str) -> WebConsole:
        url = html.escape(console.url)
        stored = json.dumps({"version": VERSION, "port": console.port, "token": token})
        opener = f'<!doctype html><meta http-equiv="refresh" content="0;url={url}"><a href="{url}">hbci</a>'
        for path, text in ((self._file, stored), (self._opener, opener)):
            with saving(path, replace=True) as draft:
                draft.touch(0o600)
                draft.write_text(text, encoding="utf-8")
        return console
