"""Serves the study's page. It only carries messages: the sitting's thread acts on them."""

import asyncio
import json
import queue
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from aiohttp import WSMsgType, web

from hbci.ui.web.local_server import HEADERS, LocalServer

_TICK, _LONGEST_MESSAGE = 0.01, 8192  # s; bytes, enough for a typed answer in any alphabet


class StudyServer(LocalServer):
    """One page at a time. `material` gives the content and type of a picture or a sound, by its number."""

    def __init__(
        self, host: str, port: int, study: Mapping[str, Any], material: Callable[[int], tuple[bytes, str]]
    ) -> None:
        super().__init__(host, port, "study.html")
        self.state: Mapping[str, Any] = {}
        self.heard: queue.SimpleQueue[tuple[Any, float]] = queue.SimpleQueue()  # each message, and when it came
        self._study, self._material, self._has_page = study, material, False

    def _routes(self) -> Sequence[web.RouteDef]:
        return [web.get("/{token}/socket", self._talk), web.get(r"/{token}/material/{number:\d{1,6}}", self._send)]

    async def _work(self) -> None:
        while not self._closing:
            await asyncio.sleep(5 * _TICK)
        await asyncio.sleep(20 * _TICK)

    async def _send(self, request: web.Request) -> web.Response:
        try:
            content, kind = await asyncio.to_thread(self._material, int(request.match_info["number"]))
        except (IndexError, OSError):
            raise web.HTTPNotFound from None
        return web.Response(body=content, content_type=kind, headers=HEADERS)

    async def _talk(self, request: web.Request) -> web.WebSocketResponse:
        link = web.WebSocketResponse(max_msg_size=_LONGEST_MESSAGE, timeout=0.3, compress=False)
        await link.prepare(request)
        if self._has_page:
            await link.send_json({"stage": "elsewhere"})
            await link.close()
            return link
        self._has_page, sender = True, asyncio.create_task(self._send_states(link))
        try:
            with suppress(ValueError, TypeError, RecursionError):
                async for message in link:
                    if message.type is not WSMsgType.TEXT:
                        break
                    self.heard.put((dict(json.loads(message.data)), time.monotonic()))
        finally:
            self._has_page = False
            self.heard.put((None, time.monotonic()))
            sender.cancel()
        await link.close()
        return link

    async def _send_states(self, link: web.WebSocketResponse) -> None:
        sent: Mapping[str, Any] = {}
        with suppress(ConnectionError):
            await link.send_json({"study": self._study})
            while True:
                if (state := self.state) != sent:
                    await link.send_json(sent := state)
                await asyncio.sleep(_TICK)
