"""A second USB serial port, for frames at full speed.

A write that is exactly one TPM2 packet, in the panel's own format, is shown from where USB put it.
Anything else is copied out and goes through the parser.
"""

import struct
import sys
from time import ticks_diff, ticks_ms

from micropython import const

from backlit.checks import refuse
from backlit.kernels.streams import copy_bytes
from backlit.streams import PRIORITY
from backlit.streams.serial import SerialParser
from backlit_controller.features.serial import NO_SECOND_PORT, SerialSource

if False:  # for the type checker
    from backlit.panel import Panel
    from backlit.streams import Frame
    from backlit_controller.arbiter import Arbiter
    from backlit_controller.protocols import Checks, Host, Part, Section, SizeOf

_HEADER_BYTES = const(4)
_END = const(0x36)
_BUDGET_MS = const(4)  # for one poll, so that a flood leaves time for the rest
_MOST_BEHIND = const(4)  # brisk frames in a row. Any more, and a faster sender's would pile up
_TRANSFERS_BYTES = const(3 * 2048)  # the port's two, and the parser's one


def check(config: "Section", checks: "Checks") -> None:
    if config["inputs"]["usb"] is not True:
        refuse("inputs.usb", config["inputs"]["usb"], "true or false")


def imports(config: "Section") -> "list[str]":
    return ["backlit.ports.usb_serial"]


def heap_bytes(config: "Section", panel: "Panel", size_of: "SizeOf") -> int:
    return len(panel.buffer) + _TRANSFERS_BYTES


def start(host: "Host") -> "list[Part]":
    import machine

    if not hasattr(machine, "USBDevice"):
        cause = "this MicroPython has no machine.USBDevice"
    elif sys.platform == "esp32" and sys.implementation.version[:2] < (1, 27):
        cause = "before MicroPython 1.27, an ESP32 that adds one loses USB at a soft reset"
    else:
        try:
            is_brisk = host.window is not None and host.window.is_brisk
            return [UsbSource(host.frames, _MOST_BEHIND * is_brisk)]
        except (ImportError, OSError, ValueError) as error:
            cause = str(error)
    host.status.problems["usb"] = "%s: %s" % (NO_SECOND_PORT, cause)
    return []


class UsbSource(SerialSource):
    """It is its own line, so that the parser gets only what cannot be shown in place."""

    def __init__(self, arbiter: "Arbiter", most_behind: int) -> None:
        """`most_behind` frames in a row are shown although the next is already in."""
        from backlit.ports.usb_serial import TRANSFER_BYTES, port

        self._port = usb = port()
        super().__init__(self, arbiter, None)
        frame = arbiter.new_frame()
        self._parser = SerialParser(frame, self, TRANSFER_BYTES)
        self._header = struct.pack(">BBH", 0xC9, 0xDA, len(frame.buffer) & 0xFFFF)
        self._end = _HEADER_BYTES + len(frame.buffer)
        fits = self._end < TRANSFER_BYTES
        self._frames = [self._frame_in(buffer) for buffer in usb.buffers] if fits else []
        self._unparsed = self._behind = 0
        self._most_behind = most_behind
        # Found on a class, each would take as long as a short function does.
        self._parse, self._show = super().poll, self._show_in_place
        self._peek, self._consume = usb.peek, usb.consume
        self._claim, self._finish = arbiter.claim, arbiter.finish
        usb.open()  # last, so that a failure above leaves the board on the bus as it was

    def poll(self) -> None:
        count = self._peek()
        if not count:
            if self._in_burst and not self._port.has_more():  # it may be the loop that paused
                self._parse()  # which notices silence
            return
        start_ms = ticks_ms()
        while count:
            # Asked first: a frame that ends meanwhile is only early, and waits for the next pulse.
            self._behind = behind = 0 if self._port.receiving else self._behind + 1
            if count != self._end + 1 or not self._show():
                self._unparsed = count
                self._parse()
            elif behind <= self._most_behind:
                behind = 0
            self._consume(count)
            if not behind or ticks_diff(ticks_ms(), start_ms) >= _BUDGET_MS:
                return
            count = self._peek()

    def readinto(self, view: memoryview, count: int) -> int:
        """All that `poll` has found, which the parser's inbox is large enough for."""
        usb, count = self._port, self._unparsed
        self._unparsed = 0
        copy_bytes(view, usb.buffers[usb.index], 0, usb.start, count)
        return count

    def write(self, data: bytes) -> None:
        self._port.write(data)

    def close(self) -> None:
        self._port.close()

    def _frame_in(self, buffer: bytearray) -> "Frame":
        frame = self._arbiter.new_frame()
        frame.buffer = memoryview(buffer)[_HEADER_BYTES : self._end]  # type: ignore[assignment]
        return frame

    def _show_in_place(self) -> bool:
        usb = self._port
        packet = usb.buffers[usb.index]
        if usb.start or packet[self._end] != _END or not packet.startswith(self._header):
            return False
        if self._in_burst:  # chance could not look like this: any packet under way was cut off
            self._on_silence(0)
        if self._claim("tpm2", self, PRIORITY):
            self._finish("tpm2", self._frames[usb.index])
        else:
            self._arbiter.outranked()
        return True
