"""The live view's server: whom it answers, what it accepts, and what it costs."""

import contextlib
import http.client
import json
import socket
import threading
from types import SimpleNamespace
from unittest.mock import Mock
from urllib.parse import urlsplit

import numpy as np
import pytest

from backlit_tools import boards
from backlit_tools.virtual import wiring
from backlit_tools.virtual.eye import Eye
from backlit_tools.virtual.view.server import LiveView
from rigs.support import backlit, eventually

OPEN = {"chip": 0, "channel": 5, "state": "open"}


class Served:
    """A live view of twins that no firmware drives."""

    def __init__(self, board="pico_ape5035", **controller):
        config = boards.load(board)[1]
        config["controller"] |= controller
        self.circuit, self.lines = wiring.wire_with_lines(config)
        self.twin = self.circuit.twins[0]
        self.clear_faults = Mock()
        board = SimpleNamespace(
            lock=threading.RLock(), ended=threading.Event(), status={}, error=None
        )
        simulation = SimpleNamespace(
            config=config, circuit=self.circuit, lines=self.lines, board=board, playing=None,
            failure=None, eye=Eye(self.circuit, merges=False), clear_faults=self.clear_faults,
        )  # fmt: skip
        self.view = LiveView(simulation, 0)
        self.port = urlsplit(self.view.url).port
        self.connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=20)

    def ask(self, path, body=None, **headers):
        if body is not None:
            headers = {"Origin": self.view.url[:-1], "Content-Type": "application/json"} | headers
            body = body if isinstance(body, bytes) else json.dumps(body)
        headers = {name: value for name, value in headers.items() if value is not None}
        self.connection.request("GET" if body is None else "POST", path, body, headers)
        response = self.connection.getresponse()
        response.body = response.read()
        return response

    def close(self):
        self.connection.close()
        self.view.close()


@pytest.fixture(scope="module")
def untouched():
    with contextlib.closing(Served()) as served:
        yield served


@pytest.fixture
def served(untouched):
    yield untouched
    twin = untouched.twin
    assert (twin.leds, twin.celsius, twin.powered) == ({}, [25] * 4, [True] * 4)


def test_the_page_may_load_only_its_own_files(served):
    response = served.ask("/", Host=f"localhost:{served.port}")
    policy = response.getheader("Content-Security-Policy")
    assert response.status == 200 and b"<canvas" in response.body
    assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy
    assert "unsafe" not in policy and "*" not in policy


@pytest.mark.parametrize("host", ["site.test:{}", "127.0.0.1.site.test:{}", "127.0.0.1", ""])
def test_another_host_name_is_refused(served, host):
    host = host.format(served.port)
    assert served.ask("/api/state", Host=host).status == 403
    assert served.ask("/api/led", OPEN, Host=host, Origin=f"http://{host}").status == 403


@pytest.mark.parametrize("origin", ["http://site.test", "http://127.0.0.1", "null", None])
def test_another_origin_is_refused(served, origin):
    assert served.ask("/api/led", OPEN, Origin=origin).status == 403
    assert served.ask("/api/state", Origin=origin).status == (403 if origin else 200)


@pytest.mark.parametrize("path", ["/../server.py", "/server.py", "/api/led", "/api/picture"])
def test_only_listed_paths_are_served(served, path):
    assert served.ask(path).status == 404


@pytest.mark.parametrize(
    ("path", "body", "message"),
    [
        ("led", OPEN | {"channel": 384}, "channel is 384; allowed: 0 to 383"),
        ("led", OPEN | {"channel": -1}, "channel is -1"),
        ("led", OPEN | {"channel": True}, "channel is True"),
        ("led", OPEN | {"chip": 1}, "chip is 1; allowed: 0 to 0"),
        ("led", OPEN | {"state": ["open"]}, "allowed: 'ok', 'open', 'short'"),
        ("led", {"chip": 0}, "allowed: ['chip', 'channel', 'state']"),
        ("heat", {"chip": 0, "device": 4, "heat": "warning"}, "device is 4"),
        ("heat", {"chip": 0, "device": 0, "heat": 900}, "heat is 900"),
        ("power", {"chip": 0, "device": 0, "on": 0}, "on is 0"),
        ("knob", {"level": 1}, "no knob"),
        ("enable", {"on": True}, "no controller.enable"),
        ("enable", {"on": 1}, "on is 1"),
        ("adjust", {"percent": 101, "hz": 100}, "percent is 101; allowed: 0 to 100"),
        ("adjust", {"percent": 50, "hz": 0}, "hz is 0; allowed: 100 to 20000"),
        ("adjust", {"percent": 50}, "allowed: ['percent', 'hz']"),
        ("ntc", {"celsius": -273, "sensor": "ok"}, "allowed: -20 to 125"),
        ("ntc", {"celsius": 25, "sensor": "wet"}, "sensor is 'wet'"),
        ("button", {"pin": 2, "pressed": True}, "no button"),
        ("led", b"[" * 1000, "JSON object"),
        ("led", b"\xff{", "JSON object"),
        ("led", [], "JSON object"),
    ],
)
def test_a_bad_request_gets_a_message(served, path, body, message):
    response = served.ask(f"/api/{path}", body)
    assert response.status == 400 and message in response.body.decode()


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Content-Length": "1025"}, 413),
        ({"Content-Length": "9" * 5000}, 413),
        ({"Content-Length": "-1"}, 411),
        ({"Content-Type": "text/plain"}, 415),
    ],
)
def test_a_body_is_refused_before_it_is_read(served, headers, status):
    assert served.ask("/api/led", b"", **headers).status == status


def test_the_light_is_read_when_asked_for_and_laid_out_by_the_board_file():
    with contextlib.closing(Served(board="esp32s3_lp5868t")) as served:
        first, second = served.circuit.twins
        first.look = Mock(return_value=[0.25] * 18)  # a program has set lines=1
        second.look = Mock(return_value=[1e-6] * 144)
        assert served.ask("/").status == 200 and not first.look.called
        light = np.frombuffer(served.ask("/api/light").body, "<f4")
        assert light == pytest.approx([0.25] * 18 + [0] * 126 + [1e-6] * 144)
        assert first.look.call_count == 1


def test_mending_clears_faults_and_breaking_does_not():
    with contextlib.closing(Served()) as served:
        assert served.ask("/api/led", OPEN).status == 200
        assert (served.twin.leds, served.clear_faults.call_count) == ({5: "open"}, 0)
        assert served.ask("/api/led", OPEN | {"state": "ok"}).status == 200
        assert (served.twin.leds, served.clear_faults.call_count) == ({}, 1)


def test_only_a_button_is_pressed_and_a_tap_lasts_in_the_boards_time():
    with contextlib.closing(Served(up=2)) as served:
        circuit = served.circuit
        circuit.pulls[2] = 1
        assert served.ask("/api/button", {"pin": 22, "pressed": True}).body.endswith(b"allowed: 2")
        assert served.ask("/api/button", {"pin": 2, "pressed": True}).status == 200
        release = threading.Thread(
            target=served.ask, args=("/api/button", {"pin": 2, "pressed": False})
        )
        release.start()
        release.join(0.3)
        assert circuit.level(2) == 0
        circuit.advance_to(100_000_000)
        release.join()
        assert circuit.level(2) == 1


def test_closing_ends_open_connections_and_frees_the_port():
    served = Served()
    assert served.ask("/").status == 200
    served.view.close()
    assert served.ask("/api/led", OPEN).status == 503 and not served.twin.leds
    socket.create_server(("127.0.0.1", served.port)).close()


def test_connections_are_bounded_and_given_back():
    def answers():
        served.connection.close()
        with contextlib.suppress(ConnectionError):
            return served.ask("/").status == 200

    with contextlib.closing(Served()) as served:
        with contextlib.ExitStack() as idle:
            for _ in range(64):
                idle.enter_context(socket.create_connection(("127.0.0.1", served.port)))
            assert not answers()
        eventually(answers)


def test_a_port_in_use_is_one_message(served):
    result = backlit("sim", "pico_apw8739", "--page-port", served.port, "--seconds", 1)
    assert result.returncode == 2 and "Traceback" not in result.stderr
    assert f"--page-port is {served.port}, which is in use" in result.stderr
