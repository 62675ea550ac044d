"""The controller's inputs in this process, with a bare buffer for a panel and virtual time."""

import select
import socket
import time
from types import SimpleNamespace

from backlit_controller.inputs import Inputs
from backlit_controller.status import Status
from backlit_tools.virtual import host
from backlit_tools.virtual.circuit import Circuit
from backlit_tools.virtual.onboard import link

DDP = {"ddp": {"port": 0}}
E131 = {"e131": {"port": 0, "universe": 1, "slots": 510}}
ARTNET = {"artnet": {"port": 0, "universe": 0, "slots": 510}}


class Rig:
    def __init__(self, inputs, pixels=4, depth=1):
        host.attach(Circuit())
        self._board_end, self.line = socket.socketpair()
        self._board_end.setblocking(False)
        self.line.setblocking(False)
        link.serial_fd = self._board_end.fileno()
        self._buffer = bytearray(pixels * depth)
        panel = SimpleNamespace(buffer=memoryview(self._buffer), width=pixels, height=1)
        panel.packer = SimpleNamespace(pixel_levels=None)
        self.status, self.answer = Status(), lambda ask: {"got": ask}
        config = {"name": "Wall é", "inputs": inputs}
        self.inputs = Inputs(config, panel, self.status, lambda ask: self.answer(ask))
        self.first_source, self.console = self.inputs.sources[0], self.inputs.sources[-1].console
        self.udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.udp.bind(("127.0.0.1", 0))
        self.udp.settimeout(10)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.inputs.close()
        link.serial_fd = None
        for end in (self._board_end, self.line, self.udp):
            end.close()

    @property
    def light(self):
        return bytes(self._buffer)

    @property
    def counts(self):
        return self.status.received, self.status.dropped, self.status.bad

    @property
    def traces(self):
        """The last input and value of each cause."""
        return {
            cause: (name, value) for cause, (_, name, value, _) in self.status.not_shown.items()
        }

    def write(self, data):
        self.line.sendall(data)
        return self.inputs.poll()

    def send(self, name, *packets):
        """Datagrams to one input, each taken in before the next. True if any gave a frame."""
        fresh = False
        for packet in packets:
            self.udp.sendto(packet, ("127.0.0.1", self.status.ports[name]))
            listeners = self.first_source.listeners
            assert select.select([listener.udp for listener in listeners], [], [], 10)[0]
            fresh |= self.inputs.poll()
        return fresh

    def wait(self, ms):
        fresh = False
        for _ in range(ms // 10):
            time.sleep_ms(10)
            fresh |= self.inputs.poll()
        return fresh
