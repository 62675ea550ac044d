"""An HTTP client, and the requests that the board's own page makes, at its own rate."""

import base64
import gzip
import io
import json
import re
from collections import deque
from dataclasses import dataclass
from http.client import parse_headers
from typing import Any

from backlit_tools import paths
from bench.network.tasks import Steps, pause, until

PASSWORD = "only-a-model"
PAGE = paths.FIRMWARE / "backlit_controller/features/web/page"
_LOADED = ("/", "/page.js", "/words.js", "/view.js", "/picture.js", "/page.css", "/board")
# As long as Chrome's on a phone, since the board has to read them.
_HEADERS = (
    "Host: wall.local\r\nConnection: keep-alive\r\nAuthorization: Basic {}\r\n"
    "User-Agent: Mozilla/5.0 (Linux; Android 10; K) AppleWebKit/537.36 (KHTML, like Gecko) "
    "Chrome/140.0.0.0 Mobile Safari/537.36\r\nAccept: */*\r\nReferer: http://wall.local/\r\n"
    "Accept-Encoding: gzip, deflate\r\nAccept-Language: en-GB,en-US;q=0.9,en;q=0.8\r\n"
)


def _seconds_in_page(name: str) -> float:
    (ms,) = re.findall(rf"\b{name} = (\d+)", (PAGE / "page.js").read_text("utf-8"))
    return int(ms) / 1000


_PAUSE_S, _STATUS_S, _PATIENCE_S = map(_seconds_in_page, ("PAUSE_MS", "STATUS_MS", "PATIENCE_MS"))


@dataclass
class Answer:
    code: int = 0  # 0 if none came
    body: bytes = b""
    is_last: bool = True


def request(path: str, command: object = None, password: str = PASSWORD) -> bytes:
    headers = _HEADERS.format(base64.b64encode(f"user:{password}".encode()).decode())
    if command is None:
        return f"GET {path} HTTP/1.1\r\n{headers}\r\n".encode()
    body = json.dumps(command).encode()
    return f"POST {path} HTTP/1.1\r\n{headers}Content-Length: {len(body)}\r\n\r\n".encode() + body


def _answer_in(received: bytes) -> Answer | None:
    if b"\r\n\r\n" not in received:
        return None
    stream = io.BytesIO(received)
    code, headers, body = int(stream.readline().split()[1]), parse_headers(stream), stream.read()
    if len(body) < int(headers["Content-Length"]):
        return None
    body = gzip.decompress(body) if headers["Content-Encoding"] == "gzip" else body
    return Answer(code, body, headers["Connection"] == "close")


class Browser:
    """`network` is the emulator's Network, or a Loopback."""

    def __init__(self, network: Any, port: int = 80, password: str = PASSWORD) -> None:
        self.network, self._port, self._password = network, port, password
        self._idle: list[Any] = []

    def fetch(self, path: str, command: object = None) -> Steps:
        """An Answer. As browsers do, it tries again if a kept connection turns out to be closed."""
        while True:
            was_kept = bool(self._idle)
            connection = self._idle.pop() if was_kept else self.network.connect(self._port)
            answer = yield from self._ask(connection, request(path, command, self._password))
            if answer or not (was_kept and connection.has_ended):
                return answer or Answer()

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()

    def _ask(self, connection: Any, asked: bytes) -> Steps:
        connection.received.clear()
        connection.send(asked)
        answer = None
        try:
            yield from until(
                self.network,
                lambda: connection.has_ended or _answer_in(connection.received),
                _PATIENCE_S,
            )
            answer = _answer_in(connection.received)
        finally:
            if answer and not answer.is_last:
                self._idle.append(connection)
            else:
                connection.close()
        return answer


def curl(network: Any, command: object = None, port: int = 80, password: str = PASSWORD) -> Steps:
    """The Answer of /api, on a connection of its own."""
    browser = Browser(network, port, password)
    answer = yield from browser.fetch("/api", command)
    browser.close()
    return answer


class Page:
    """Follows page.js. Put a command in `waiting` to press one of its controls."""

    def __init__(self, browser: Browser) -> None:
        self.waiting: deque[object] = deque()
        self.status: dict[str, Any] = {}
        self.status_ns = self.pictures = 0
        self.failures: list[str] = []
        self._browser, self._network = browser, browser.network

    def load(self) -> Steps:
        """The bodies, by path."""
        bodies = {}
        for path in _LOADED:
            bodies[path] = yield from self._fetch(path)
        return bodies

    def stay_open(self) -> Steps:
        network, due_ns = self._network, 0.0
        while True:
            if self.waiting or network.now_ns >= due_ns:
                wait_s = 3 * _PAUSE_S if self.waiting else _STATUS_S
                command = self.waiting.popleft() if self.waiting else {"set": {}}
                if body := (yield from self._fetch("/api", command)):
                    self.status, self.status_ns = json.loads(body), network.now_ns
                due_ns = network.now_ns + 1e9 * wait_s
            else:
                self.pictures += bool((yield from self._fetch("/pixels?0")))
            yield from pause(network, _PAUSE_S)

    def next_status(self) -> Steps:
        last_ns = self.status_ns
        yield from until(self._network, lambda: self.status_ns != last_ns, _STATUS_S + _PATIENCE_S)

    def _fetch(self, path: str, command: object = None) -> Steps:
        answer = yield from self._browser.fetch(path, command)
        if answer.code == 200:
            return answer.body
        self.failures.append(f"{path} got {answer.code or 'no answer'} {answer.body.decode()}")
        return b""
