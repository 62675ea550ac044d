"""The emulated Pico as a runner for `backlit sim`, with the same face as BoardProcess."""

import contextlib
import sys
import threading
from pathlib import Path
from typing import Any

import serial

from backlit_tools import control, emulator
from backlit_tools.boards import Config
from backlit_tools.deploy import bundle, update
from backlit_tools.errors import BadInput, Failure
from backlit_tools.virtual.circuit import Circuit


class EmulatedBoard:
    runtime = "rp2040"
    description = "stock MicroPython on an emulated RP2040"

    def __init__(self, circuit: Circuit, config: Config, script: Path | None) -> None:
        if config["mcu"] != "rp2040":
            raise BadInput(f"--emulate: mcu is {config['mcu']!r}; only rp2040 can be emulated")
        files = bundle.files(config, "armv6m")
        files[update.RECORD] = update.record(files)  # as if it had been deployed
        if script:
            files |= emulator.library_files() | {"main.py": script.read_bytes()}
        self._script = script
        self._greets = config["inputs"]["serial"] is True
        self._printed = ""
        self._pico = emulator.EmulatedPico(circuit, files).__enter__()
        self.lock, self.serial = self._pico.lock, self._pico.port
        self.status: dict[str, Any] = {}
        self.ended = threading.Event()  # never: a board at its REPL is still a board

    @property
    def ports(self) -> dict[str, int] | None:
        """Known, and empty, once the firmware has greeted its serial port."""
        return {} if not self._greets or "Ada\n" in self._pico.console.replace("\r", "") else None

    @property
    def error(self) -> str | None:
        self._pico.check()
        console = self._pico.console
        if self._script and console.startswith(self._printed):
            sys.stderr.write(console[len(self._printed) :])
        self._printed = console
        return None

    def refresh(self, clear_faults: bool = False) -> None:
        """This takes the serial port, so it is done only when asked for."""
        if not self._script:
            with contextlib.suppress(Failure, OSError), serial.Serial(self.serial) as port:
                self.status = control.ask(port, {"clear_faults": clear_faults}, timeout_s=8)

    def close(self) -> None:
        self._pico.__exit__(None)
