"""Joining a network, on stations that report as a Pico W's and an ESP32's do."""

import importlib
import json
import socket
import time
from types import SimpleNamespace

import network
import pytest

from backlit_controller import network as wifi
from backlit_controller.network import dns, ntp
from rigs.inputs import ARTNET, DDP, E131, Rig
from rigs.packets import artnet

WPA3 = 0x1000004
JOINED, NOT_FOUND, WRONG_PASSWORD = 3, -2, -3


class Station:
    PM_NONE = 0

    def __init__(self, outcomes):
        """The status that a try ends in, by its `security`."""
        self.outcomes, self.state, self.calls = outcomes, 0, []

    def connect(self, ssid, key, **options):
        self.calls.append(options)
        self.state = self.outcomes.get(options.get("security"), NOT_FOUND)

    def disconnect(self):
        self.state = 0

    def status(self):
        return self.state

    def isconnected(self):
        return self.state == JOINED

    def active(self, on):
        self.calls.append("on")

    def config(self, pm):
        pass


@pytest.fixture
def join(tmp_path, monkeypatch):
    def join(outcomes, platform="rp2", has_wpa3=True, **more):
        station, path = Station(outcomes), tmp_path / "wifi.json"
        if has_wpa3:
            station.SEC_WPA3 = WPA3
        path.write_text(json.dumps({"ssid": "home", "password": "hunter22"} | more))
        radio = importlib.import_module("backlit_controller.network.radio")  # it gets unloaded
        monkeypatch.setattr(radio.wifi_file, "PATH", str(path))
        monkeypatch.setattr(radio, "sys", SimpleNamespace(platform=platform))
        monkeypatch.setattr(network, "WLAN", lambda _: station)
        monkeypatch.setattr(network, "country", station.calls.append, raising=False)
        return wifi.Wifi({}), station

    return join


def seconds_to_join(link, most=60):
    for second in range(most):
        link.tend(time.ticks_ms()), link.tend(time.ticks_ms())
        if link.is_up:
            return second
        time.sleep_ms(1000)
    return None


@pytest.mark.parametrize(("security", "seconds"), [(None, 0), (WPA3, 3)])
def test_a_pico_w_finds_the_networks_security_and_keeps_to_it(join, security, seconds):
    link, station = join({security: JOINED})
    assert seconds_to_join(link) == seconds
    station.disconnect()
    assert seconds_to_join(link) == 0


@pytest.mark.parametrize("away_s", range(1, 40, 4))
def test_a_router_that_comes_back_is_soon_joined(join, away_s):
    link, station = join({})
    assert seconds_to_join(link, away_s) is None
    station.outcomes = {None: JOINED}
    assert seconds_to_join(link) <= 18


@pytest.mark.parametrize(
    ("outcomes", "board", "words"),
    [
        ({None: WRONG_PASSWORD}, {}, "the password is wrong"),
        ({WPA3: WRONG_PASSWORD}, {}, "the password is wrong"),
        ({}, {}, 'in range on 2.4 GHz; channels 12 and 13 need a "country"'),
        ({}, {"has_wpa3": False}, "WPA3 needs MicroPython 1.25"),
        ({None: 2}, {}, "no address"),
        ({None: 201}, {"platform": "esp32"}, "no such network"),
        ({None: 202}, {"platform": "esp32"}, "the password is wrong"),
        ({None: 210}, {"platform": "esp32"}, "kind of security"),
        ({None: 1001}, {"platform": "esp32"}, "check the password"),
    ],
)
def test_the_cause_is_given_and_holds_through_the_next_tries(join, outcomes, board, words):
    link, station = join(outcomes, **board)
    seconds_to_join(link, 20)
    for _ in range(40):
        assert seconds_to_join(link, 1) is None and words in link.problem()
    assert board.get("platform") != "esp32" or not any(station.calls[1:])  # it has no `security`


@pytest.mark.parametrize(
    ("country", "calls"), [("de", ["DE", "on"]), ("UK", ["GB", "on"]), ("Germany", ["on"])]
)
def test_the_country_is_set_before_the_radio_starts(join, country, calls):
    link, station = join({}, country=country)
    assert station.calls[: len(calls)] == calls
    seconds_to_join(link, 1)
    assert ("country" in link.problem()) == (calls == ["on"])


def test_ntp_borrows_an_inputs_socket_when_none_is_free(monkeypatch):
    def none_free(*_):
        raise OSError(12)

    times = []
    keeper = SimpleNamespace(set=lambda unix_ms, by: times.append(unix_ms // 1000))
    with Rig(DDP | E131 | ARTNET) as rig, socket.socket(type=socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        server.settimeout(5)
        port = server.getsockname()[1]
        monkeypatch.setattr(dns, "_OwnSocket", none_free)
        monkeypatch.setattr(dns, "DNS_PORT", port)
        monkeypatch.setattr(network.WLAN, "ifconfig", lambda _: ("127.0.0.1", "", "", "127.0.0.1"))
        client = ntp.Ntp(f"time.invalid:{port}", keeper, rig.host.network())
        client.tend(time.ticks_ms())

        def answer(make):
            asked, peer = server.recvfrom(512)
            server.sendto(make(asked), peer)
            assert rig.send("artnet", artnet(bytes(12), 0))
            client.tend(time.ticks_ms())

        record = bytes.fromhex("c00c 0001 0001 0000003c 0004 7f000001")
        answer(lambda asked: asked[:2] + b"\x81\x80\0\1\0\1\0\0\0\0" + asked[12:] + record)
        in_2030 = (4_102_444_800).to_bytes(4) + bytes(4)
        answer(lambda asked: b"\x24\2" + bytes(22) + asked[40:] + 2 * in_2030)
        assert (times, keeper.ntp_problem, rig.counts) == ([1_893_456_000], None, (2, 0, 0))
