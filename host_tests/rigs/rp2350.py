"""A Pico 2 on npm's rp2350js, with a circuit on its outputs and SPI buses. Enough for a smoke test.

It runs only within `run_until`. No reset works, and the circuit cannot drive an input.
"""

import json
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from backlit_tools.deploy.firmware import read_image

_PACKAGE = Path(__file__).parents[2] / ".venv" / "rp2350js" / "node_modules" / "rp2350js"
_PACKET_BYTES = 64

needs_rp2350js = pytest.mark.skipif(
    not (shutil.which("node") and _PACKAGE.is_dir()),
    reason="needs Node.js, and rp2350js, which `make test-ports` installs with npm",
)


class Pico2:
    def __init__(self, image, circuit, make_files):
        """`make_files` gets mpy-cross's name for the image's architecture."""
        from backlit_tools.virtual.rp2040 import flash

        self.console, self._unsent, self._circuit = "", b"", circuit
        core, arch = ("riscv", "rv32imc") if "RISCV" in image.name else ("arm", "armv6m")
        self._folder = tempfile.TemporaryDirectory()
        flash_file = Path(self._folder.name, "flash")
        flash_file.write_bytes(flash.contents(read_image(image), make_files(arch)))
        command = ["node", Path(__file__).with_suffix(".js"), _PACKAGE, core, flash_file]
        self._node = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._node.kill()
        self._node.communicate()
        self._folder.cleanup()

    def write(self, data):
        self._unsent += data

    def run_until(self, condition, seconds):
        """`seconds` is emulated time."""
        end_ns = self._circuit.now_ns + seconds * 1e9
        while not condition():
            assert self._circuit.now_ns < end_ns, f"still waiting; it printed {self.console!r}"
            while self._serve_event() != "console":
                pass

    def _serve_event(self):
        line = self._node.stdout.readline()
        assert line, f"the emulator stopped; the board printed {self.console!r}"
        now_ns, kind, *details = json.loads(line)
        self._circuit.advance_to(now_ns)
        answer = b""
        if kind == "pin":
            self._circuit.drive(*details)
        elif kind == "spi":
            bus, byte, hz = details
            answer = self._circuit.spi_exchange(bus, bytes([byte]), hz)
        else:
            self.console += bytes.fromhex(details[0]).decode(errors="replace").replace("\r", "")
            answer, self._unsent = self._unsent[:_PACKET_BYTES], self._unsent[_PACKET_BYTES:]
        print(answer.hex(), file=self._node.stdin, flush=True)
        return kind
