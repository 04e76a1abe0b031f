"""The page's server, against clients that misbehave."""

import http.client
import json
import socket
from contextlib import suppress
from urllib.parse import urlsplit

import pytest
from support import address_of, running, wait_until
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

pytestmark = pytest.mark.realtime


@pytest.fixture(scope="module")
def address():
    with running("demo", "--mode", "assisted", "--speed", 0.02) as process:
        yield urlsplit(address_of(process))


def join(address, **options):
    return connect(
        f"ws://{address.netloc}{address.path}socket", **{"origin": f"http://{address.netloc}", "proxy": None} | options
    )


def until(client, condition, **message):
    def check():
        client.send(json.dumps({"type": "beat", "flicker": False, "detail": False}))
        if message:
            client.send(json.dumps(message))
        return condition(json.loads(client.recv(20)))

    wait_until(check)


def status(address, path, method="GET", **headers):
    link = http.client.HTTPConnection(address.netloc, timeout=10)
    link.request(method, path, headers=headers)
    code = link.getresponse().status
    link.close()
    return code


def test_loopback_and_a_token_for_each_run(address):
    assert address.hostname == "127.0.0.1"
    assert status(address, address.path) == status(address, address.path + "main.js") == 200
    assert {status(address, path) for path in ("/", "/main.js", "/wrong/", "/%C3%A9/", address.path + "../x")} == {403}
    assert status(address, address.path + "nothing.js") == 404


def test_host_and_origin_are_checked(address):
    assert status(address, address.path, Host=f"rebound.invalid:{address.port}") == 403
    assert status(address, address.path, Origin="http://foreign.invalid") == 403
    for origin in (None, "null", "http://foreign.invalid"):
        with pytest.raises(InvalidStatus, match="403"), join(address, origin=origin):
            pass


@pytest.mark.parametrize(
    "messages",
    [["x" * 5000], ['{"type": "disarm"}'] * 400, ["{"], ["[]"], ['{"type": "beat"}'], [b"\0"], ["[" * 2000]],
    ids=["too large", "too fast", "not JSON", "no object", "incomplete", "binary", "deep"],
)
def test_a_client_that_breaks_the_rules_is_dropped(address, messages):
    with join(address) as client, pytest.raises(ConnectionClosed):
        for message in messages:
            client.send(message)
        wait_until(lambda: client.recv(20) is None)


def test_a_stop_behind_too_many_messages_still_stops(address):
    with join(address) as first:
        until(first, lambda state: state["inControl"], type="take")
        until(first, lambda state: state["machine"] not in ("faulted", "disarmed"), type="arm")
        with join(address) as second, suppress(ConnectionClosed):
            for message in ['{"type": "hidden"}'] * 400 + ['{"type": "stop"}']:
                second.send(message)
        until(first, lambda state: state["machine"] == "faulted")


def test_a_stop_without_a_socket_is_checked_like_any_request(address):
    assert status(address, address.path + "stop", "POST") == 204
    assert status(address, address.path + "stop", "POST", Origin="http://foreign.invalid") == 403
    assert status(address, "/wrong/stop", "POST") == 403


def test_one_client_controls_and_any_can_stop(address):
    with join(address) as first, join(address) as second:
        until(first, lambda state: state["inControl"], type="take")
        until(first, lambda state: state["machine"] not in ("faulted", "disarmed"), type="arm")
        second.send('{"type": "take"}')
        second.send('{"type": "stop"}')
        until(first, lambda state: state["fault"] == "emergency stop" and state["inControl"])
        for _ in range(5):
            second.send('{"type": "arm"}')
            until(first, lambda state: state["machine"] == "faulted")


def test_a_client_that_never_reads_holds_up_nobody(address):
    with join(address) as good, socket.socket() as deaf:
        until(good, lambda state: state["inControl"], type="take")
        deaf.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        deaf.connect((address.hostname, address.port))
        lines = [f"GET {address.path}socket HTTP/1.1", f"Host: {address.netloc}", f"Origin: http://{address.netloc}"]
        lines += [
            "Upgrade: websocket",
            "Connection: Upgrade",
            "Sec-WebSocket-Version: 13",
            "Sec-WebSocket-Key: " + "A" * 22 + "==",
        ]
        beat = b'{"type": "beat", "flicker": false, "detail": true}'
        deaf.sendall("\r\n".join([*lines, "", ""]).encode())
        assert b" 101 " in deaf.recv(64)
        deaf.sendall(bytes([0x81, 0x80 | len(beat), 0, 0, 0, 0]) + beat)
        good.send(json.dumps({"type": "begin"}))
        until(good, lambda state: state["machine"] == "commanding", type="arm")
