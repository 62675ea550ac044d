"""Stand-ins for a controller's ports."""

import os
import socket
import tty

import pytest


@pytest.fixture
def udp():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        listener.settimeout(20)
        yield listener, f"ddp://127.0.0.1:{listener.getsockname()[1]}"


@pytest.fixture
def pty():
    controller, port = os.openpty()
    yield controller, os.ttyname(port)
    os.close(controller)
    os.close(port)


@pytest.fixture
def raw_pty(pty):
    tty.setraw(pty[0])
    return pty
