"""Where the programs run: the emulated Pico, a real board, or MicroPython's unix port."""

import ast
import contextlib
import json
import secrets
import subprocess
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any

from backlit_tools import paths
from backlit_tools.boards import Config
from backlit_tools.deploy import bundle, target
from backlit_tools.deploy.crosscompile import compile_module
from backlit_tools.deploy.flash import Flash
from backlit_tools.errors import BadInput, Failure
from backlit_tools.link import connection
from backlit_tools.virtual import interpreter
from backlit_tools.virtual.wiring import wire
from bench import setups
from bench.witness import Witness

if TYPE_CHECKING:
    from backlit_tools.virtual.emulator import EmulatedPico

Files = dict[str, bytes]

_ONBOARD = Path(__file__).parent / "onboard"
_SILENCE_S = 600  # the longest chain starts slowly on a busy emulator
_NEXT_PACKET = b"\x06"
_MARK = "\x1e"


class Session(ABC):
    """A fresh interpreter beside its board.json. Globals stay from call to call."""

    witness: Witness | None = None

    @abstractmethod
    def run(self, source: str, packets: Iterable[bytes] = ()) -> str:
        """What the source prints. Each time that it asks for a packet, it gets the next."""

    def value(self, expression: str, packets: Iterable[bytes] = ()) -> Any:
        printed = self.run(f"print({_MARK!r} + repr({expression}) + {_MARK!r})", packets)
        return ast.literal_eval(printed.split(_MARK)[1])

    def stream(self, writes: list[bytes], hz: float) -> Iterator[bytes]:
        """In place of packets: when one is asked for, the writes start on the second USB port."""
        raise NotImplementedError

    def write_usb(self, data: bytes) -> None:
        """To the second port, from the emulator's own thread."""
        raise NotImplementedError


class Rig(ABC):
    description: str
    cpu_hz: int | None = None  # None where cycles cannot be counted
    is_rp2040 = False  # the budgets are for that alone
    wired = False  # pins may be driven
    twins = False

    @abstractmethod
    def open(self, config: Config, files: Files | None = None) -> AbstractContextManager[Session]:
        """Start afresh with this board file, and with `files` beside it."""


def installed(config: Config, arch: str) -> Files:
    """What `backlit deploy` installs, less main.py, and the benchmark's own files."""
    files = bundle.files(config, arch)
    del files[bundle.MAIN]
    for path in sorted(_ONBOARD.glob("*.py")):
        files[f"lib/bench/{path.stem}.mpy"] = compile_module(path, arch, checked=True)
    return files | {"pictures.bin": setups.pictures_file(config)}


class _ReplSession(Session):
    def __init__(self, repl: connection.Repl, witness: Witness | None = None) -> None:
        self._repl, self.witness = repl, witness

    def run(self, source: str, packets: Iterable[bytes] = ()) -> str:
        if not packets:
            return self._repl.run(source, _SILENCE_S)
        waiting, printed = iter(packets), bytearray()

        def on_output(byte: bytes) -> None:
            printed.extend(byte)
            if byte == _NEXT_PACKET:
                self._repl.write(next(waiting))

        if traceback := self._repl.follow(source, on_output, _SILENCE_S):
            raise Failure(f"the board answered {traceback.strip()}")
        return printed.decode(errors="replace")


class _EmulatedSession(_ReplSession):
    def __init__(self, repl: connection.Repl, witness: Witness, pico: "EmulatedPico") -> None:
        super().__init__(repl, witness)
        self.pico = pico

    def stream(self, writes: list[bytes], hz: float) -> Iterator[bytes]:
        with self.pico.lock:
            self.pico.usb.ports[1].send_every(1e9 / hz, writes)
        yield b""

    def write_usb(self, data: bytes) -> None:
        self.pico.usb.ports[1].send(data)


class Emulator(Rig):
    cpu_hz = 125_000_000
    is_rp2040 = wired = twins = True

    def __init__(self) -> None:
        """Raises Failure if the emulator or its image is missing."""
        from backlit_tools.virtual import emulator

        self.description = f"the emulated RP2040 at 125 MHz, with {emulator.find_image().name}"
        self._pico = emulator.EmulatedPico

    @contextlib.contextmanager
    def open(self, config: Config, files: Files | None = None) -> Iterator[Session]:
        circuit = wire(config)
        pico = self._pico(circuit, installed(config, "armv6m") | (files or {}))
        witness = Witness(circuit, config, pico.lock)
        with pico, connection.raw_repl(pico.port) as repl:
            yield _EmulatedSession(repl, witness, pico)


class RealBoard(Rig):
    """Works in a new folder of its own, and removes it afterwards."""

    def __init__(self, port: str, free_pins: list[int]) -> None:
        lacking = sorted(set(setups.PINS) - set(free_pins))
        if free_pins and lacking:
            needed = ",".join(map(str, setups.PINS))
            raise BadInput(f"--free-pins lacks {lacking[0]}; the benchmark needs {needed}")
        self._port, self.wired = port, bool(free_pins)
        self._folder = f"backlit_bench_{secrets.token_hex(3)}/"
        self._written: Files = {}

    def __enter__(self) -> "RealBoard":
        with connection.raw_repl(self._port) as repl:
            found = target.identify(repl)
            self.cpu_hz = repl.value("__import__('machine').freq()")
        try:
            self.description = f"{found}, at {self.cpu_hz / 1e6:g} MHz on {self._port}"
            self.is_rp2040 = found.mcu == "rp2040"
            if self.wired and not self.is_rp2040:
                raise BadInput(f"--free-pins needs an RP2040, and this is {found.machine}")
            self._arch = found.arch_for(found.mcu or "rp2040")
        except Failure:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        """Remove what was written, and start the board's own program again."""
        with connection.raw_repl(self._port) as repl:
            flash = Flash(repl)
            if self._folder in flash.sizes():
                inside = sorted(flash.sizes(self._folder, deep=True), reverse=True)
                flash.remove([*inside, self._folder])
            repl.restart()

    @contextlib.contextmanager
    def open(self, config: Config, files: Files | None = None) -> Iterator[Session]:
        with connection.raw_repl(self._port) as repl:
            self._copy(Flash(repl), installed(config, self._arch) | (files or {}))
        with connection.raw_repl(self._port) as repl:  # again, for an empty heap
            repl.run(
                f"import os, sys; os.chdir('/{self._folder}')\n"
                f"sys.path[:] = ['/{self._folder}lib', '.frozen']"
            )
            yield _ReplSession(repl)

    def _copy(self, flash: Flash, files: Files) -> None:
        for name, content in files.items():
            for parent in reversed(PurePosixPath(self._folder, name).parents[:-1]):
                if f"{parent}/" not in self._written:
                    flash.make_folder(str(parent))
                    self._written[f"{parent}/"] = b""
            if self._written.get(name) != content:
                flash.write(self._folder + name, content, lambda _: None)
                self._written[name] = content


class _UnixSession(Session):
    _SERVER = (
        "import sys\n"
        "for line in sys.stdin:\n"
        " exec(eval(line))\n"
        " print('\\n\\x04')"
    )  # fmt: skip

    def __init__(self, micropython: str, folder: str) -> None:
        search = f"import sys; sys.path[:0] = {[str(paths.LIB), str(paths.FIRMWARE), 'lib']!r}\n"
        self.process = subprocess.Popen(
            [micropython, "-c", search + self._SERVER], cwd=folder, text=True,
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
        )  # fmt: skip

    def run(self, source: str, packets: Iterable[bytes] = ()) -> str:
        assert self.process.stdin and self.process.stdout
        print(repr(source), file=self.process.stdin, flush=True)
        printed = ""
        for line in self.process.stdout:
            if line == "\x04\n":
                return printed
            printed += line
        raise Failure(f"MicroPython stopped: {printed.strip()}")


class Unix(Rig):
    def __init__(self) -> None:
        self._interpreter = interpreter.find()
        if self._interpreter is interpreter.CPYTHON:
            raise Failure("no MicroPython with viper runs here either; put one on PATH")
        self.description = f"the unix port ({self._interpreter}) on this computer"

    @contextlib.contextmanager
    def open(self, config: Config, files: Files | None = None) -> Iterator[Session]:
        own = {f"lib/bench/{path.name}": path.read_bytes() for path in _ONBOARD.glob("*.py")}
        own[bundle.BOARD_FILE] = json.dumps(config).encode()
        own["pictures.bin"] = setups.pictures_file(config)
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "lib/bench").mkdir(parents=True)
            for name, content in (own | (files or {})).items():
                Path(folder, name).write_bytes(content)
            session = _UnixSession(self._interpreter.path, folder)
            with session.process:
                yield session
