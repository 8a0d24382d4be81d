"""Whom the page's server answers, and what it refuses."""

import json
import socket
from http.client import HTTPConnection

import pytest

from lc_ros.model.errors import LcError
from lc_ros.web import server as module
from lc_ros.web.server import PageServer


@pytest.fixture
def server():
    done = []
    running = PageServer(("127.0.0.1", 0), {"floor": b"{}"}, lambda place: [place], done.append)
    running.done = done
    yield running
    running.shutdown()
    running.server_close()


def ask(server, path, body=None, **headers):
    connection = HTTPConnection(*server.server_address, timeout=30)
    connection.request("POST" if body else "GET", path, body, {key.replace("_", "-"): v for key, v in headers.items()})
    with connection.getresponse() as response:
        return response.status, response.read(), response.headers


def test_it_serves_the_page_and_no_other_file(server):
    status, page, headers = ask(server, "/")
    assert (status, headers["Content-Type"], b"page.js" in page) == (200, "text/html", True)
    assert "default-src 'self'" in headers["Content-Security-Policy"]
    assert json.loads(ask(server, "/now?a%20%3Cb%3E")[1]) == ["a <b>"]
    assert {ask(server, path)[0] for path in ("/server.py", "/../server.py", "/static/page.js", "/act")} == {404}


def test_another_site_cannot_read_it(server):
    assert [ask(server, "/now", Host=host)[0] for host in ("localhost:9", "127.0.0.1")] == [200, 200]
    for headers in ({"Host": "other.example"}, {"Host": "127.0.0.1.other.example"}, {"Host": ""}, {"Origin": "null"}):
        assert ask(server, "/now", **headers)[0] == 403


def test_only_the_page_with_the_key_can_act(server):
    own, _, key = server.address.partition("/#")
    for headers in ({}, {"X_Key": "é"}, {"X_Key": key, "Origin": "http://other.example"}, {"X_Key": key, "Host": "a"}):
        assert ask(server, "/act", "1", **headers)[0] == 403
    for body, size in (("{", 1), ("[" * 2000, 2000), ("1", 9999), ("1", -1), ("1", "many")):
        assert ask(server, "/act", body, X_Key=key, Content_Length=str(size))[0] == 400
    assert (ask(server, "/act", "2", X_Key=key, Origin=own)[0], server.done) == (200, [2])
    server.act = None
    assert ask(server, "/act", "3", X_Key=key)[0] == 403


def test_a_request_that_never_ends_is_cut_off(server, monkeypatch):
    monkeypatch.setattr(module, "_MOST_SECONDS", 0.1)
    with socket.create_connection(server.server_address, timeout=30) as slow:
        slow.sendall(b"GET / HTTP/1.0\r\nHost: ")
        assert slow.recv(1) == b""


def test_a_port_in_use_gets_one_message(server):
    with pytest.raises(LcError, match=r"cannot listen on 127\.0\.0\.1:\d+: .*in use; choose another --port"):
        PageServer(server.server_address, {}, str, None)
