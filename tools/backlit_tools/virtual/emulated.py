"""The emulated Pico as a runner for `backlit sim`, with the same face as BoardProcess."""

import contextlib
import sys
import threading
from pathlib import Path
from typing import IO, Any

import serial

from backlit_tools.boards import Config
from backlit_tools.deploy import bundle, scripts, update
from backlit_tools.deploy.crosscompile import compile_module
from backlit_tools.errors import BadInput, Failure
from backlit_tools.link import connection, control
from backlit_tools.virtual import emulator
from backlit_tools.virtual import script as user_script
from backlit_tools.virtual.circuit import Circuit
from backlit_tools.virtual.transcript import Transcript, firmware_error

_LAUNCHER = Path(__file__).parent / "onboard" / "launcher.py"
_BLOCK_BYTES = 4096
_USABLE_SHARE = 0.85  # of the file system: the rest is for folders and the script's writes
_AFTERMATH_NS = 2_000_000_000


def _blocks(size: int) -> int:
    return size // (_BLOCK_BYTES - 32) + 1  # littlefs keeps pointers in each


def _with_script(
    files: dict[str, bytes], script: Path, modules: dict[str, bytes]
) -> dict[str, bytes]:
    """Add the script, what it imports, and as many other neighbours as the flash holds."""
    # An overlay is not quite a module, so it goes only to scripts that need it.
    needs = {"sys": b"print_exception", "_thread": b"start_new_thread"}
    overlays = [name for name, text in needs.items() if text in b"".join(modules.values())]
    start = f"__import__('_launcher').launch(globals(), '_script.py', {script.name!r}, {overlays})"
    files = {name: data for name, data in modules.items() if name != "boot.py"} | files
    files |= {
        "main.py": start.encode(),
        "_script.py": modules[script.name],
        "_launcher.mpy": compile_module(_LAUNCHER, "armv6m"),
    }
    usable = _blocks(int(emulator.read_image(emulator.find_image()).files_bytes * _USABLE_SHARE))
    free = usable - sum(_blocks(len(data)) for data in files.values())
    if free < 0:
        raise BadInput(f"--run: {script.name} and what it imports do not fit a Pico's flash")
    left_out = []
    for path in user_script.neighbours(script):
        name = path.relative_to(script.parent).as_posix()
        if name in files or name == "boot.py":
            continue
        if (blocks := _blocks(path.stat().st_size) + name.count("/")) > free:
            left_out.append(name)
        else:
            files[name], free = path.read_bytes(), free - blocks
    if left_out:
        more = f" and {len(left_out) - 1} more" if left_out[1:] else ""
        print(f"The Pico's flash has no room for {left_out[0]!r}{more}.", file=sys.stderr)
    return files


class EmulatedBoard:
    runtime = "rp2040"
    description = "stock MicroPython on an emulated RP2040"

    def __init__(
        self,
        circuit: Circuit,
        config: Config,
        script: Path | None,
        output: IO[Any] | None = None,
        clips: dict[str, bytes] | None = None,
    ) -> None:
        if config["mcu"] != "rp2040":
            raise BadInput(f"--emulate: mcu is {config['mcu']!r}; only rp2040 can be emulated")
        files = bundle.files(config, "armv6m") | scripts.compiled(clips or {}, "armv6m")
        files[update.RECORD] = update.record(files)  # as if it had been deployed
        self._aftermath_ns = 0
        if script:
            modules = user_script.modules(script := script.resolve())
            files = _with_script(files | emulator.library_files(), script, modules)
            if any(b"Timer" in source for source in modules.values()):  # it may yet draw, or fail
                self._aftermath_ns = _AFTERMATH_NS
        self._script = script
        self._transcript = Transcript(output or sys.stdout)
        self._end_ns: int | None = None
        self._ended = threading.Event()
        on_print = self._transcript.add if script else None
        has_usb = bool(config["inputs"].get("usb"))
        hangs_up = has_usb and not script  # a script's ports are announced before it makes them
        self._pico = emulator.EmulatedPico(circuit, files, on_print, hangs_up=hangs_up).__enter__()
        self.usb = self._pico.usb_port if has_usb else None
        self.lock, self.serial = self._pico.lock, self._pico.port
        self.status: dict[str, Any] = {}
        self._sign_of_life = "Ada\n"
        if not (script or has_usb or config["inputs"]["serial"] is True):
            # Its console does not greet, but answers a waiting question once the frame loop runs.
            self._sign_of_life = "}\n"
            with self.lock:
                self._pico.usb.ports[0].send(control.packet({}))

    @property
    def ended(self) -> threading.Event:
        """Set after a script's end, and never for the firmware."""
        if self._transcript.ended:
            self._end_ns = self._end_ns or self._pico.now_ns + self._aftermath_ns
            if self._pico.now_ns >= self._end_ns:
                self._ended.set()
        return self._ended

    @property
    def ports(self) -> dict[str, int] | None:
        """Known, and empty, once the firmware has spoken on its serial port, or added a second."""
        if self.usb:
            with self.lock:
                return {} if self._pico.usb.ports[1].present else None
        return {} if self._sign_of_life in self._pico.console else None

    @property
    def error(self) -> str | None:
        self._pico.check()
        if self._pico.watchdog_bites:
            return "the watchdog reset the board"
        return self._transcript.error if self._script else firmware_error(self._pico.console)

    def refresh(self) -> None:
        """This takes the serial port, so it is done only when asked for."""
        if not self._script:
            with contextlib.suppress(Failure, *connection.GONE), serial.Serial(self.serial) as port:
                self.status = control.ask(port, {}, timeout_s=8)

    def close(self) -> None:
        self._pico.__exit__(None)
