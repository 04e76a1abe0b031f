"""Serves a page from a thread of its own. A page can move a wheelchair, so every request is checked."""

import asyncio
import ipaddress
import secrets
import socket
import threading
from collections.abc import Awaitable, Callable, Sequence
from pathlib import Path
from typing import Self
from weakref import WeakSet

from aiohttp import web

from hbci.core.errors import HbciError

MAX_MESSAGE = 2048  # bytes
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class LocalServer:
    """Serves the static files, with `index` as the page. A subclass adds its routes, and its work while it is open.

    A `token` that lasts from run to run could be overheard by another user's server on this port, while hbci is not
    running. So with one, other users of this computer are refused, where the system can tell who they are.
    """

    def __init__(self, host: str, port: int, index: str, token: str = "") -> None:
        self._socket = _bind(host, port)
        address, port = self._socket.getsockname()
        self.is_loopback = ipaddress.ip_address(address).is_loopback
        self._hosts = {f"{name}:{port}" for name in (address, host.lower(), *["localhost"] * self.is_loopback)}
        self._token, self._index, self.port = token or new_token(), index, port
        self._checks_owner, self._owned = bool(token), WeakSet[object]()
        self.url = f"http://{address}:{port}/{self._token}/"
        self._files = {path.name: path.read_bytes() for path in Path(__file__).with_name("static").iterdir()}
        self._closing = False
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve()), name="web", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing = True
        self._thread.join(3)

    def _routes(self) -> Sequence[web.RouteDef]:
        raise NotImplementedError

    async def _work(self) -> None:
        """Return once `_closing` is set, and the pages have heard how it ended."""
        raise NotImplementedError

    async def _serve(self) -> None:
        app = web.Application(middlewares=[self._guard], client_max_size=MAX_MESSAGE)
        app.add_routes([*self._routes(), web.get("/{token}/{name:[a-z.]*}", self._file)])
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.3)
        await runner.setup()
        await web.SockSite(runner, self._socket).start()
        await self._work()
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
        if self._checks_owner and (connection := request.transport) and connection not in self._owned:
            if await asyncio.to_thread(is_another_users, connection.get_extra_info("peername")[1], self.port):
                raise web.HTTPForbidden(text="hbci: this page is another user's")
            self._owned.add(connection)
        return await handler(request)

    async def _file(self, request: web.Request) -> web.Response:
        name = request.match_info["name"] or self._index
        if name not in self._files:
            raise web.HTTPNotFound
        kind = _TYPES[Path(name).suffix]
        return web.Response(body=self._files[name], content_type=kind, charset="utf-8", headers=HEADERS)


def new_token() -> str:
    return secrets.token_urlsafe(16)


def is_another_users(from_port: int, to_port: int, table: Path = Path("/proc/net/tcp")) -> bool:
    """Whether that connection was made by another user of this computer. Only Linux tells."""
    tables = (path.read_text() for path in (table, table.with_name("tcp6")) if path.exists())
    rows = (line.split() for text in tables for line in text.splitlines()[1:])
    ends = f":{from_port:04X}", f":{to_port:04X}"
    owners = {int(row[7]) for row in rows if row[1].endswith(ends[0]) and row[2].endswith(ends[1])}
    return bool(owners) and Path("/proc/self").stat().st_uid not in owners


def _bind(host: str, port: int) -> socket.socket:
    try:
        address = socket.gethostbyname(host)
        if ipaddress.ip_address(address).is_unspecified:
            raise HbciError(f"--host {host} would serve every network; name this computer's address on one of them")
        return socket.create_server((address, port))
    except (OSError, UnicodeError) as error:
        raise HbciError(f"cannot serve the page on {host}:{port}: {error}; try --port 0, or --headless") from None
