"""What every device adapter provides."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Protocol

from hbci.commands.types.command import Edit, Motion

if TYPE_CHECKING:  # scans need numpy, which `hbci --help` must not wait for
    from hbci.commands.types.status import Capabilities, DeviceStatus

Clock = Callable[[], float]


class DeviceError(Exception):
    """A device cannot be reached or will not obey. The message names the cause and the remedy."""


class DeviceRestartedError(DeviceError):
    """The link is sound, and the device itself has failed."""


@contextmanager
def on_failure(undo: Callable[[], None]) -> Iterator[None]:
    """Call `undo` if the block raises anything, such as to close what it has half opened."""
    try:
        yield
    except BaseException:
        undo()
        raise


class Adapter(Protocol):
    """One device. Only `open` and `close` may wait. Any method but `close` raises DeviceError when the link fails."""

    capabilities: "Capabilities"

    def open(self) -> None:
        """Connect, send stop before any other order, and wait until the device is ready."""

    def stop(self) -> None:
        """Stop now. Called again and again while the device is meant to be still."""

    def poll(self) -> "DeviceStatus":
        """Read what the device has said."""

    def close(self) -> None:
        """Send stop if the link allows, and disconnect. Safe to call at any time."""


class Vehicle(Adapter, Protocol):
    def move(self, motion: Motion) -> None:
        """Move for a moment. The device stops by itself unless this is repeated, with `poll` in between."""


class Typist(Adapter, Protocol):
    def edit(self, edit: Edit) -> None:
        """Change the end of the device's text, exactly once. The edit is kept even if this raises."""
