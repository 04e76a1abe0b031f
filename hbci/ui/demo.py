"""What the page and the terminal need from a demo, which is handed to them from outside."""

from collections.abc import Mapping
from typing import Any, Protocol


class Demo(Protocol):
    def scene(self) -> dict[str, Any]:
        """What static/demo.js draws."""

    def panel(self, status: list[str]) -> list[str]:
        """The terminal's lines, given those of an ordinary run."""

    def obey(self, message: Mapping[str, Any]) -> None:
        """Act on a message from static/demo.js. Raises KeyError or ValueError if it is malformed."""

    def note_pages(self, *, is_open: bool, needs_flicker: bool) -> None:
        """Whether any page is open, and whether its flicker has yet to be started."""
