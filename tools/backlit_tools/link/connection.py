"""Finds a board's serial port and opens it: as a plain line, or at the raw REPL by mpremote."""

import argparse
import ast
import contextlib
import errno
import io
import struct
from collections.abc import Callable, Iterator
from typing import Any

import serial
from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport
from serial.tools import list_ports

from backlit_tools.errors import BadInput, Failure

CONSOLE_BAUD = 115_200  # ignored by native USB; the REPL's rate behind a USB bridge
_ENTRY_S = (10, 30)  # two tries: a board that is still booting misses the first Ctrl-C
_ANSWER_S = 30


class BoardError(Failure):
    """Code on the board raised an exception. The message ends with its last line."""


class NoAnswer(Failure):
    """The board fell silent, or its port went away."""


def add_port_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port", help="the board's serial port (default: the only USB serial port there is)"
    )


def find_port(port: str | None) -> str:
    """The port given, or else the only one on USB. Opens none: that resets some devices."""
    if port is not None:
        return port
    found = sorted(info for info in list_ports.comports() if info.vid is not None)
    if not found:
        raise Failure(
            "no board found. Plug it in with a USB cable that carries data, and install "
            "MicroPython if it has none (https://micropython.org/download); or give --port"
        )
    if len(found) > 1:
        names = ", ".join(f"{info.device} ({info.description})" for info in found)
        raise BadInput(f"several boards found: {names}. Choose one with --port")
    return found[0].device


def cannot_open(port: str, error: OSError, if_missing: str = "") -> Failure:
    """What to do about pyserial's refusal. `if_missing` is added where there is no such port."""
    # On Windows pyserial gives no errno, only the name of the exception in its text.
    if error.errno in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return Failure(f"{port} is busy; close the program that has it open")
    if error.errno == errno.EACCES:
        return Failure(f"no permission to open {port}; on Linux, join the dialout or uucp group")
    if error.errno == errno.ENOENT or "FileNotFoundError" in str(error):
        return Failure(
            f"there is no serial port {port}. `mpremote devs` lists the ports{if_missing}"
        )
    return Failure(f"cannot use {port} as a serial port: {error}")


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
    with _transport(port, _ANSWER_S) as transport:
        for patience_s in _ENTRY_S:
            transport.serial.timeout = patience_s
            with (
                contextlib.suppress(TransportError, OSError),
                contextlib.redirect_stdout(io.StringIO()),
            ):
                transport.enter_raw_repl(timeout_overall=patience_s)
                break
        else:
            raise Failure(
                f"MicroPython does not answer on {port}. Stop any program that is sending to "
                "it, check that MicroPython is installed, then reset the board and try again"
            )
        transport.serial.timeout = _ANSWER_S
        try:
            yield Repl(transport)
        finally:
            if transport.in_raw_repl:
                with contextlib.suppress(OSError):
                    transport.exit_raw_repl()


@contextlib.contextmanager
def _transport(port: str, timeout_s: float) -> Iterator[SerialTransport]:
    try:
        try:
            transport = SerialTransport(port, CONSOLE_BAUD, timeout=timeout_s)
        except TransportError:  # which hides the reason, so ask pyserial for it
            serial.serial_for_url(port, CONSOLE_BAUD, exclusive=True).close()
            transport = SerialTransport(port, CONSOLE_BAUD, timeout=timeout_s)
    except ValueError:
        raise BadInput(f"--port is {port!r}; allowed: a serial port's name") from None
    except (OSError, TransportError) as error:
        raise cannot_open(port, error if isinstance(error, OSError) else OSError(error)) from None
    transport.serial.write_timeout = _ANSWER_S
    try:
        yield transport
    finally:
        with contextlib.suppress(OSError):  # it first sets RTS and DTR, which a lost port refuses
            transport.close()
        transport.serial.close()
