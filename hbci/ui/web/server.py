"""Serves the rider's and the operator's page."""

import asyncio
import json
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Self

from aiohttp import WSCloseCode, WSMsgType, web

from hbci.commands.types.reasons import Cause
from hbci.ui.web.local_server import HEADERS, MAX_MESSAGE, LocalServer
from hbci.ui.web.pages import MAX_PAGES, Page
from hbci.ui.web.session import WebSession

_TICK = 0.05
_SEND_TIMEOUT = 2.0


class WebConsole(LocalServer):
    def __init__(self, web_session: WebSession, host: str, port: int) -> None:
        super().__init__(host, port, "index.html")
        self._web = web_session

    def __enter__(self) -> Self:
        self._web.watch()  # from here on, this thread's silence is a fault
        return super().__enter__()

    def _routes(self) -> Sequence[web.RouteDef]:
        posts = [web.post("/{token}/stop", self._stop), web.post("/{token}/picture", self._picture)]
        return [web.get("/{token}/socket", self._talk), *posts]

    async def _work(self) -> None:
        camera = self._web.video and self._web.video.camera
        following = camera and asyncio.create_task(camera.follow())
        while not self._closing:
            self._web.watch()
            await asyncio.sleep(_TICK)
        await asyncio.sleep(4 * _TICK)
        if following:
            following.cancel()

    async def _stop(self, request: web.Request) -> web.Response:
        """Stop, for a page with no socket: one that is still connecting, was dropped, or was one too many."""
        self._web.stop()
        return web.Response(status=204, headers=HEADERS)

    async def _picture(self, request: web.Request) -> web.Response:
        """The camera's newest, unless the page says that it has that one."""
        camera = self._web.video and self._web.video.camera
        if not camera or await request.read() == b"%d" % camera.number or not camera.number:
            return web.Response(status=204, headers=HEADERS)
        headers = HEADERS | {"X-Picture": str(camera.number)}
        return web.Response(body=camera.picture, content_type="image/jpeg", headers=headers)

    async def _talk(self, request: web.Request) -> web.WebSocketResponse:
        pages = self._web.pages
        if len(pages.open) >= MAX_PAGES:
            raise web.HTTPServiceUnavailable(text="hbci: too many pages are open")
        link = web.WebSocketResponse(max_msg_size=MAX_MESSAGE, timeout=0.3, compress=False)
        await link.prepare(request)
        page = pages.join(time.monotonic())
        sender = asyncio.create_task(self._send_states(link, page, request))
        try:
            async for message in link:
                if message.type is not WSMsgType.TEXT or not self._hear(page, message.data):
                    self._web.stop(Cause.PAGE_DROPPED)  # what goes unread may be a stop
                    break
        finally:
            pages.leave(page, time.monotonic())
            self._web.watch()
            sender.cancel()
        await link.close(code=WSCloseCode.POLICY_VIOLATION)
        return link

    def _hear(self, page: Page, text: str) -> bool:
        try:
            if allowed := page.may_speak(time.monotonic()):
                self._web.hear(page, json.loads(text))
        except (ValueError, KeyError, TypeError, RecursionError, OverflowError):
            return False
        return allowed

    async def _send_states(self, link: web.WebSocketResponse, page: Page, request: web.Request) -> None:
        """Send whole states, each made when the last has gone, so a slow page just gets fewer."""
        with suppress(ConnectionError, TimeoutError):
            while True:
                state = json.dumps(self._web.state(page), allow_nan=False)
                await asyncio.wait_for(link.send_str(state), _SEND_TIMEOUT)
                await asyncio.sleep(2 * _TICK)
        if request.transport:
            request.transport.abort()
