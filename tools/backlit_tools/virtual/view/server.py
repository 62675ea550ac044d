"""Serves the page and its data, to this machine only. It does no work until it is asked."""

import errno
import json
import secrets
import socketserver
import sys
import threading
import time
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Any

from backlit_tools.errors import BadInput
from backlit_tools.virtual.simulation import Simulation
from backlit_tools.virtual.view import actions
from backlit_tools.virtual.view.readings import Readings

_STATIC = Path(__file__).with_name("static")
_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
}
_JSON, _BINARY = "application/json", "application/octet-stream"
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "connect-src 'self'; img-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'; require-trusted-types-for 'script'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_MAX_BODY_BYTES = 1024
_MAX_CONNECTIONS = 64
_WATCHED_S = 3  # an open page asks for the state more often, even on a busy PC
_EVERY_TAB_S = 0.5


class LiveView:
    """Port 0 takes a free one."""

    def __init__(self, simulation: Simulation, port: int) -> None:
        try:
            self._server = _Server(simulation, port)
        except OSError as error:
            why = "is in use" if error.errno == errno.EADDRINUSE else f"fails ({error.strerror})"
            raise BadInput(
                f"--page-port is {port}, which {why}; give another, or 0 for a free one"
            ) from None
        self.url = f"http://127.0.0.1:{self._server.port}/"
        threading.Thread(target=self._server.serve_forever, args=(0.1,), daemon=True).start()

    def close(self) -> None:
        """A page that is open first gets to hear why the program failed."""
        server = self._server
        watched = time.monotonic() - server.asked_s < _WATCHED_S
        if watched and server.simulation.failure and server.told_of_failure.wait(_WATCHED_S):
            time.sleep(_EVERY_TAB_S)
        server.closed = True
        server.shutdown()
        server.server_close()


class _Server(socketserver.ThreadingTCPServer):  # HTTPServer would look its own name up in DNS
    allow_reuse_address = daemon_threads = True
    request_queue_size = _MAX_CONNECTIONS

    def __init__(self, simulation: Simulation, port: int) -> None:
        super().__init__(("127.0.0.1", port), _Handler)
        self.simulation, self.readings = simulation, Readings(simulation)
        self.port = self.server_address[1]
        self.run = secrets.token_hex(4)  # tells an open page that a new run has taken the port
        self.closed = False
        self.asked_s, self.told_of_failure = float("-inf"), threading.Event()
        self.files = {f"/{path.name}": path for path in _STATIC.iterdir() if path.suffix in _TYPES}
        self.files["/"] = _STATIC / "index.html"
        # A name that merely resolves to loopback may belong to another site.
        suffix = "" if self.port == 80 else f":{self.port}"
        self.hosts = (f"127.0.0.1{suffix}", f"localhost{suffix}")
        self._room = threading.Semaphore(_MAX_CONNECTIONS)

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return self._room.acquire(blocking=False)

    def finish_request(self, request: Any, client_address: Any) -> None:
        try:
            super().finish_request(request, client_address)
        finally:
            self._room.release()

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), OSError):  # a browser may hang up at any moment
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    timeout = 10

    def do_GET(self) -> None:
        if not self._admit():
            return
        readings, path = self.server.readings, self.path.partition("?")[0]
        if file := self.server.files.get(path):
            self._send(file.read_bytes(), _TYPES[file.suffix])
        elif path == "/api/board":
            self._send(json.dumps(readings.board()).encode(), _JSON)
        elif path == "/api/state":
            self.server.asked_s, state = time.monotonic(), readings.state()
            self._send(json.dumps(state).encode(), _JSON)
            if state["failure"]:
                self.server.told_of_failure.set()
        elif path == "/api/light":
            self._send(readings.light(), _BINARY, Picture=readings.picture_number())
        elif path == "/api/drive":
            self._send(readings.drive(), _BINARY)
        elif path == "/api/picture" and (picture := readings.picture()):
            self._send(picture, "image/png" if picture.startswith(b"\x89PNG") else "image/jpeg")
        else:
            self._refuse(HTTPStatus.NOT_FOUND, "there is nothing here")

    def do_POST(self) -> None:
        if not self._admit():
            return
        length = self.headers.get("Content-Length", "")
        if not (action := actions.BY_PATH.get(self.path)):
            self._refuse(HTTPStatus.NOT_FOUND, "there is nothing here")
        elif self.headers.get_content_type() != _JSON:
            self._refuse(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, f"send {_JSON}")
        elif not length.isdecimal() or "Transfer-Encoding" in self.headers:
            self._refuse(HTTPStatus.LENGTH_REQUIRED, "give a Content-Length")
        elif len(length) > 9 or int(length) > _MAX_BODY_BYTES:
            self._refuse(
                HTTPStatus.REQUEST_ENTITY_TOO_LARGE, f"send at most {_MAX_BODY_BYTES} bytes"
            )
        else:
            try:
                action(self.server.simulation, _parse(self.rfile.read(int(length))))
            except BadInput as error:
                self._refuse(HTTPStatus.BAD_REQUEST, str(error))
            else:
                self._send(b"{}", _JSON)

    def _admit(self) -> bool:
        host, origin = self.headers.get("Host"), self.headers.get("Origin")
        if self.server.closed:  # a connection that was kept alive outlasts the listening socket
            self._refuse(HTTPStatus.SERVICE_UNAVAILABLE, "the simulation has ended")
        elif host not in self.server.hosts:
            self._refuse(HTTPStatus.FORBIDDEN, f"Host must be {' or '.join(self.server.hosts)}")
        elif origin != f"http://{host}" and (origin is not None or self.command != "GET"):
            self._refuse(HTTPStatus.FORBIDDEN, f"Origin must be http://{host}")
        else:
            return True
        return False

    def _refuse(self, status: HTTPStatus, message: str) -> None:
        # Closing keeps a body that was not read from passing for the next request.
        self._send(message.encode(), "text/plain; charset=utf-8", status, Connection="close")

    def _send(
        self, body: bytes, kind: str, status: HTTPStatus = HTTPStatus.OK, **extra: object
    ) -> None:
        self.send_response(status)
        own = {"Content-Type": kind, "Content-Length": len(body), "Run": self.server.run}
        for name, value in (_HEADERS | own | extra).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        pass


def _parse(body: bytes) -> dict[str, Any]:
    try:
        request = json.loads(body)
    except (ValueError, RecursionError):
        request = None
    if not isinstance(request, dict):
        raise BadInput("send a JSON object")
    return request
