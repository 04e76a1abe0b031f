"""Keeps an adapter open. Closing and reopening can take seconds, so a thread of their own does them."""

import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import cast

from hbci.commands.types.command import STILL, Edit, Motion
from hbci.commands.types.status import DeviceStatus
from hbci.devices.adapter import Adapter, DeviceError, Typist, Vehicle

_RECONNECT_EVERY = 1.0  # s


class Link:
    """Sends to an adapter, and reopens it. The motion loop's thread owns it while up, and the link's while lost.

    `poll` and `send` never wait. Each loss raises DeviceError once; after that the status carries it.
    """

    def __init__(self, adapter: Adapter) -> None:
        self._adapter = adapter
        self._vehicle = cast(Vehicle, adapter) if adapter.capabilities.moves else None
        self._typist = cast(Typist, adapter) if adapter.capabilities.types else None
        self._edits: deque[Edit] = deque()
        self._lost = ""
        self._must_close = self._closing = False
        self._wake = threading.Event()
        self._reconnector = threading.Thread(target=self._keep_reconnecting, name="link", daemon=True)

    def open(self, *, patient: bool = False) -> None:
        """If `patient`, a device that is not there yet counts as lost, and is waited for."""
        if patient:
            self._lost = "looking for the device"
        else:
            self._adapter.open()
        self._reconnector.start()

    def edit(self, edit: Edit) -> None:
        """Queue an edit for the next poll that has a working link. Safe in any thread."""
        if self._typist:
            self._edits.append(edit)

    def poll(self) -> DeviceStatus:
        if lost := self._lost:
            return DeviceStatus(error=lost, is_lost=True)
        with self._noticing_loss():
            self._pass_edits()
            return self._adapter.poll()

    def send(self, motion: Motion) -> None:
        if self._lost:
            return
        with self._noticing_loss():
            if self._vehicle and motion != STILL:
                self._vehicle.move(motion)
            else:
                self._adapter.stop()

    def reconnect(self) -> None:
        """Close or reopen a lost link. Only the link's thread, or a test that replaces it, calls this."""
        if self._lost and self._must_close:
            self._must_close = False
            self._adapter.close()
        elif self._lost:
            try:
                self._adapter.open()
                self._lost = ""
            except DeviceError as error:
                self._lost = str(error)
                self._adapter.close()

    def close(self) -> None:
        with suppress(DeviceError):
            self._pass_edits()
        self._closing = True
        self._wake.set()
        if self._lost and self._reconnector.is_alive():
            self._reconnector.join()
        self._adapter.close()

    def _pass_edits(self) -> None:
        while self._typist and self._edits and not self._lost:
            self._typist.edit(self._edits.popleft())

    @contextmanager
    def _noticing_loss(self) -> Iterator[None]:
        try:
            yield
        except DeviceError as error:
            with suppress(DeviceError):  # what failed may be only a sensor or a speller beside the vehicle
                self._adapter.stop()
            self._must_close, self._lost = True, str(error) or "lost the link"
            self._wake.set()
            raise

    def _keep_reconnecting(self) -> None:
        while not self._closing:
            self.reconnect()
            self._wake.wait(_RECONNECT_EVERY)
            self._wake.clear()
