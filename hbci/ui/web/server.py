"""Serves the page from a thread of its own. This page can move a wheelchair, so every request is checked."""

import asyncio
import ipaddress
import json
import secrets
import socket
import threading
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path
from typing import Self

from aiohttp import WSCloseCode, WSMsgType, web

from hbci.commands.types.reasons import Cause
from hbci.core.errors import HbciError
from hbci.ui.web.pages import MAX_PAGES, Page
from hbci.ui.web.session import WebSession

MAX_MESSAGE = 2048  # bytes
_TICK = 0.05
_SEND_TIMEOUT = 2.0
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'; base-uri 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class WebConsole:
    def __init__(self, web_session: WebSession, host: str, port: int) -> None:
        self._web = web_session
        self._socket = _bind(host, port)
        address, port = self._socket.getsockname()
        self.is_loopback = ipaddress.ip_address(address).is_loopback
        self._hosts = {f"{name}:{port}" for name in (address, host.lower(), *["localhost"] * self.is_loopback)}
        self._token = secrets.token_urlsafe(16)
        self.url = f"http://{address}:{port}/{self._token}/"
        self._files = {path.name: path.read_bytes() for path in Path(__file__).with_name("static").iterdir()}
        self._closing = False
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve()), name="web", daemon=True)

    def __enter__(self) -> Self:
        self._web.watch()  # from here on, this thread's silence is a fault
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing = True
        self._thread.join(3)

    async def _serve(self) -> None:
        app = web.Application(middlewares=[self._guard], client_max_size=MAX_MESSAGE)
        app.add_routes([web.get("/{token}/socket", self._talk), web.get("/{token}/{name:[a-z.]*}", self._file)])
        app.add_routes([web.post("/{token}/stop", self._stop), web.post("/{token}/picture", self._picture)])
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.3)
        await runner.setup()
        await web.SockSite(runner, self._socket).start()
        camera = self._web.video and self._web.video.camera
        following = camera and asyncio.create_task(camera.follow())
        while not self._closing:
            self._web.watch()
            await asyncio.sleep(_TICK)
        await asyncio.sleep(4 * _TICK)  # lets the pages hear how it ended
        if following:
            following.cancel()
        await runner.cleanup()

    @web.middleware
    async def _guard(
        self, request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        host, origin = request.headers.get("Host", "").lower(), request.headers.get("Origin")
        if host not in self._hosts:
            raise web.HTTPForbidden(text="hbci: unexpected Host")
        if origin != f"http://{host}" and (origin is not None or request.path.endswith("/socket")):
            raise web.HTTPForbidden(text="hbci: foreign Origin")
        given = request.match_info.get("token", "").encode(errors="replace")
        if not secrets.compare_digest(given, self._token.encode()):
            raise web.HTTPForbidden(text="hbci: open the whole address that the terminal printed; it changes each run")
        return await handler(request)

    async def _file(self, request: web.Request) -> web.Response:
        name = request.match_info["name"] or "index.html"
        if name not in self._files:
            raise web.HTTPNotFound
        kind = _TYPES[Path(name).suffix]
        return web.Response(body=self._files[name], content_type=kind, charset="utf-8", headers=_HEADERS)

    async def _stop(self, request: web.Request) -> web.Response:
        """Stop, for a page with no socket: one that is still connecting, was dropped, or was one too many."""
        self._web.stop()
        return web.Response(status=204, headers=_HEADERS)

    async def _picture(self, request: web.Request) -> web.Response:
        """The camera's newest, unless the page says that it has that one."""
        camera = self._web.video and self._web.video.camera
        if not camera or await request.read() == b"%d" % camera.number or not camera.number:
            return web.Response(status=204, headers=_HEADERS)
        headers = _HEADERS | {"X-Picture": str(camera.number)}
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


def _bind(host: str, port: int) -> socket.socket:
    try:
        address = socket.gethostbyname(host)
        if ipaddress.ip_address(address).is_unspecified:
            raise HbciError(f"--host {host} would serve every network; name this computer's address on one of them")
        return socket.create_server((address, port))
    except (OSError, UnicodeError) as error:
        raise HbciError(f"cannot serve the page on {host}:{port}: {error}; try --port 0, or --headless") from None
