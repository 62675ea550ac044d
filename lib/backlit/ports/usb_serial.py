"""A second USB serial port, read in large transfers, on rp2 and the ESP32-S2 and S3.

The host fills one buffer while the other is read. A transfer ends only at a short packet or a full
buffer, and cannot be called off. So when a sender stops on a multiple of 64 bytes, its packets are
taken from the transfer while that is still open.

On rp2 from MicroPython 1.29, a packet that comes on the heels of a short one is kept, and put at
the start of the next transfer. If it is short too, it does not end that transfer, and all the later
packets lie that much further on. This is the transfer's skew.
"""

import struct
import sys
from time import ticks_diff, ticks_us

import machine
import micropython
from machine import USBDevice
from micropython import const

from backlit.kernels.streams import copy_bytes
from backlit.kernels.usb import arrived_bytes, mark_packets

if False:  # for the type checker
    from typing import Any

_ASKED_BYTES = const(2048)
TRANSFER_BYTES = const(_ASKED_BYTES + 64)  # the last packet of a skewed one is stored whole
_RP2_BUFFER_CONTROLS = 0x50100080  # IN and OUT for each endpoint, on RP2040 and RP2350
_UNFINISHED = const(-1)
_LOOK_US = const(500)  # between looks at an open transfer
_FLOWING_BYTES = const(128)  # with more from one look to the next, it will soon end by itself
_REPLIES = const(4)  # kept for a host that does not read

_port: "UsbSerial | None" = None

_NAME = "backlit frames"  # by which the tools know the port, where a host shows it
_PACKET_BYTES = const(64)
_IN = const(0x80)  # in an endpoint's address: towards the host

_SETUP_STAGE = const(1)
_TO_ENDPOINT = const(2)
_CLEAR_FEATURE = const(1)
_TYPE_MASK = const(0x60)
_CLASS_TYPE = const(0x20)
_SET_LINE_CODING = const(0x20)
_GET_LINE_CODING = const(0x21)
_SET_CONTROL_LINE_STATE = const(0x22)


def port() -> "UsbSerial":
    """The one port. Once opened it stays until a reset, since to remove it cuts the REPL off."""
    global _port
    if _port is None:
        _port = UsbSerial(USBDevice())
    return _port


class UsbSerial:
    def __init__(self, device: "Any") -> None:
        if device.active():
            raise OSError("another program has set USB up")
        self._device, self._cdc = device, _Cdc(device.BUILTIN_DEFAULT)
        self._submit_xfer, self._endpoint = device.submit_xfer, self._cdc.endpoint
        self.buffers = bytearray(TRANSFER_BYTES), bytearray(TRANSFER_BYTES)
        for buffer in self.buffers:
            mark_packets(buffer, _ASKED_BYTES)
        self._asked = [memoryview(buffer)[:_ASKED_BYTES] for buffer in self.buffers]
        self._is_rp2 = sys.platform == "rp2"
        self._first = self.buffers[0][:_PACKET_BYTES]
        self._blank = bytes(self._first)  # `startswith` takes no bytearray
        self._skews = [0, 0]  # how far each buffer's packets end from the marks that they overwrite
        self._ends = [_UNFINISHED, _UNFINISHED]  # the bytes that each buffer's transfer brought
        self.index = self._filling = 0  # the buffer being read, and the host's
        self.start = self._seen = 0  # bytes of the one being read: consumed, and seen to be in
        self._looked_us = ticks_us()
        self._replies: list[bytes] = []
        self.receiving = False  # the host has a buffer to fill, and is not kept waiting
        self._is_open = self._configured = self._sending = self._due = False
        self._submit = self._submit_waiting  # bound once, since that allocates

    def open(self) -> None:
        """The first time, the board leaves the bus and comes back with both ports."""
        device = self._device
        if device.active():
            while self._ends[self.index] >= 0:  # what came while it was closed is stale
                self._next_buffer()
            self.start = self._arrived_bytes(self.index)
        else:
            device.builtin_driver = builtin = device.BUILTIN_DEFAULT
            device.config(
                builtin.desc_dev, self._cdc.configuration(), self._cdc.strings,
                open_itf_cb=self._on_configured, reset_cb=self._on_bus_reset,
                control_xfer_cb=self._on_request, xfer_cb=self._on_transfer,
            )  # fmt: skip
            device.active(True)
        self._is_open = True
        self._submit_soon()

    def close(self) -> None:
        """The host keeps the port, and is made to wait."""
        self._is_open = False

    def peek(self) -> int:
        """How many bytes wait in `buffers[index]`, from `start`. They stay until consumed."""
        end = self._ends[self.index]
        if end < 0:
            return 0 if 0 <= ticks_diff(ticks_us(), self._looked_us) < _LOOK_US else self._look()
        if end > self.start:
            return end - self.start
        self._next_buffer()  # an empty packet ended it, or it failed
        return 0

    def consume(self, count: int) -> None:
        self.start += count
        if 0 <= self._ends[self.index] <= self.start:
            self._next_buffer()

    def has_more(self) -> bool:
        """Whether bytes have come that `peek` has yet to give."""
        return self._arrived_bytes(self.index) > self.start or self._ends[self.index] >= 0

    def write(self, data: bytes) -> None:
        """Never waits. Without a host, or with one that does not read, the data is lost."""
        if self._is_open and self._configured and len(self._replies) < _REPLIES:
            self._replies.append(data)
            if not len(data) % _PACKET_BYTES:
                self._replies.append(b"")  # or the host would wait for more
            self._submit_soon()

    def _arrived_bytes(self, index: int) -> int:
        return self._skews[index] + arrived_bytes(self.buffers[index], _ASKED_BYTES)

    def _next_buffer(self) -> None:
        index = self.index
        mark_packets(self.buffers[index], _ASKED_BYTES)
        self._skews[index] = 0
        self._ends[index] = _UNFINISHED
        self.index = index ^ 1
        self.start = self._seen = 0
        if not self.receiving:
            self._submit_soon()

    def _look(self) -> int:
        """Only what the last look saw is sure to be whole packets: a short one would have ended
        the transfer by now.
        """
        if self._due:
            self._submit_soon()
        end, self._seen = self._seen, self._arrived_bytes(self.index)
        self._looked_us = ticks_us()
        return 0 if end <= self.start or self._seen - end > _FLOWING_BYTES else end - self.start

    def _submit_soon(self) -> None:
        # Scheduled, so that no bus reset is handled between the checks and the transfer's start.
        self._due = True
        try:
            micropython.schedule(self._submit, None)
        except RuntimeError:  # its queue is full, so the next look tries again
            pass

    # The rest run as callbacks, between any two lines of the above.

    def _submit_waiting(self, _: None) -> None:
        self._due = False
        if self._configured and self._is_open:
            filling = self._filling
            if not self.receiving and self._ends[filling] < 0:
                self.receiving = self._submit_xfer(self._endpoint, self._asked[filling])
                if not self.buffers[filling].startswith(self._blank) and self._is_rp2:
                    self._skews[filling] = self._skew(self.buffers[filling])
            if self._replies and not self._sending:
                self._sending = self._submit_xfer(_IN | self._endpoint, self._replies[0])

    def _skew(self, buffer: bytearray) -> int:
        first, count = self._first, _PACKET_BYTES
        copy_bytes(first, buffer, 0, 0, count)  # before the next packet adds to it
        while count and first[count - 1] == self._blank[count - 1]:
            count -= 1
        return count if count <= _PACKET_BYTES - 4 else count - _PACKET_BYTES  # it reaches the mark

    def _on_request(self, stage: int, request: memoryview) -> "bytearray | bool":
        if self._is_rp2 and self._has_dropped(_halt_cleared(stage, request)):
            # TinyUSB holds the endpoint for that transfer until the bus is reset.
            self._configured = False
            self._device.active(False)
            self._device.active(True)
        return self._cdc.answer(stage, request)

    def _has_dropped(self, endpoint: int) -> bool:
        """Whether a transfer is open there, and the hardware has no buffer for it."""
        if endpoint & ~_IN != self._endpoint:
            return False
        is_open, offset = (self._sending, 0) if endpoint & _IN else (self.receiving, 4)
        return is_open and not machine.mem32[_RP2_BUFFER_CONTROLS + 8 * self._endpoint + offset]

    def _on_transfer(self, endpoint: int, result: int, count: int) -> None:
        if endpoint & _IN:
            self._replies.pop(0)
            self._sending = False
        else:  # whatever a failed one brought is for the parser to judge
            self._ends[self._filling] = count
            self._filling ^= 1
            self.receiving = False
        self._submit(None)

    def _on_configured(self, _descriptors: memoryview) -> None:
        self._configured = True
        self._submit_soon()

    def _on_bus_reset(self) -> None:
        self._configured = self._sending = False
        self._replies.clear()
        if self.receiving:
            self._on_transfer(self._endpoint, 0, self._arrived_bytes(self._filling))


def _halt_cleared(stage: int, request: memoryview) -> int:
    """The endpoint whose halt this request has cleared, or 0."""
    clears = stage == _SETUP_STAGE and request[0] == _TO_ENDPOINT and request[1] == _CLEAR_FEATURE
    return request[4] if clears else 0


class _Cdc:
    """What makes a USB interface a serial port to a host: CDC's descriptors and requests.

    The port comes after those of `builtin`, which is MicroPython's own USB driver.
    """

    def __init__(self, builtin: "Any") -> None:
        self._builtin = builtin
        self.endpoint = builtin.ep_max + 1  # for data, both ways
        self.strings = [None] * builtin.str_max + [_NAME]  # None leaves MicroPython's
        self._line_coding = bytearray(struct.pack("<IBBB", 115200, 0, 0, 8))

    def configuration(self) -> bytearray:
        builtin, endpoint = self._builtin, self.endpoint
        control, data = builtin.itf_max, builtin.itf_max + 1
        whole = bytearray(builtin.desc_cfg)
        for descriptor in (
            (11, control, 2, 2, 2, 0, 0),  # association, without which Windows binds no driver
            (4, control, 0, 1, 2, 2, 0, builtin.str_max),  # interface: ACM, with no AT commands
            (36, 0, 0x20, 1),  # CDC 1.20
            (36, 1, 0, data),  # no call management
            (36, 2, 2),  # takes line coding and control lines
            (36, 6, control, data),  # union
            (5, _IN | builtin.ep_max, 3, 8, 0, 16),  # notifications: never sent, but Linux insists
            (4, data, 0, 2, 10, 0, 0, 0),  # interface: data
            (5, endpoint, 2, _PACKET_BYTES, 0, 0),  # bulk
            (5, _IN | endpoint, 2, _PACKET_BYTES, 0, 0),
        ):
            whole.extend(bytes((1 + len(descriptor),) + descriptor))
        struct.pack_into("<HB", whole, 2, len(whole), data + 1)
        return whole

    def answer(self, stage: int, request: memoryview) -> "bytearray | bool":
        """The buffer for a request's data, or whether to accept it. The baud rate is only kept."""
        if stage != _SETUP_STAGE:
            return True
        if request[0] & _TYPE_MASK != _CLASS_TYPE:
            return False  # TinyUSB then answers a standard request itself
        if request[1] == _SET_LINE_CODING or request[1] == _GET_LINE_CODING:
            return self._line_coding
        return request[1] == _SET_CONTROL_LINE_STATE
