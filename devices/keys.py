"""Key presses and text, into whichever program has the focus."""

import queue
import sys
import threading
from collections.abc import Sequence
from typing import Any

from hbci.commands.types.command import Edit
from hbci.commands.types.status import Capabilities, DeviceStatus
from hbci.devices.adapter import DeviceError

NO_KEY = "none"
_CLOSE_WITHIN = 2.0  # s


def _load() -> Any:
    try:
        from pynput import keyboard
    except ImportError as error:
        if error.name == "pynput":
            raise DeviceError('pressing keys needs the keys extra: pip install ".[keys]"') from None
        raise DeviceError("cannot press keys here; on Linux that needs an X display, named in DISPLAY") from None
    return keyboard


class _Keyboard:
    """Presses in a thread of its own, since a desktop can be slow. Each key is let go at once, so none can stick."""

    def __init__(self) -> None:
        self._keys: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, name="keys out", daemon=True)
        self._error = ""

    def open(self) -> None:
        self._library = _load()
        self._thread.start()

    def stop(self) -> None:
        pass

    def poll(self) -> DeviceStatus:
        return DeviceStatus(heard_at=None, error=self._error)

    def close(self) -> None:
        if self._thread.is_alive():
            self._keys.put(None)
            self._thread.join(_CLOSE_WITHIN)

    def _run(self) -> None:
        try:
            controller = self._library.Controller()
            while (key := self._keys.get()) is not None:
                controller.tap(self._as_real(key))
        except Exception as error:  # each system has its own
            self._error = f"a key could not be pressed ({type(error).__name__}); start hbci again"

    def _as_real(self, key: Any) -> Any:
        """On X, pynput sends a character as a synthetic event, which some programs ignore; a key's code is real."""
        if key == " ":
            return self._library.Key.space
        is_letter = isinstance(key, str) and "a" <= key <= "z" and sys.platform == "linux"
        return self._library.KeyCode.from_vk(ord(key)) if is_letter else key


class KeyTypist(_Keyboard):
    capabilities = Capabilities(types=True, answers=False)

    def edit(self, edit: Edit) -> None:
        """Type the edit. A control character becomes a space, since it would press Enter, Tab or Escape."""
        typed = [character if character.isprintable() else " " for character in edit.text]
        for key in (*[self._library.Key.backspace] * edit.erase, *typed):
            self._keys.put(key)


class KeyPresser(_Keyboard):
    """Presses one key for each target."""

    def __init__(self, names: Sequence[str]) -> None:
        super().__init__()
        self.names = [name.strip() for name in names]
        self.capabilities = Capabilities(keys=len(names), answers=False)

    def open(self) -> None:
        known = _load().Key.__members__
        for name in (name for name in self.names if len(name) != 1 and name.lower() not in (*known, NO_KEY)):
            raise DeviceError(
                f"no key is named {name!r}; give a character, {NO_KEY}, or a name such as space, enter or f1"
            )
        super().open()

    def press(self, target: int) -> None:
        if (name := self.names[target]).lower() != NO_KEY:
            self._keys.put(name if len(name) == 1 else self._library.Key[name.lower()])
