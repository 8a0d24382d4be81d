"""Serving the page. Another site's page can neither read it nor act through it."""

import json
import re
import secrets
import socket
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from socketserver import ThreadingTCPServer
from time import monotonic
from typing import Any
from urllib.parse import unquote

from lc_ros.model.errors import LcError

_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".png": "image/png"}
_POLICY = "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
_MOST_CONNECTIONS, _MOST_SECONDS, _MOST_BYTES = 64, 15.0, 2048
_Handler = Callable[[Any], object]


class PageServer(ThreadingTCPServer):
    """Serves from the start, in threads: static/, the `files`, `now(place)`, and with the key in `address`, `act`."""

    allow_reuse_address = daemon_threads = True
    request_queue_size = _MOST_CONNECTIONS

    def __init__(self, at: tuple[str, int], files: Mapping[str, bytes], now: _Handler, act: _Handler | None) -> None:
        try:
            super().__init__(at, _Request)
        except (OSError, OverflowError) as error:
            raise LcError(f"cannot listen on {at[0]}:{at[1]}: {error}; choose another --port or --host") from None
        static = Path(__file__).with_name("static").iterdir()
        self.files = {**{file.name: file.read_bytes() for file in static if file.suffix in _TYPES}, **files}
        self.now, self.act, self.key = now, act, secrets.token_urlsafe(16)
        self.names = {"localhost", at[0].lower(), socket.gethostname().lower(), f"{socket.gethostname().lower()}.local"}
        host = socket.gethostname() if self.server_address[0] == "0.0.0.0" else at[0]
        self.address = f"http://{host}:{self.server_address[1]}/" + (f"#{self.key}" if act else "")
        self._deadlines: dict[Any, float] = {}  # of the connections
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def verify_request(self, request: Any, client_address: Any) -> bool:
        self._deadlines[request] = monotonic() + _MOST_SECONDS
        return len(self._deadlines) <= _MOST_CONNECTIONS

    def service_actions(self) -> None:
        self._deadlines = {request: end for request, end in self._deadlines.items() if request.fileno() >= 0}
        for request in (request for request, end in self._deadlines.items() if monotonic() > end):
            with suppress(OSError):
                request.shutdown(socket.SHUT_RDWR)


class _Request(BaseHTTPRequestHandler):
    server: PageServer

    def handle(self) -> None:
        with suppress(ConnectionError):
            super().handle()

    def log_message(self, format: str, *args: Any) -> None:
        """The page asks four times a second."""

    def do_GET(self) -> None:
        name, _, place = self.path.removeprefix("/").partition("?")
        name = name or "index.html"
        if not self._is_from_the_page():
            self._send(403, "open the address that lc_ros web printed")
        elif name == "now":
            self._send(200, self.server.now(unquote(place)))
        elif name in self.server.files:
            self._send(200, self.server.files[name], _TYPES.get(Path(name).suffix))
        else:
            self._send(404, "there is no such page")

    def do_POST(self) -> None:
        has_key = secrets.compare_digest(self.headers.get("X-Key", "").encode(), self.server.key.encode())
        if not (self.path == "/act" and self.server.act and has_key and self._is_from_the_page()):
            return self._send(403, "to act, open the address that lc_ros web --act printed")
        try:
            if not 0 < (size := int(self.headers.get("Content-Length", 0))) <= _MOST_BYTES:
                raise ValueError(f"a request must have from 1 to {_MOST_BYTES} bytes")
            return self._send(200, self.server.act(json.loads(self.rfile.read(size))))
        except (LcError, ValueError, TimeoutError, RuntimeError) as error:
            return self._send(400, str(error))

    def _is_from_the_page(self) -> bool:
        """Another site can point a name of its own at this machine, but not an address in numbers."""
        host = self.headers.get("Host", "")
        name = host.partition(":")[0].lower()
        is_ours = name in self.server.names or re.fullmatch(r"\d+\.\d+\.\d+\.\d+", name)
        return bool(is_ours) and self.headers.get("Origin") in (None, f"http://{host}")

    def _send(self, status: int, body: Any, kind: str | None = None) -> None:
        data = body if isinstance(body, bytes) else json.dumps(body, separators=(",", ":")).encode()
        self.send_response(status)
        self.send_header("Content-Type", kind or "application/json")
        self.send_header("Content-Length", str(len(data)))
        self.send_header("Content-Security-Policy", _POLICY)
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(data)
