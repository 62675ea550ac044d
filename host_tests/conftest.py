import pytest

from backlit_tools import compat
from backlit_tools.virtual import host
from backlit_tools.virtual.circuit import Circuit

# Test modules import `machine` and the library at the top, before any fixture runs.
compat.install()
host.attach(Circuit())


@pytest.fixture
def circuit():
    """Bare wires, with `machine` and `time` attached as on an RP2040."""
    circuit = Circuit()
    host.attach(circuit)
    return circuit
