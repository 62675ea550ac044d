"""A TV's video chip: at each of its VSYNCs it sends zone levels over SPI, changed or not.

Like a twin, it shares no code and no constant with the firmware that reads it.
"""

import functools
import math
import operator
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

_AMLOGIC = {"mode": 2, "header": "55 AA 00 14", "bits": 12, "order": "big", "full": 0xFFF}
_AMLOGIC_TAIL = bytes.fromhex("4D FF 64")
_USUAL_HZ, _FASTEST_HZ = 3_000_000, 12_000_000
_PULSE_NS = 50_000
_UNWIRED = 255  # stands for its VSYNC pin on a board that does not follow it


class Wires(Protocol):
    """What it needs of the Circuit that holds it."""

    now_ns: int

    def drive(self, pin: int, level: int | None) -> None: ...
    def wave(self, pin: int, period_ns: float | None, high_ns: float, delay_ns: float) -> None: ...
    def watch(self, pin: int, on_edge: Callable[[int], None]) -> None: ...


@dataclass
class Transfer:
    data: bytes
    bits: int
    end_ns: float


class VideoChip:
    def __init__(self, circuit: Wires, config: dict[str, Any]) -> None:
        self._circuit, self._pins = circuit, config["inputs"]["zones"]
        amlogic = self._pins["layout"] == "amlogic"
        self.layout: dict[str, Any] = dict(_AMLOGIC if amlogic else self._pins["layout"])
        self._tail = _AMLOGIC_TAIL if amlogic else b""
        self._panel, vsync = config["panel"], config.get("vsync", {})
        self.vsync_pin = vsync.get("follow", _UNWIRED)
        self.hz = vsync.get("hz", 60) if "follow" in vsync else 60
        longest = len(self.encode([0] * self._panel["width"] * self._panel["height"]))
        self.spi_hz = min(max(_USUAL_HZ, math.ceil(8 * longest * self.hz / 0.75)), _FASTEST_HZ)

        self.next_data: Callable[[], bytes | None] = lambda: None  # asked at each VSYNC
        self.on_transfer: Callable[[Transfer], None] | None = None  # for a runner that wants edges
        self.transfers: deque[Transfer] = deque(maxlen=8)  # for one that takes them whole
        self.end_ns = 0.0  # of the latest transfer
        self._running = False
        circuit.drive(self._pins["cs"], 1)
        circuit.drive(self._pins["sck"], self.layout["mode"] >> 1)
        circuit.watch(self.vsync_pin, self._on_vsync)

    def encode(self, levels: Sequence[int]) -> bytes:
        layout = self.layout
        data = bytes.fromhex(layout["header"].replace("?", "0"))
        if layout["bits"] % 8:
            bits = np.array(levels)[:, None] >> np.arange(layout["bits"])[::-1] & 1
            data += np.packbits(bits).tobytes()
        else:
            data += b"".join(each.to_bytes(layout["bits"] // 8, layout["order"]) for each in levels)
        if "check" in layout:
            fold = {"xor": operator.xor, "sum": operator.add}[layout["check"]]
            data += bytes([functools.reduce(fold, data) & 255])
        return data + self._tail

    def show(self, levels: Sequence[int]) -> None:
        data = self.encode(levels)
        self.next_data = lambda: data
        self.start()

    def show_pixels(self, pixels: bytes) -> None:
        """Send the light that these pixels would give the panel."""
        rows = np.frombuffer(pixels, np.uint8).reshape(-1, 3 if self._panel["color"] else 1)
        light = (rows.max(axis=1) / 255) ** self._panel["gamma"]
        self.show(np.rint(light * self.layout["full"]).astype(int).tolist())

    def show_ramp(self) -> None:
        zones = self._panel["width"] * self._panel["height"]
        self.show(np.linspace(self.layout["full"], 0, zones).astype(int).tolist())

    def start(self, delay_ns: float = 0) -> None:
        if not self._running:
            self._running = True
            self._circuit.wave(self.vsync_pin, 1e9 / self.hz, _PULSE_NS, delay_ns)

    def stop(self) -> None:
        self._running = False
        self._circuit.drive(self.vsync_pin, 0)

    def send(self, data: bytes, bits: int | None = None) -> None:
        """Start a transfer now, of all the data or of its first bits."""
        bits = 8 * len(data) if bits is None else bits
        self.end_ns = self._circuit.now_ns + (bits + 1) * 1e9 / self.spi_hz
        (self.on_transfer or self.transfers.append)(Transfer(data, bits, self.end_ns))

    def clock_out(self, transfer: Transfer) -> Iterator[None]:
        """Drive the pins, half a clock period further at each step."""
        drive, mode = self._circuit.drive, self.layout["mode"]
        cs, sck, mosi = self._pins["cs"], self._pins["sck"], self._pins["mosi"]
        idle, last = mode >> 1, None
        shifts_at = idle ^ mode & 1
        drive(sck, idle)
        drive(cs, 0)
        yield
        for bit in np.unpackbits(np.frombuffer(transfer.data, np.uint8))[: transfer.bits].tolist():
            drive(sck, shifts_at)
            if bit != last:
                drive(mosi, last := bit)
            yield
            drive(sck, 1 - shifts_at)
            yield
        drive(sck, idle)
        yield
        drive(cs, 1)

    def _on_vsync(self, level: int) -> None:
        if level and self._circuit.now_ns > self.end_ns and (data := self.next_data()):
            self.send(data)
