"""What the tests on the emulated RP2040 share.

from rigs.emulated import boot, needs_emulator

pytestmark = needs_emulator

def test_something():
    with boot(circuit, {"main.py": b"..."}) as pico:  # see backlit_tools.virtual.emulator
        assert pico.exec("print(1)") == "1\\n"
"""

import subprocess
import sys
import time

import pytest

from backlit_tools.errors import Failure
from backlit_tools.virtual.circuit import Circuit

try:
    from backlit_tools.virtual import emulator

    emulator.find_image()
    _missing = ""
except Failure as failure:
    _missing = str(failure)

needs_emulator = [pytest.mark.emulator, pytest.mark.skipif(bool(_missing), reason=_missing)]

# The command itself, with time-outs that leave room for an emulator on a loaded machine.
DEPLOY = """
import sys
from backlit_tools import cli
from backlit_tools.link import connection
connection._ENTRY_S, connection._ANSWER_S = (300,), 300
sys.exit(cli.main(["deploy", *sys.argv[1:]]))
"""


def boot(circuit=None, files=None, library=True, image=None):
    """An EmulatedPico to enter, with the compiled library in /lib unless told otherwise."""
    preloaded = emulator.library_files() if library else {}
    return emulator.EmulatedPico(circuit or Circuit(), preloaded | (files or {}), image=image)


def mpremote(pico, *arguments, cwd=None):
    """Run the real mpremote against the board, and return what it printed."""
    command = [sys.executable, "-m", "mpremote", "connect", pico.port, *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=600, cwd=cwd)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def deploy(pico, *arguments):
    command = [sys.executable, "-c", DEPLOY, *arguments, "--port", pico.port]
    result = subprocess.run(command, capture_output=True, text=True, timeout=1800)
    assert result.returncode == 0, result.stdout + result.stderr
    return result


def wait_until(pico, condition, seconds=5):
    """Run until `condition()`, which may read the twins, holds. `seconds` is emulated time."""
    end_ns = pico.now_ns + seconds * 1e9
    while True:
        with pico.lock:
            if condition():
                return
        pico.check()
        assert pico.now_ns < end_ns, f"still waiting; the board printed {pico.console[-2000:]!r}"
        time.sleep(0.01)


def record_edges(circuit, pin):
    """A list that grows by (time in ns, level) at each edge of a pin."""
    edges = []
    circuit.watch(pin, lambda level: edges.append((circuit.now_ns, level)))
    return edges
