"""The controller's inputs in this process, with a bare buffer for a panel and virtual time."""

import select
import socket
import time

from backlit_tools.virtual import host
from backlit_tools.virtual.circuit import Circuit
from backlit_tools.virtual.onboard import link

DDP = {"ddp": {"port": 0}}
E131 = {"e131": {"port": 0, "universe": 1, "slots": 510}}
ARTNET = {"artnet": {"port": 0, "universe": 0, "slots": 510}}
# As source, since tests also run it on MicroPython and on the emulated Pico.
BARE_HOST = """
from backlit_controller.arbiter import Arbiter
from backlit_controller.host import Host

def bare_host(wanted, width, height=1, depth=1, answer=None):
    class Panel:
        class packer:
            pixel_levels = None
    Panel.buffer = memoryview(bytearray(width * height * depth))
    Panel.width, Panel.height = width, height
    host = Host({"name": "Wall é", "inputs": dict({"serial": False}, **wanted)})
    host.frames, host.buffer = Arbiter(Panel, host.status, answer), Panel.buffer
    host.window = None
    host.start_features()
    return host
"""
exec(BARE_HOST)


class Rig:
    def __init__(self, inputs, pixels=4, depth=1):
        host.attach(Circuit())
        self._board_end, self.line = socket.socketpair()
        self._board_end.setblocking(False)
        self.line.setblocking(False)
        link.serial_fd = self._board_end.fileno()
        self.answer = lambda ask: {"got": ask}
        self.host = bare_host(inputs, pixels, 1, depth, lambda ask: self.answer(ask))  # noqa: F821
        self.status, self.inputs, self._buffer = (
            self.host.status,
            self.host.frames,
            self.host.buffer,
        )
        sources = self.inputs.sources
        self.console = next(each.console for each in sources if hasattr(each, "console"))
        others = [each for each in sources if not hasattr(each, "console")]
        self.first_source = (others + sources)[0]
        self.udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.udp.bind(("127.0.0.1", 0))
        self.udp.settimeout(10)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.host.close()
        link.serial_fd = None
        for end in (self._board_end, self.line, self.udp):
            end.close()

    @property
    def light(self):
        return bytes(self._buffer)

    @property
    def problem(self):
        return self.report()["problem"]

    def report(self):
        status = {"problem": self.status.problem(None), "address": None}
        for part in self.host.parts:
            getattr(part, "report", len)(status)
        return status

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
            for chore in self.host.chores:
                chore(time.ticks_ms())
            fresh |= self.inputs.poll()
        return fresh
