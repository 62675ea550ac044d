import gc
import os
import signal

# Before numpy loads: its threads would fight the other test processes for the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest

from backlit_tools import compat
from backlit_tools.virtual import host
from backlit_tools.virtual.circuit import Circuit

# Test modules import `machine` and the library at the top, before any fixture runs.
compat.install()
host.attach(Circuit())

# A script's `&` starts a job with Ctrl-C ignored, and every process of a test would inherit that.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_finish():
    gc.freeze()  # the firmware collects often, and would walk through all of pytest each time


@pytest.fixture
def circuit():
    """Bare wires, with `machine` and `time` attached as on an RP2040."""
    circuit = Circuit()
    host.attach(circuit)
    return circuit
