"""The bytes on the wire, and a port that fails."""

import os
import threading
from types import SimpleNamespace

import pytest
import serial
from mpremote import transport_serial
from serial.tools import list_ports

from backlit_tools.errors import BadInput, Failure
from backlit_tools.link import senders


def board(**panel):
    return {"panel": {"width": 4, "height": 2, "gamma": 2.2, "color": None, **panel}}


def test_tpm2_frame():
    assert senders.tpm2(bytes([1, 2, 3, 4, 5, 6])).hex() == "c9da000601020304050636"
    with pytest.raises(BadInput, match="65536 bytes"):
        senders.tpm2(bytes(65536))


@pytest.mark.parametrize(("color", "data_type"), [(None, "23"), ("RGB", "0b")])
def test_ddp_splits_a_frame_and_pushes_with_the_last_part(udp, color, data_type):
    listener, url = udp
    pixels = bytes(range(250)) * 6
    with senders.open_sender(url, board(color=color)) as send:
        send(pixels)
    assert listener.recv(2000) == bytes.fromhex(f"4001{data_type}01 00000000 05a0") + pixels[:1440]
    assert listener.recv(2000) == bytes.fromhex(f"4102{data_type}01 000005a0 003c") + pixels[1440:]


def test_a_talkative_controller_is_listened_to(pty):
    controller, name = pty
    with senders.open_sender(name, board()) as send:
        talker = threading.Thread(
            target=os.write, args=(controller, b"Ada\n" * 50_000), daemon=True
        )
        talker.start()
        for _ in range(20_000):
            send(b"\x03\r\n")
            assert os.read(controller, 100) == b"\xc9\xda\x00\x03\x03\r\n\x36"
            talker.join(0.001)
            if not talker.is_alive():
                break
        assert not talker.is_alive()


def test_a_port_that_takes_nothing_is_reported(pty, monkeypatch):
    monkeypatch.setattr(senders, "_STALL_S", 0.05)
    with (
        senders.open_sender(pty[1], board()) as send,
        pytest.raises(Failure, match="takes no data"),
    ):
        for _ in range(10_000):
            send(bytes(384))


def test_an_unplugged_controller_is_reported():
    controller, port = os.openpty()
    with senders.open_sender(os.ttyname(port), board()) as send:
        os.close(controller)
        os.close(port)
        with pytest.raises(Failure, match="unplugged"):
            send(bytes(8))


class EspBridge(serial.SerialBase):
    """A CP210x as Windows drives it. An ESP32 behind it is reset by RTS without DTR."""

    def __init__(self):
        super().__init__()
        self.lines, self.resets, self.sent = {"dtr": False, "rts": False}, 0, b""

    def _move(self, line, level):
        self.lines[line] = level
        self.resets += self.lines == {"dtr": False, "rts": True}

    def _update_dtr_state(self):
        self._move("dtr", self.dtr)

    def _update_rts_state(self):
        self._move("rts", self.rts)

    def _reconfigure_port(self):
        pass

    def open(self):
        self.is_open = True
        self._update_rts_state()
        self._update_dtr_state()

    def close(self):
        self._move("dtr", False)
        self._move("rts", False)
        self.is_open = False

    def read(self, size):
        return b""

    def write(self, data):
        self.sent += data


def test_sending_does_not_reset_an_esp32(monkeypatch):
    plain, bridge = EspBridge(), EspBridge()
    plain.open()
    plain.close()
    assert plain.resets == 2

    def serial_for_url(*_, do_not_open=False, **__):
        if not do_not_open:
            bridge.open()
        return bridge

    monkeypatch.setattr(serial, "serial_for_url", serial_for_url)
    monkeypatch.setattr(transport_serial, "os", SimpleNamespace(name="nt"))
    monkeypatch.setattr(list_ports, "grep", lambda _: [SimpleNamespace(vid=0x10C4)])
    with senders.open_sender("COM7", board()) as send:
        send(bytes(8))
    assert (bridge.sent, bridge.resets, bridge.is_open) == (senders.tpm2(bytes(8)), 0, False)
