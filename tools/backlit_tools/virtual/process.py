"""Runs a program in its own interpreter, with its `machine` wired to a circuit in this one."""

import calendar
import contextlib
import json
import os
import socket
import struct
import subprocess
import threading
import time
import tty
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from backlit_tools import paths
from backlit_tools.virtual import host
from backlit_tools.virtual.circuit import Circuit
from backlit_tools.virtual.interpreter import Interpreter
from backlit_tools.virtual.onboard import link

_HEADER = struct.Struct(link.HEADER)
_BOOT = {
    "micropython": "import sys; sys.path[:] = {path!r}; from onboard import boot{more}\n"
    "del sys.path[0]",
    "cpython": "from backlit_tools.virtual import host; host.use_virtual_time()\n"
    "from backlit_tools.virtual.onboard import boot{more}",
}


class BoardProcess:
    """`flash` is the program's working folder. Hold `lock` to touch the circuit.

    It runs the user's `script` there, or else main.py as firmware, with fewer mocks in its heap.
    With `usb`, it has a second serial port, for `inputs.usb`.

    With `paced` off, the board's time runs as fast as it can, and `on_tick` is the only way to
    keep in step with it: it is called, under the lock, every few milliseconds of that time.
    """

    def __init__(
        self,
        circuit: Circuit,
        interpreter: Interpreter,
        flash: Path,
        *,
        mcu: str = "rp2040",
        unique_id: bytes = link.unique_id,
        script: str | None = None,
        output: IO[Any] | None = None,
        usb: bool = False,
        paced: bool = True,
        heap_kb: int = 4096,
        libraries: tuple[Path, ...] = (paths.LIB, paths.FIRMWARE),
        on_tick: Callable[[], None] | None = None,
    ) -> None:
        self.circuit = circuit
        self.runtime, self.description = interpreter.name, str(interpreter)
        self.lock = threading.RLock()
        self.status: dict[str, Any] = {}
        self.ports: dict[str, int] | None = None  # known once a controller is running
        self.error: str | None = None
        self.ended = threading.Event()
        self._paced, self._on_tick = paced, on_tick
        self._wishes = 0
        self._closing = False
        self._granted = threading.Event()
        self._started_s: float | None = None

        self._own_ends: list[int] = []
        board_serial, self.serial = self._add_port()
        self.usb: str | None
        board_usb, self.usb = self._add_port() if usb else (None, None)
        board_ends = [end for end in (board_serial, board_usb) if end is not None]
        self._socket, board_socket = socket.socketpair()
        path = [str(folder) for folder in (Path(__file__).parent, *libraries)] + [".frozen"]
        source = _BOOT[interpreter.name].format(path=path, more=", usb_serial" if self.usb else "")
        if self.usb:
            source += f"\nusb_serial.install({board_usb})"
        local_s = calendar.timegm(time.localtime())  # as mpremote and Thonny set a board's clock
        source += f"\nboot.link.unique_id = {unique_id!r}"
        source += f"\nboot.main{(mcu, board_socket.fileno(), board_serial, script, local_s)!r}"
        options = ["-X", f"heapsize={heap_kb}k"] if interpreter.name == "micropython" else ["-BuP"]
        self._process = subprocess.Popen(
            [interpreter.path, *options, "-c", source],
            cwd=flash,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            pass_fds=(board_socket.fileno(), *board_ends),
            start_new_session=True,  # Ctrl-C is for the host, which wants a last report
        )
        board_socket.close()
        for end in board_ends:
            os.close(end)
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def refresh(self, clear_faults: bool = False) -> None:
        """Bring `status` up to date, unless the program is too busy to answer."""
        self._granted.clear()
        with self.lock:
            self._wishes |= link.FRESH_REPORT | link.CLEAR_FAULTS * clear_faults
        if self._thread.is_alive():
            self._granted.wait(3)

    def close(self) -> None:
        self._closing = True
        self._process.kill()
        self._process.wait()
        self._thread.join()
        self._socket.close()
        for end in self._own_ends:
            os.close(end)

    def _add_port(self) -> tuple[int, str]:
        """The board's end of a new pty, and the name of the other."""
        board_end, own_end = os.openpty()
        self._own_ends.append(own_end)  # held open, or the port would hang up
        tty.setraw(own_end)
        os.set_blocking(board_end, False)
        return board_end, os.ttyname(own_end)

    def _serve(self) -> None:
        try:
            with self._socket.makefile("rb") as stream, contextlib.suppress(ConnectionError):
                while len(header := stream.read(_HEADER.size)) == _HEADER.size:
                    now_ns, a, b, c, operation, count = _HEADER.unpack(header)
                    if len(data := stream.read(count)) == count:
                        self._handle(now_ns, operation, a, b, c, data)
            if not self._closing:
                self.error = self.error or "the interpreter stopped"
        except Exception as error:
            self.error = f"the virtual board failed: {error!r}"
            raise
        finally:
            self.ended.set()
            self._granted.set()

    def _handle(self, now_ns: int, operation: int, a: int, b: int, c: int, data: bytes) -> None:
        if operation == link.TICK and self._paced:
            self._started_s = self._started_s or time.monotonic()
            time.sleep(max(0, self._started_s + now_ns / 1e9 - time.monotonic()))
        with self.lock:
            self.circuit.advance_to(now_ns)
            result, read = host.apply(self.circuit, operation, a, b, c, data)
            if operation == link.TICK:
                if self._on_tick:
                    self._on_tick()
                result, self._wishes = self._wishes, 0
            elif operation == link.REPORT:
                self._take(json.loads(data))
        if operation >= link.REPORT:
            self._socket.sendall(struct.pack(link.ANSWER, result) + read)

    def _take(self, report: dict[str, Any]) -> None:
        self.status = report.get("status") or self.status
        self.ports = report.get("ports", self.ports)
        if report["wishes"]:
            self._granted.set()
        self.error = self.error or report.get("error")
        if report.get("ended") or self.error:
            self.ended.set()
