"""Every input that the board file asks for, and the choice between their senders."""

import time

from micropython import const

from backlit.ports.console import Console
from backlit.streams.frame import KEPT, REFUSED, TAKEN, Frame
from backlit.streams.serial import CHUNK_BYTES
from backlit_controller.serial_input import SerialInput

if False:  # for the type checker
    from typing import Any, Callable  # noqa: UP035

_SENDER_TIMEOUT_MS = const(2500)  # E1.31's figure, used for all
_COUNTER_MASK = const(0x1FFFFFFF)  # beyond it a count would live on the heap


class _Slices:
    def __getitem__(self, index: slice) -> slice:
        return index


_ALL = _Slices()[:]  # writing [:] in place allocates before MicroPython 1.26


class Inputs:
    """`received` counts good frames, `dropped` those of them that never reached the frame loop."""

    def __init__(self, config: "Any", panel: "Any", command: "Callable[[Any], Any]") -> None:
        self.source: str | None = None
        self.problem: str | None = None
        self.address: str | None = None  # on the network
        self.received = self.dropped = self.bad = 0
        self.ports: dict[str, int] = {}
        self.command = command
        self._buffer = panel.buffer
        self._fresh = False
        self._asleep = False  # the console is the only input, and it is quiet
        self._sender: object = None
        self._priority, self._heard_ms = 0, time.ticks_ms()
        self._pollers: list[Any] = []
        self._closers: list[Any] = []

        wanted, pixels = config["inputs"], panel.width * panel.height
        depth = len(panel.buffer) // pixels
        serial = wanted.get("serial")
        frame = Frame(pixels, depth) if serial else None
        if isinstance(serial, dict):
            from backlit.ports.uart import Uart

            uart = Uart(serial["uart"], serial["rx"], serial["baud"], serial["tx"])
            self._pollers.append(SerialInput(uart, frame, self, False).poll)
            self._closers.append(uart.close)
            frame = None
        if wanted.get("ddp") or wanted.get("e131") or wanted.get("artnet"):
            try:
                from backlit_controller.udp_input import UdpInput

                udp = UdpInput(config, Frame(pixels, depth), self)
            except ImportError as error:
                self.problem = "network inputs are off: this board has no Wi-Fi (%s)" % error
            except (OSError, RuntimeError, ValueError) as error:
                self.problem = "network inputs are off: %s" % error
            else:
                self._pollers.append(udp.poll)
                self._closers.append(udp.close)
        # Last, so that a failure above leaves Ctrl-C working.
        self._console = Console(CHUNK_BYTES)
        try:
            self._console_input = SerialInput(self._console, frame, self, True)
            self._pollers.append(self._console_input.poll)
        except MemoryError:
            self._console.close()
            raise

    def poll(self) -> bool:
        """Take in what is waiting. True when the panel's buffer holds a new frame.

        Raises KeyboardInterrupt when the user wants the REPL.
        """
        if self._asleep:  # the usual case at a high frame rate, so it is kept short
            for _ in self._console.ready(0):
                break
            else:
                return False
        self._fresh = False
        for poll in self._pollers:
            poll()
        self._asleep = len(self._pollers) == 1 and not self._console_input.burst_bytes
        return self._fresh

    def close(self) -> None:
        if self._pollers:
            self._pollers = []
            self._console.close(self._console_input.unread)
            for close in self._closers:
                close()

    # The rest is for the inputs.

    def claim(self, sender: object, priority: int) -> int:
        """A sender keeps the panel until it falls silent, or one of higher priority comes."""
        now_ms = time.ticks_ms()
        live = 0 <= time.ticks_diff(now_ms, self._heard_ms) < _SENDER_TIMEOUT_MS
        keeps = sender == self._sender
        if live and not keeps and self._sender is not None and priority <= self._priority:
            return REFUSED
        self._sender, self._priority, self._heard_ms = sender, priority, now_ms
        return KEPT if keeps else TAKEN

    def holds(self, sender: object) -> bool:
        return sender == self._sender

    def release(self, sender: object) -> None:
        if sender == self._sender:
            self._sender = None

    def finish(self, name: str, frame: Frame) -> None:
        self._buffer[_ALL] = frame.buffer
        self.received = self.received + 1 & _COUNTER_MASK
        if self._fresh:
            self.dropped = self.dropped + 1 & _COUNTER_MASK
        self.source, self._fresh = name, True

    def outranked(self) -> None:
        self.received = self.received + 1 & _COUNTER_MASK
        self.dropped = self.dropped + 1 & _COUNTER_MASK

    def reject(self) -> None:
        self.bad = self.bad + 1 & _COUNTER_MASK
