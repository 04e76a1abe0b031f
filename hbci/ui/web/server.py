"""Serves the rider's and the operator's page."""

import asyncio
import json
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Self

from aiohttp import WSCloseCode, WSMsgType, web

from hbci.commands.types.reasons import Cause
from hbci.runtime.usage import days_in, usage_table
from hbci.ui.web.lobby import Lobby
from hbci.ui.web.local_server import HEADERS, MAX_MESSAGE, LocalServer
from hbci.ui.web.pages import MAX_PAGES, Page
from hbci.ui.web.session import WebSession

_TICK = 0.05
_SEND_TIMEOUT = 2.0


class WebConsole(LocalServer):
    """It may serve one run after another, and the pages stay open between them."""

    def __init__(self, web_session: WebSession | Lobby, host: str, port: int, token: str = "") -> None:
        super().__init__(host, port, "index.html", token)
        self._web = web_session
        self._links: dict[web.WebSocketResponse, tuple[WebSession | Lobby, Page]] = {}

    def attach(self, web_session: WebSession | Lobby) -> None:
        """Serve this from now on. Safe in any thread."""
        web_session.watch()
        self._web = web_session

    def __enter__(self) -> Self:
        self._web.watch()  # from here on, this thread's silence is a fault
        return super().__enter__()

    def _routes(self) -> Sequence[web.RouteDef]:
        posts = [web.post("/{token}/stop", self._stop), web.post("/{token}/picture", self._picture)]
        return [web.get("/{token}/socket", self._talk), web.get("/{token}/days", self._days), *posts]

    async def _work(self) -> None:
        camera, following = None, None
        while not self._closing:
            self._web.watch()
            if (wanted := self._web.video and self._web.video.camera) is not camera:
                if following:
                    following.cancel()
                camera, following = wanted, wanted and asyncio.create_task(wanted.follow())
            await asyncio.sleep(_TICK)
        await asyncio.sleep(4 * _TICK)
        if following:
            following.cancel()

    async def _days(self, request: web.Request) -> web.Response:
        """Each day's use, as a table."""
        if not (logs := self._web.logs):
            raise web.HTTPNotFound
        days, notes = await asyncio.to_thread(days_in, logs, remember=True)
        return web.json_response({"rows": usage_table(days), "notes": notes}, headers=HEADERS)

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
        if len(self._links) >= MAX_PAGES:
            raise web.HTTPServiceUnavailable(text="hbci: too many pages are open")
        link = web.WebSocketResponse(max_msg_size=MAX_MESSAGE, timeout=0.3, compress=False)
        await link.prepare(request)
        self._joined(link)
        sender = asyncio.create_task(self._send_states(link, request))
        try:
            async for message in link:
                if message.type is not WSMsgType.TEXT or not self._hear(link, message.data):
                    self._web.stop(Cause.PAGE_DROPPED)  # what goes unread may be a stop
                    break
        finally:
            sender.cancel()
            session, page = self._links.pop(link)
            session.pages.leave(page, time.monotonic())
            self._web.watch()
        await link.close(code=WSCloseCode.POLICY_VIOLATION)
        return link

    def _joined(self, link: web.WebSocketResponse) -> tuple[WebSession | Lobby, Page]:
        """What is being served, and the link's page in it."""
        session, before = self._web, self._links.get(link)
        if not before or before[0] is not session:
            if before:
                before[0].pages.leave(before[1], time.monotonic())
            self._links[link] = session, session.pages.join(time.monotonic())
        return self._links[link]

    def _hear(self, link: web.WebSocketResponse, text: str) -> bool:
        session, page = self._joined(link)
        try:
            if allowed := page.may_speak(time.monotonic()):
                session.hear(page, json.loads(text))
        except (ValueError, KeyError, TypeError, RecursionError, OverflowError):
            return False
        return allowed

    async def _send_states(self, link: web.WebSocketResponse, request: web.Request) -> None:
        """Send whole states, each made when the last has gone, so a slow page just gets fewer."""
        told = None
        with suppress(ConnectionError, TimeoutError):
            while link in self._links:  # since `wait_for` can swallow a cancellation
                session, page = self._joined(link)
                state = session.state(page)
                if session.say is not told:
                    state["catalogue"] = {"locale": (told := session.say).locale, "words": told.entries}
                await asyncio.wait_for(link.send_str(json.dumps(state, allow_nan=False)), _SEND_TIMEOUT)
                await asyncio.sleep(2 * _TICK)
        if link in self._links and request.transport:
            request.transport.abort()
