"""Finds a board's serial port and opens it: as a plain line, or at the raw REPL by mpremote."""

import argparse
import ast
import contextlib
import errno
import io
import os
import re
import struct
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import serial
from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from backlit_tools.errors import BadInput, Failure
from backlit_tools.link import listing
from backlit_tools.link.http import is_url
from backlit_tools.paths import is_com_name

CONSOLE_BAUD = 115_200  # ignored by native USB; the REPL's rate behind a USB bridge
_ENTRY_S = (10, 30)  # two tries: a board that is still booting misses the first Ctrl-C
_ANSWER_S = 30
_AWAY_S = 2  # how long a board that is not there at first may only be between two enumerations
_SECOND_PORT_S = 4  # from a board's first port appearing to its controller's adding the second
_BACK_S = 15  # for a board that was seen to leave
_DEPARTURES = 4  # a reset and the controller's start are two; many more is a board that loops
_RETRY_S = 0.2
_DEVICE_NAME = re.compile(r"/(tty|cu\.)[^/]*$", re.IGNORECASE)
_NOT_EMULATED = (
    "If it is the simulator's port: this needs `sim --emulate`, and has stopped the controller. "
    "To try a board file, use `backlit sim BOARD` or `backlit doctor BOARD --virtual`"
)

_T = TypeVar("_T")

# What pyserial raises on a port that has gone.
if sys.platform == "win32":
    GONE = (OSError,)
else:
    import termios

    GONE = (OSError, termios.error)


class BoardError(Failure):
    """Code on the board raised an exception. The message ends with its last line."""


class NoAnswer(Failure):
    """The board fell silent, or its port went away."""


class CannotOpen(Failure):
    """The port is missing, busy or forbidden."""


def add_port_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port", help="the board's serial port (default: that of the only board on USB)"
    )


def find_port(port: str | None) -> str:
    """The console of the board that has the port given, or else of the only board on USB."""
    if port is None:
        return listing.PortName.of(_only_board("--port"))
    board = _board_with(port)
    return listing.PortName.of(board, given=port) if board else port


def find_frame_port(port: str | None, has_second: bool) -> str:
    """Likewise for sending frames. `has_second` is whether the board file asks for that port."""
    found = _only_board("--to") if port is None else _board_with(port)
    if not found:
        return str(port)
    board = found
    if has_second and board.can_add_a_port and not board.second:
        # It may be starting, and a 03h in a frame on the console would stop that.
        board = _wait_for(lambda: _with_second_port(found), _SECOND_PORT_S) or found
    named = listing.PortName.of(board, second=True, given=port)
    return named if has_second or named == port else listing.PortName.of(board, given=port)


def _with_second_port(before: listing.Board) -> listing.Board | None:
    board = listing.board_now(before)
    return board if board and board.second else None


def _board_with(port: str) -> listing.Board | None:
    if is_url(port):  # which is not quoted, since it may hold the password
        raise BadInput("this needs USB; only status, set, value and notify work over HTTP")
    if is_com_name(port):
        _wait_for(lambda: listing.board_with(port), _AWAY_S)
    elif _DEVICE_NAME.search(port):
        _wait_for(lambda: os.path.exists(port) or listing.board_with(port), _AWAY_S)
    return listing.board_with(port)


def _only_board(option: str) -> listing.Board:
    found = _wait_for(listing.boards, _AWAY_S)
    if not found:
        raise Failure(
            "no board found. Plug it in with a USB cable that carries data, and install "
            f"MicroPython if it has none (https://micropython.org/download); or give {option}"
        )
    if len(found) > 1:
        names = ", ".join(f"{b.console.device} ({b.console.description})" for b in found)
        raise BadInput(f"several boards found: {names}. Choose one with {option}")
    return found[0]


def _wait_for(look: Callable[[], _T], patience_s: float) -> _T:
    if found := look():
        return found
    deadline_s = time.monotonic() + patience_s
    while not look() and time.monotonic() < deadline_s:
        time.sleep(_RETRY_S)
    time.sleep(_RETRY_S)  # a port is listed before its twin is, and before udev grants access
    return look()


def persist(
    port: str, use: Callable[[str], _T], *, away: bool = False, back_s: float | None = None
) -> _T:
    """Call `use` with the port's name, and again whenever the board leaves the bus and is back.

    `use` opens the port, and closes it if it fails. `away` says that the board has just left.
    """
    departures, back_s = 0, back_s or _BACK_S
    deadline_s = time.monotonic() + back_s
    while True:
        is_late = time.monotonic() > deadline_s
        if name := listing.name_now(port) if away else port:
            try:
                return use(name)
            except CannotOpen:  # not there yet, or udev has yet to grant access
                if not away or (is_late and isinstance(name, listing.PortName)):
                    raise
            except serial.SerialTimeoutException:
                raise NoAnswer(f"{name} takes no data; is the controller running?") from None
            except GONE:
                departures += 1
                if departures > _DEPARTURES or listing.is_pty(port):  # whose name goes to anyone
                    raise NoAnswer(f"lost {port}; check the board's cable and power") from None
                away, is_late, deadline_s = True, False, time.monotonic() + back_s
        if is_late:
            raise NoAnswer(f"{port} left USB and did not come back; check its cable and power")
        time.sleep(_RETRY_S)


def cannot_open(port: str, error: OSError, if_missing: str = "") -> CannotOpen:
    """What to do about pyserial's refusal. `if_missing` is added where there is no such port."""
    # On Windows pyserial gives no errno, only the name of the exception in its text.
    if error.errno in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return CannotOpen(f"{port} is busy; close the program that has it open")
    if error.errno == errno.EACCES:
        return CannotOpen(f"no permission to open {port}; on Linux, join the dialout or uucp group")
    if error.errno == errno.ENOENT or "FileNotFoundError" in str(error):
        return CannotOpen(
            f"there is no serial port {port}. `mpremote devs` lists the ports{if_missing}"
        )
    return CannotOpen(f"cannot use {port} as a serial port: {error}")


@contextlib.contextmanager
def open_serial(port: str, timeout_s: float = 1) -> Iterator[serial.Serial]:
    """The console as a plain serial line. Whatever runs on the board carries on."""
    with _transport(port, timeout_s) as transport:
        yield transport.serial


class Repl:
    """A board that waits at the raw REPL. Globals stay from call to call."""

    def __init__(self, transport: SerialTransport) -> None:
        self._transport = transport

    @property
    def port(self) -> str:
        return self._transport.device_name

    def run(self, source: str, timeout_s: float | None = None) -> str:
        """What the source prints. The time-out is for silence, not for the whole run."""
        with self._talking():
            output, traceback = self._transport.exec_raw(source, timeout=timeout_s or _ANSWER_S)
        if traceback:
            cause = traceback.decode(errors="replace").strip().rpartition("\n")[2]
            raise BoardError(f"the board answered {cause}")
        return output.decode(errors="replace").replace("\r\n", "\n")

    def value(self, expression: str) -> Any:
        """The value of an expression, which must be made of literals."""
        # boot.py may have left a timer that prints.
        printed = self.run(f"print('\\x1e%r\\x1e' % (({expression}),))")
        return ast.literal_eval(printed.split("\x1e")[1])

    def follow(self, source: str, on_output: Callable[[bytes], None], timeout_s: float) -> str:
        """Run the source, passing on each byte as it is printed. Returns its traceback, if any."""
        with self._talking():
            self._transport.exec_raw_no_follow(source)
        try:  # not under _talking(), which would swallow what `on_output` prints
            return self._transport.follow(timeout_s, on_output)[1].decode(errors="replace")
        except BrokenPipeError:  # of our own output: pyserial raises its own errors
            raise
        except (TransportError, OSError):
            raise self._no_answer() from None

    def write(self, data: bytes) -> None:
        """Send bytes to the standard input of the program that is being followed."""
        with self._talking():
            self._transport.serial.write(data)

    def interrupt(self, timeout_s: float) -> None:
        """Send Ctrl-C and wait for the program to end. A lost board is no error."""
        with contextlib.suppress(NoAnswer), self._talking():
            self._transport.serial.write(b"\x03")
            self._transport.read_until(1, b"\x04>", timeout_overall=timeout_s)

    def soft_reset(self) -> None:
        """Clear the heap, and do not run main.py. A lost board is no error."""
        with contextlib.suppress(NoAnswer), self._talking():
            self._transport.enter_raw_repl()

    def restart(self) -> None:
        """A hard reset, which ends this session. A native USB port goes away for a moment."""
        with self._talking():
            self._transport.exec_raw_no_follow(
                "import machine, time; time.sleep_ms(100); machine.reset()"
            )
        self._transport.in_raw_repl = False

    @contextlib.contextmanager
    def _talking(self) -> Iterator[None]:
        # mpremote prints, and quotes in its errors, what it last read. That may echo a secret.
        try:
            with contextlib.redirect_stdout(io.StringIO()):
                yield
        except (TransportError, OSError, struct.error):
            raise self._no_answer() from None

    def _no_answer(self) -> NoAnswer:
        return NoAnswer(f"{self.port} stopped answering; check the board's cable and power")


@contextlib.contextmanager
def raw_repl(port: str) -> Iterator[Repl]:
    """Stops the board's program and clears its heap. It stays stopped unless restarted."""
    try:
        closing, transport = persist(port, _enter_raw_repl)
    except NoAnswer:
        if not listing.is_pty(port):
            raise
        raise NoAnswer(f"lost {port}. {_NOT_EMULATED}") from None
    with closing:
        try:
            yield Repl(transport)
        finally:
            if transport.in_raw_repl:
                with contextlib.suppress(OSError):
                    transport.exit_raw_repl()


def _enter_raw_repl(port: str) -> tuple[contextlib.ExitStack, SerialTransport]:
    """Its soft reset takes a board with a second port off the bus, but only the first time."""
    with contextlib.ExitStack() as stack:
        transport = stack.enter_context(_transport(port, _ANSWER_S))
        for patience_s in _ENTRY_S:
            transport.serial.timeout = patience_s
            with (
                contextlib.suppress(TransportError, serial.SerialTimeoutException),
                contextlib.redirect_stdout(io.StringIO()),
            ):
                transport.enter_raw_repl(timeout_overall=patience_s)
                transport.serial.timeout = _ANSWER_S
                return stack.pop_all(), transport
    raise Failure(
        f"MicroPython does not answer on {port}. Stop any program that is sending to it, check "
        "that MicroPython is installed and that this is the board's first port, then reset the "
        "board and try again" + f". {_NOT_EMULATED}" * listing.is_pty(port)
    )


def open_port(port: str, baud: int, timeout_s: float) -> SerialTransport:
    """mpremote moves DTR and RTS in an order that does not reset an ESP32; pyserial may not."""
    if is_com_name(port):  # mpremote would take its backslashes for a pattern's
        port = listing.device_of(port)
    try:
        return SerialTransport(port, baud, timeout=timeout_s)
    except TransportError:  # which hides the reason, so ask pyserial for it
        close_port(serial.serial_for_url(port, baud, exclusive=True))
    try:
        return SerialTransport(port, baud, timeout=timeout_s)
    except TransportError as error:
        raise OSError(error) from None


def close_port(line: serial.Serial) -> None:
    """Left to itself, Windows drops DTR before RTS, and that resets an ESP32."""
    with contextlib.suppress(OSError):  # a pty has neither, and a lost port refuses
        line.rts = False
        line.dtr = False
    line.close()


@contextlib.contextmanager
def _transport(port: str, timeout_s: float) -> Iterator[SerialTransport]:
    try:
        transport = open_port(port, CONSOLE_BAUD, timeout_s)
    except ValueError:
        raise BadInput(f"--port is {port!r}; allowed: a serial port's name") from None
    except OSError as error:
        raise cannot_open(port, error) from None
    try:
        transport.serial.write_timeout = _ANSWER_S
        yield transport
    finally:
        close_port(transport.serial)
