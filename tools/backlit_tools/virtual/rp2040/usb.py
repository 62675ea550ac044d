"""The host's side of the board's USB cable: enumeration, and a driver for two serial ports."""

import struct
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from typing import Any, NamedTuple

from rp2040py.peripherals import usb as registers

_BYTE_US = 0.8  # full speed carries 19 packets of 64 bytes in a millisecond
_REQUEST_GAP_NS = 20_000
_STALL = 1 << 11  # in an endpoint's buffer control
_IN = 0x80

_DEVICE, _CONFIGURATION, _STRING, _INTERFACE, _ENDPOINT = range(1, 6)
_CDC_CONTROL, _CDC_DATA = 2, 10
_SET_ADDRESS, _GET_DESCRIPTOR, _SET_CONFIGURATION = 5, 6, 9
_TO_CLASS, _SET_LINE_CODING, _SET_CONTROL_LINE_STATE = 0x21, 0x20, 0x22
_DTR_AND_RTS = 3
_LINE_CODING = struct.pack("<IBBB", 9600, 0, 0, 8)


class Request(NamedTuple):
    kind: int
    code: int
    value: int = 0
    target: int = 0
    data: bytes = b""  # to send
    length: int = 0  # to fetch


Script = Generator[Request, bytes | None, None]  # is sent each answer, or None for a stall


def _descriptor(kind: int, index: int, length: int) -> Request:
    return Request(_IN, _GET_DESCRIPTOR, kind << 8 | index, length=length)


def _split(descriptors: bytes) -> Iterator[bytes]:
    while descriptors:
        yield descriptors[: descriptors[0]]
        descriptors = descriptors[descriptors[0] :]


class SerialPort:
    """A write ends in a short packet only if its length has one: no empty packet is added."""

    def __init__(self, host: "UsbHost", controller: Any) -> None:
        self._host, self._controller = host, controller
        self._received = bytearray()
        self._writes: deque[bytearray] = deque()
        self.forget()

    def forget(self) -> None:
        self.present = self.is_open = False
        self.reading = True
        self.name = ""
        self.interface = self.in_endpoint = self.out_endpoint = -1
        self.room = 0  # bytes that the board will take in its next packet
        self.offered: int | None = None  # its buffer control, while it waits to be read
        self._writes.clear()

    @property
    def unsent_bytes(self) -> int:
        return sum(map(len, self._writes))

    def send(self, data: bytes) -> None:
        if data:
            self._writes.append(bytearray(data))
        if self.room and self._writes and self.present:
            write = self._writes[0]
            packet, write[: self.room], self.room = write[: self.room], b"", 0
            if not write:
                self._writes.popleft()
            delay_us = 5 + len(packet) * _BYTE_US
            self._controller.endpoint_read_done(self.out_endpoint, packet, delay_us)

    def send_every(self, period_ns: float, writes: Iterable[bytes]) -> None:
        """Make the writes at a steady rate, by the board's own time."""
        waiting = iter(writes)

        def send_next() -> None:
            if (data := next(waiting, None)) is not None:
                alarm.schedule(period_ns)
                self.send(data)

        alarm = self._controller.rp2040.clock.create_alarm(send_next)
        send_next()

    def receive(self, data: bytes) -> None:
        self._received += data

    def take(self) -> bytes:
        data, self._received = bytes(self._received), bytearray()
        return data

    def set_open(self, is_open: bool) -> None:
        if is_open != self.is_open:
            self._host.run(self.tell_open(is_open))
            self.is_open = is_open

    def set_reading(self, reading: bool) -> None:
        self.reading = reading
        if reading and self.offered is not None:
            control, self.offered = self.offered, None
            self._controller.dpram_updated(_in_buffer_control(self.in_endpoint), control)

    def tell_open(self, is_open: bool) -> Script:
        requests = [Request(_TO_CLASS, _SET_LINE_CODING, 0, self.interface, _LINE_CODING)] * is_open
        lines = _DTR_AND_RTS * is_open
        requests.append(Request(_TO_CLASS, _SET_CONTROL_LINE_STATE, lines, self.interface))
        for request in requests:
            if (yield request) is None:
                raise RuntimeError(f"the board refused {request}")


def _in_buffer_control(endpoint: int) -> int:
    return registers.EP0_IN_BUFFER_CONTROL + 8 * endpoint


class UsbHost:
    """Enumerates the board whenever it raises its pull-up. The first port is held open."""

    def __init__(self, mcu: Any) -> None:
        self._controller = controller = mcu.usb_ctrl
        self.ports = SerialPort(self, controller), SerialPort(self, controller)
        self.configuration = b""  # its descriptors
        self.departures = 0
        self._pulled_up = False
        self._scripts: deque[Script] = deque()
        self._request: Request | None = None
        self._answer: bytes | None = None
        self._step = mcu.clock.create_alarm(self._on_step)
        controller.on_reset_received = lambda: self.run(self._enumerate())
        controller.on_endpoint_read = self._on_room
        controller.on_endpoint_write = self._on_data
        # rp2040py has no hooks for the pull-up or a stall, and reads all that the board offers.
        self._write_control, controller._handle_sie_ctrl_write = (
            controller._handle_sie_ctrl_write, self._on_control_write,
        )  # fmt: skip
        self._start_buffer, controller.dpram_updated = controller.dpram_updated, self._on_buffer

    @property
    def connected(self) -> bool:
        return self.ports[0].present

    def plug(self) -> None:
        self._pulled_up = True
        self._controller.reset_device()

    def unplug(self) -> None:
        controller = self._controller
        self._pulled_up, self._request = False, None
        self.departures += 1
        self._scripts.clear()
        self._step.cancel()
        controller.reset_alarm.cancel()
        for on_its_way in controller.endpoint_read_alarms:
            on_its_way.buffers.clear()
        for port in self.ports:
            port.forget()

    def run(self, script: Script) -> None:
        """Make its control requests, after those of earlier scripts."""
        self._scripts.append(script)
        if len(self._scripts) == 1:
            self._answer = None
            self._step.schedule(_REQUEST_GAP_NS)

    def _enumerate(self) -> Script:
        yield _descriptor(_DEVICE, 0, 64)
        yield Request(0, _SET_ADDRESS, 1)
        head = yield _descriptor(_CONFIGURATION, 0, 9)
        assert head
        whole = yield _descriptor(_CONFIGURATION, 0, int.from_bytes(head[2:4], "little"))
        assert whole
        self.configuration = whole
        found = self._bind(whole)
        for port, string in found:
            text = (yield _descriptor(_STRING, string, 255)) if string else None
            port.name = (text or b"")[2:].decode("utf-16-le")
        yield Request(0, _SET_CONFIGURATION, 1)
        yield from self.ports[0].tell_open(True)
        for port, _ in found:
            port.present = True
            port.send(b"")

    def _bind(self, configuration: bytes) -> list[tuple[SerialPort, int]]:
        """The ports that it describes, and the numbers of their names."""
        found: list[tuple[SerialPort, int]] = []
        carries_data = False
        for descriptor in _split(configuration):
            if descriptor[1] == _INTERFACE:
                carries_data = descriptor[5] == _CDC_DATA
                if descriptor[5] == _CDC_CONTROL:
                    if len(found) == len(self.ports):
                        break
                    found.append((self.ports[len(found)], descriptor[8]))
                    found[-1][0].interface = descriptor[2]
            elif descriptor[1] == _ENDPOINT and carries_data:
                if descriptor[2] & _IN:
                    found[-1][0].in_endpoint = descriptor[2] & ~_IN
                else:
                    found[-1][0].out_endpoint = descriptor[2]
        return found

    def _on_step(self) -> None:
        while self._scripts:
            answer, self._answer = self._answer, None
            try:
                self._request = request = self._scripts[0].send(answer)
            except StopIteration:
                self._scripts.popleft()
            else:
                self._answer = b""
                length = request.length or len(request.data)
                self._controller.send_setup_packet(struct.pack("<BBHHH", *request[:4], length))
                return

    def _end_request(self) -> None:
        self._request = None
        self._step.schedule(_REQUEST_GAP_NS)

    def _on_control_write(self, value: int) -> None:
        self._write_control(value)
        if bool(value & registers.SIE_CTRL_PULLUP_EN) != self._pulled_up:
            (self.unplug if self._pulled_up else self.plug)()

    def _on_buffer(self, offset: int, value: int) -> None:
        if offset == registers.EP0_IN_BUFFER_CONTROL and value & _STALL and self._request:
            self._answer = None
            self._end_request()
        port = self.ports[1]
        if not port.reading and offset == _in_buffer_control(port.in_endpoint):
            port.offered = value if value & registers.USB_BUF_CTRL_AVAILABLE else None
        else:
            self._start_buffer(offset, value)

    def _on_room(self, endpoint: int, size: int) -> None:
        if endpoint == 0 and (request := self._request):
            self._controller.endpoint_read_done(0, request.data)
            if request.length:  # this was its status stage
                self._end_request()
        for port in self.ports:
            if endpoint == port.out_endpoint:
                port.room = size
                port.send(b"")

    def _on_data(self, endpoint: int, data: bytes) -> None:
        if endpoint == 0 and self._answer is not None:
            self._answer += data
            if self._request and not self._request.length:  # its status stage
                self._end_request()
        for port in self.ports:
            if endpoint == port.in_endpoint:
                port.receive(data)
