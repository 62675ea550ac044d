"""A board that serves its page on loopback: in this process, or under `backlit sim`."""

import base64
import builtins
import contextlib
import json
import select
import socket
from pathlib import Path
from types import SimpleNamespace

import pytest

from backlit_tools.deploy import web
from rigs.scenes import Matrix, matrix
from rigs.support import Sim, board_file

PASSWORD = "säsame:123"


def request(target="/api", body=None, password=PASSWORD, method=None, **headers):
    """Its bytes. A body that is no bytes goes as JSON, and a header that is None is left out."""
    if body is not None and not isinstance(body, bytes):
        body = json.dumps(body).encode()
    proof = password is not None and f"Basic {base64.b64encode(f'me:{password}'.encode()).decode()}"
    usual = {"Host": "hall.local", "Authorization": proof, "Content_Length": body and len(body)}
    lines = [f"{method or ('GET' if body is None else 'POST')} {target} HTTP/1.1"]
    lines += [f"{k.replace('_', '-')}: {v}" for k, v in (usual | headers).items() if v]
    return "\r\n".join([*lines, "", ""]).encode() + (body or b"")


def parse(data):
    """The answer, or None until it is whole."""
    head, found, body = data.partition(b"\r\n\r\n")
    first, *lines = head.decode().split("\r\n")
    headers = dict(line.split(": ", 1) for line in lines) if found else {}
    if not found or len(body) < int(headers["Content-Length"]):
        return None
    answer = json.loads(body) if headers["Content-Type"] == "application/json" else None
    return SimpleNamespace(code=int(first.split()[1]), headers=headers, body=body, json=answer)


class Served(Matrix):
    """Stepped in this process, so that every wait is in the board's own time."""

    def __init__(self, config=None, secrets=None):
        config = config or matrix([{"text": "Hi", "name": "Words"}], 6, 8, web={"port": 0})
        given = {"ssid": "home", "web_password": PASSWORD} if secrets is None else secrets
        Path("wifi.json").write_text(json.dumps(given))
        for path, content in web.files(config).items():
            Path(path).parent.mkdir(exist_ok=True)
            Path(path).write_bytes(content)
        self.sockets = []
        super().__init__(config)

    @property
    def now_s(self):
        return self.circuit.now_ns / 1e9

    def connect(self, data=b"", source="127.0.0.1"):
        address = "127.0.0.1", self.loop.status.ports["web"]
        self.sockets.append(sock := socket.create_connection(address, 10, (source, 0)))
        sock.sendall(data)
        return sock

    def answer(self, sock, seconds=10):
        """None if the board closes the connection instead."""
        data, end_s = b"", self.now_s + seconds
        while not (answer := parse(data)):
            assert self.now_s < end_s, "the board neither answers nor hangs up"
            self.run(0.005)
            if select.select([sock], [], [], 0)[0]:
                with contextlib.suppress(ConnectionError):
                    data += (more := sock.recv(65536))
                    if more:
                        continue
                return None
        return answer

    def ask(self, *arguments, source="127.0.0.1", **options):
        with self.connect(request(*arguments, **options), source) as sock:
            return self.answer(sock)


@pytest.fixture(name="serve")
def serve_fixture(tmp_path, monkeypatch):
    def open_on_board(path, *arguments, **options):
        return open_on_pc("wifi.json" if path == "/wifi.json" else path, *arguments, **options)

    def serve(*arguments, **options):
        boards.append(Served(*arguments, **options))
        return boards[-1]

    open_on_pc, boards = open, []
    monkeypatch.setattr(builtins, "open", open_on_board)
    monkeypatch.chdir(tmp_path)
    yield serve
    for board in boards:
        board.controller.close()
        for sock in board.sockets:
            sock.close()


@contextlib.contextmanager
def simulated(folder, *arguments, board="pico_lp5868t_wall", **keys):
    """`backlit sim`, with the page's `url` and its `wifi` file."""
    (wifi := folder / "wifi.json").write_text(json.dumps({"web_password": PASSWORD}))
    with Sim(board_file(board, web={"port": 0}) | keys, "--wifi", wifi, *arguments) as sim:
        sim.wifi, sim.url = wifi, f"http://127.0.0.1:{sim.listening['web']}"
        yield sim
