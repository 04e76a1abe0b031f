"""Follows an MJPEG stream for the page, which may fetch nothing from elsewhere. It runs in the server's thread."""

import asyncio
import math
import time
from collections import OrderedDict
from contextlib import suppress

import aiohttp

FROZEN_AFTER = 1.0  # s without a new picture
_LARGEST = 8_000_000  # bytes of one picture
_REMEMBERED = 64  # pictures whose times of arrival are kept
_RETRY_AFTER, _SILENCE = 0.5, 3.0  # s
_START, _END, _SCAN = b"\xff\xd8\xff", b"\xff\xd9", 0xDA


def split_pictures(data: bytes) -> tuple[list[bytes], bytes]:
    """The whole JPEGs in `data`, and what may begin another. Cameras disagree on the headers between them."""
    pictures = []
    while (start := data.find(_START)) >= 0:
        at = start + 2
        while at + 4 <= len(data) and data[at] == 0xFF and data[at + 1] != _SCAN:  # a header may hold a thumbnail
            at += 1 if data[at + 1] == 0xFF else 2 + int.from_bytes(data[at + 2 : at + 4])
        if at + 4 <= len(data) and data[at] != 0xFF:
            data = data[start + 2 :]
        elif (end := data.find(_END, at)) >= 0:
            pictures.append(data[start : end + 2])
            data = data[end + 2 :]
        else:
            return pictures, data[start:] if len(data) - start < _LARGEST else b""
    return pictures, data[-2:]


class Camera:
    """A picture that is the same as the last, byte for byte, is not a new one."""

    def __init__(self, url: str) -> None:
        self._url = url
        self.picture, self.number = b"", 0
        self.error = ""
        self._arrivals: OrderedDict[int, float] = OrderedDict()

    def arrival_of(self, number: int) -> float:
        return self._arrivals.get(number, -math.inf)

    async def follow(self) -> None:
        timeout = aiohttp.ClientTimeout(sock_connect=_SILENCE, sock_read=_SILENCE)
        async with aiohttp.ClientSession(timeout=timeout) as client:
            while True:
                self.error = "it cannot be reached"  # and not the exception's words, which may hold a password
                with suppress(aiohttp.ClientError, OSError, ValueError):
                    await self._read(client)
                await asyncio.sleep(_RETRY_AFTER)

    async def _read(self, client: aiohttp.ClientSession) -> None:
        async with client.get(self._url, allow_redirects=False) as reply:
            self.error, tail = "it sends no JPEG pictures" if reply.status == 200 else f"HTTP {reply.status}", b""
            while reply.status == 200 and (data := await reply.content.readany()):
                pictures, tail = split_pictures(tail + data)
                if pictures:
                    self._take(pictures[-1])

    def _take(self, picture: bytes) -> None:
        self.error = ""
        if picture != self.picture:
            self.picture, self.number = picture, self.number + 1
            self._arrivals[self.number] = time.monotonic()
            if len(self._arrivals) > _REMEMBERED:
                self._arrivals.popitem(last=False)
