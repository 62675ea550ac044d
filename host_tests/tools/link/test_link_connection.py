"""Finding and opening a board's port, and following a program at its REPL."""

import errno
import os
from unittest.mock import Mock

import pytest
import serial
from mpremote.transport import TransportError
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from backlit_tools import cli
from backlit_tools.deploy import startup
from backlit_tools.errors import BadInput, Failure
from backlit_tools.link import connection

pytestmark = pytest.mark.slow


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


@pytest.fixture
def com5(monkeypatch):
    """The names that were opened as a port. Any other use of one fails the test."""
    opened = []

    def guarded(call):
        def checked(path, *args, **options):
            if "com5" in os.path.basename(str(path)).lower():
                pytest.fail(f"{call.__name__} would open {path}")
            return call(path, *args, **options)

        return checked

    def busy(line):
        opened.append(line.port)
        raise serial.SerialException(errno.EBUSY, "could not open port")

    for name in ("stat", "lstat", "readlink", "access", "open"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    monkeypatch.setattr(serial.Serial, "open", busy)
    for name in ("_AWAY_S", "_BACK_S", "_RETRY_S"):
        monkeypatch.setattr(connection, name, 0.01)
    return opened


@pytest.mark.parametrize("listed", ["COM5", "COM6"])
@pytest.mark.parametrize("name", ["COM5", "com5:", r"\\.\COM5"])
@pytest.mark.parametrize(
    "command",
    [
        "deploy pico_apw8739", "doctor pico_apw8739", "play demo --board pico_apw8739", "status",
        "set brightness=1",
    ],
)  # fmt: skip
def test_a_com_name_never_reaches_the_file_system(com5, monkeypatch, capsys, command, name, listed):
    plug(monkeypatch, listed)
    assert cli.main([*command.split(), "--port", name]) == 1
    assert "is busy" in capsys.readouterr().err and {each.upper() for each in com5} == {"COM5"}


@pytest.mark.parametrize("wait", [startup.await_port, startup.await_status])
def test_nor_while_waiting_for_a_restart(com5, wait):
    with pytest.raises(Failure, match="did not come back"):
        wait("COM5")
    assert com5


def test_a_busy_port(raw_pty, capsys):
    with serial.Serial(raw_pty[1], exclusive=True):
        assert f"{raw_pty[1]} is busy" in refusal(capsys, raw_pty[1])


def test_a_missing_port(tmp_path, capsys):
    assert "there is no serial port" in refusal(capsys, tmp_path / "ttyACM9")


def test_a_file_is_no_port(tmp_path, capsys):
    (tmp_path / "notes").touch()
    assert "as a serial port" in refusal(capsys, tmp_path / "notes")


def test_no_permission(raw_pty, monkeypatch, capsys):
    def deny(_):  # chmod would not stop root
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial.Serial, "open", deny)
    assert "dialout" in refusal(capsys, raw_pty[1])


def test_a_port_without_micropython(raw_pty, monkeypatch, capsys):
    monkeypatch.setattr(connection, "_ENTRY_S", (0.1, 0.1))
    assert "MicroPython does not answer" in refusal(capsys, raw_pty[1])


def test_a_followed_program_is_heard_and_fed(capsys):
    def follow(timeout_s, on_output):
        on_output(b"?")
        return b"", b"ValueError: x"

    def answer(byte):
        print(byte)
        repl.write(b"!")

    transport = Mock(follow=follow)
    repl = connection.Repl(transport)
    assert repl.follow("ask()", answer, 1) == "ValueError: x"
    transport.serial.write.assert_called_once_with(b"!")
    assert capsys.readouterr().out == "b'?'\n"


@pytest.mark.parametrize("error", [TransportError("secret"), OSError("secret")])
def test_a_lost_board_fails_following_but_not_stopping(error):
    calls = dict.fromkeys(("follow", "read_until", "enter_raw_repl"), Mock(side_effect=error))
    repl = connection.Repl(Mock(device_name="COM7", **calls))
    with pytest.raises(connection.NoAnswer, match=r"^COM7 stopped answering; check .* power$"):
        repl.follow("ask()", print, 1)
    repl.interrupt(1)
    repl.soft_reset()


def test_a_closed_output_is_not_taken_for_a_lost_board():
    repl = connection.Repl(Mock(follow=Mock(side_effect=BrokenPipeError)))
    with pytest.raises(BrokenPipeError):
        repl.follow("ask()", print, 1)
