"""Finding and opening a board's port, and hearing the controller start on it."""

import errno
import os
import threading
import tty

import pytest
import serial
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from backlit_tools import cli, connection
from backlit_tools.deploy import startup
from backlit_tools.errors import BadInput, Failure


@pytest.fixture
def pty():
    board, host = os.openpty()
    tty.setraw(host)
    yield board, os.ttyname(host)
    os.close(board)
    os.close(host)


def plug(monkeypatch, *usb_ports):
    ports = [ListPortInfo(name, skip_link_detection=True) for name in ("ttyS0", *usb_ports)]
    for port in ports[1:]:
        port.vid = 0x2E8A
    monkeypatch.setattr(list_ports, "comports", lambda: ports)


def refusal(capsys, port):
    assert cli.main(["deploy", "pico_apw8739", "--port", str(port)]) == 1
    printed = capsys.readouterr()
    assert printed.out == "" and printed.err.count("\n") == 1
    return printed.err


def test_the_only_usb_port_is_the_board(monkeypatch):
    plug(monkeypatch, "ttyACM0")
    assert connection.find_port(None) == "ttyACM0"
    assert connection.find_port("COM7") == "COM7"


def test_no_board_or_several(monkeypatch):
    plug(monkeypatch)
    with pytest.raises(Failure, match="no board found"):
        connection.find_port(None)
    plug(monkeypatch, "ttyACM0", "ttyACM1")
    with pytest.raises(BadInput, match=r"ttyACM0.*ttyACM1.*--port"):
        connection.find_port(None)


def test_a_busy_port(pty, capsys):
    with serial.Serial(pty[1], exclusive=True):
        assert f"{pty[1]} is busy" in refusal(capsys, pty[1])


def test_a_missing_port(tmp_path, capsys):
    assert "there is no serial port" in refusal(capsys, tmp_path / "ttyACM9")


def test_a_file_is_no_port(tmp_path, capsys):
    (tmp_path / "notes").touch()
    assert "as a serial port" in refusal(capsys, tmp_path / "notes")


def test_no_permission(pty, monkeypatch, capsys):
    def deny(_):  # chmod would not stop root
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial.Serial, "open", deny)
    assert "dialout" in refusal(capsys, pty[1])


def test_a_port_without_micropython(pty, monkeypatch, capsys):
    monkeypatch.setattr(connection, "_ENTRY_S", (0.1, 0.1))
    assert "MicroPython does not answer" in refusal(capsys, pty[1])


def start(pty, *replies):
    """Each reply is what the board prints on hearing from the host."""

    def answer():
        for reply in replies:
            os.read(pty[0], 100)
            os.write(pty[0], reply)

    threading.Thread(target=answer, daemon=True).start()
    return startup.await_status(pty[1])


def test_a_controller_whose_chip_comes_late_has_started(pty):
    assert start(pty, b'backlit: no chip\r\nAda\nbacklit {"name": "x"}\n') == {"name": "x"}


def test_a_chip_that_never_answers_is_named(pty):
    with pytest.raises(Failure, match="waiting for its chips: APW8739 is silent"):
        start(pty, b"backlit: APW8739 is silent\r\n" * 2)


def test_a_controller_that_ended_unheard_is_run_again_for_its_reason(pty):
    again = b"\r\n>>> \r\nMPY: soft reboot\r\nMemoryError:\r\nMicroPython v1.25.0\r\n>>> "
    with pytest.raises(Failure, match=r"did not start: MemoryError:$"):
        start(pty, b"{}6", again)


def test_a_port_that_does_not_come_back(tmp_path, monkeypatch):
    monkeypatch.setattr(startup, "_PORT_BACK_S", 0.1)
    with pytest.raises(Failure, match="did not come back"):
        startup.await_status(str(tmp_path / "ttyACM9"))
