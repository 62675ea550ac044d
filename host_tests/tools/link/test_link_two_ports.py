"""Telling a board's two ports apart on each system, and following it off the bus and back."""

import os
import threading
import time
from unittest.mock import Mock

import pytest
import serial
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from backlit_tools.errors import BadInput, Failure
from backlit_tools.link import connection, control, senders
from rigs.packets import tpm2

USB = {"inputs": {"usb": True}}
PICO, BRIDGE = (0x2E8A, 0x0005), (0x0403, 0x6010)


def info(device, location, serial_number="e661", ids=PICO):
    port = ListPortInfo(str(device), skip_link_detection=True)
    port.location, port.serial_number, (port.vid, port.pid) = location, serial_number, ids
    return port


@pytest.fixture
def listed(monkeypatch):
    ports = []
    monkeypatch.setattr(list_ports, "comports", lambda: list(ports))
    monkeypatch.setattr(connection, "_RETRY_S", 0.01)
    return ports


@pytest.mark.parametrize(
    ("console", "second"),
    [
        (("/dev/ttyACM3", "1-2:1.0"), ("/dev/ttyACM1", "1-2:1.2")),
        (("COM9", "1-4:x.0"), ("COM10", "1-4:x.2")),
        (("COM9", None), ("COM4", "1-4:x.2")),
        (("/dev/cu.usbmodem11101", "1-1.1"), ("/dev/cu.usbmodem11103", "1-1.1")),
    ],
)
def test_each_command_finds_its_port_given_either_or_none(listed, console, second):
    listed += [info(*second), info(*console)]
    for given in (None, console[0], second[0]):
        assert connection.find_port(given) == console[0]
        assert senders.destination(given, USB) == second[0]
    assert senders.destination(None, {"inputs": {"serial": True}}) == console[0]


def test_clones_with_one_serial_number_are_two_boards(listed):
    listed += [info(f"COM{n}", f"1-{n // 2}:x.{n % 2 * 2}") for n in range(4)]
    with pytest.raises(BadInput, match=r"COM0 \(n/a\), COM2 \(n/a\)\."):
        connection.find_port(None)
    assert connection.find_port("com3") == "COM2"


def test_a_bridges_two_channels_are_no_pair(listed):
    listed += [info(f"COM{n}", f"1-1:x.{n}", ids=BRIDGE) for n in range(2)]
    assert connection.find_port("COM1") == senders.destination("COM1", USB) == "COM1"


def test_frames_wait_for_the_second_port_and_else_take_the_console(listed, monkeypatch):
    listed.append(info("COM1", "1-1:x.0"))
    threading.Timer(0.05, listed.append, [info("COM2", "1-1:x.2")]).start()
    assert senders.destination(None, USB) == "COM2"
    listed.pop()
    monkeypatch.setattr(connection, "_SECOND_PORT_S", 0.05)
    assert senders.destination(None, USB) == "COM1"


class Board:
    """Two ptys that get new names at each enumeration, as ports that were held open do."""

    def __init__(self, folder, listed):
        self._folder, self._listed, self._named = folder, listed, 0
        self.plug()

    def plug(self):
        self.ends = [os.openpty() for _ in range(2)]
        ports = []
        for index, (_, port) in enumerate(self.ends):
            name, self._named = self._folder / f"ttyACM{self._named}", self._named + 1
            name.symlink_to(os.ttyname(port))
            ports.append(info(name, f"1-1:1.{2 * index}"))
        self._listed[:] = ports

    def unplug(self):
        for port in self._listed:
            os.unlink(port.device)
        self._listed.clear()
        for ends in self.ends:
            os.close(ends[0])
            os.close(ends[1])

    def read(self, index):
        return os.read(self.ends[index][0], 4096)


@pytest.fixture
def board(tmp_path, listed):
    board = Board(tmp_path, listed)
    yield board
    if listed:
        board.unplug()


def test_status_asks_again_when_the_board_is_back(board):
    def restart_then_answer():
        board.read(0)
        board.unplug()
        time.sleep(0.05)
        board.plug()
        board.read(0)
        os.write(board.ends[0][0], b'backlit {"name": "back"}\n')

    threading.Thread(target=restart_then_answer, daemon=True).start()
    assert control.ask_board(connection.find_port(None), {})["name"] == "back"


def test_a_sender_follows_the_second_port_and_gives_up_in_the_end(board, monkeypatch, capsys):
    with senders.open_sender(senders.destination(None, USB), USB) as send:
        send(b"one")
        assert board.read(1) == tpm2(b"one")
        board.unplug()
        threading.Timer(0.05, board.plug).start()
        send(b"two")
        assert board.read(1) == tpm2(b"two")
        assert "ttyACM1 has gone; waiting" in capsys.readouterr().err
        board.unplug()
        monkeypatch.setattr(senders, "_RESUME_S", 0.05)
        with pytest.raises(Failure, match=r"lost .*ttyACM1"):
            send(b"three")


def test_a_sender_does_not_go_on_into_a_console_that_is_starting(board):
    config = {"inputs": {"serial": True}}
    with senders.open_sender(senders.destination(None, config), config) as send:
        board.unplug()
        board.plug()
        with pytest.raises(Failure, match="lost"):
            send(b"\x03")


def test_a_sender_waits_for_a_controller_that_has_been_stopped(board, monkeypatch, capsys):
    monkeypatch.setattr(senders, "_STALL_S", 0.01)
    to = senders.destination(None, USB)
    running_at = time.monotonic() + 0.5
    queued = property(lambda _: time.monotonic() < running_at)  # a pty has no such queue
    monkeypatch.setattr(serial.Serial, "out_waiting", queued)
    with senders.open_sender(to, USB) as send:
        send(b"one")
    assert "takes no data; waiting" in capsys.readouterr().err
    assert board.read(1) == tpm2(b"one")


def test_a_board_that_keeps_leaving_is_given_up(board):
    use = Mock(side_effect=OSError)
    with pytest.raises(connection.NoAnswer, match="lost"):
        connection.persist(connection.find_port(None), use)
    assert use.call_count == 5
