"""Listens to a video chip, and says what it sends and whether the layout fits that."""

import time

from machine import Pin

from backlit.ports.rp2_spi_slave import SpiSlave
from backlit_controller.features.zones import CHECKS, layout_of

if False:  # for the type checker
    from backlit_controller.protocols import Section
    from backlit_doctor.examiner import Findings

_LISTEN_MS = 150  # over three pictures at 24 Hz
_SHOWN_BYTES = 16
_MOST_FRAMING_BYTES = 24


class _Recording:
    """The transfers that came while it listened in one SPI mode. The first is kept."""

    def __init__(self, pins: "Section", mode: int, size: int) -> None:
        self.data, self._rest = bytearray(size), bytearray(size)
        self.count = self.bits = 0
        self.steady = True  # all had the same length
        self._first_us = self._last_us = time.ticks_us()
        slave = SpiSlave(pins["mosi"], pins["sck"], pins["cs"], mode, size, self._on_end, self.data)
        try:
            time.sleep_ms(_LISTEN_MS)
            self.selected = not slave.cs()
        finally:
            slave.close()

    def rate(self) -> str:
        passed_us = time.ticks_diff(self._last_us, self._first_us)
        return "%.1f a second" % ((self.count - 1) * 1e6 / passed_us) if passed_us else "only one"

    def start(self) -> str:
        return " ".join(["%02X" % byte for byte in self.data[: min(_SHOWN_BYTES, self.bits // 8)]])

    def _on_end(self, bits: int) -> bytearray:
        if bits > 0:  # it may have begun to listen in the middle of one
            self._last_us = time.ticks_us()
            if not self.count:
                self._first_us, self.bits = self._last_us, bits
            self.count += 1
            self.steady = self.steady and bits == self.bits
        return self._rest if self.count else self.data


def _level_bytes(zones: int, bits: int) -> int:
    return (zones * bits + 7) // 8


def _misfit(seen: _Recording, layout: "Section", checked_bytes: int) -> str:
    needed = checked_bytes + layout.get("tail", 0)
    if seen.bits < 8 * needed:
        return "it needs %d bytes" % needed
    if seen.bits % 8:
        return "the bits are not whole bytes"
    for at, pair in enumerate(layout["header"].split()):
        if pair != "??" and int(pair, 16) != seen.data[at]:
            return "byte %d is not %s" % (at, pair)
    check, at = layout.get("check"), checked_bytes - 1
    if check and CHECKS[check](seen.data, 0, at) & 255 != seen.data[at]:
        return "the %s check is wrong" % check.replace("xor", "XOR")
    return ""


def _depth_hint(seen: _Recording, zones: int) -> str:
    for bits in (16, 12, 10, 8):
        rest = seen.bits // 8 - _level_bytes(zones, bits)
        if 0 <= rest <= _MOST_FRAMING_BYTES:
            return "The length suits %d zones of %d bits and %d more bytes." % (zones, bits, rest)
    return "The length suits no depth for %d zones: check the panel's width and height." % zones


def examine(pins: "Section", zones: int, findings: "Findings") -> None:
    layout = layout_of(pins)
    mode = layout["mode"]
    checked = len(layout["header"].split()) + _level_bytes(zones, layout["bits"])
    checked += "check" in layout
    size = max(checked, _SHOWN_BYTES)
    seen = _Recording(pins, mode, size)
    if not seen.count:
        cause = "is low" if seen.selected else "is high"
        detail = "none in %d ms; chip select on pin %d %s" % (_LISTEN_MS, pins["cs"], cause)
        advice = "Switch the video board and its local dimming on. Check the wires and the ground."
        findings.check("zone transfers", False, detail, advice)
        return
    length = "%d bytes" % (seen.bits // 8) + (" and %d bits" % (seen.bits % 8)) * bool(
        seen.bits % 8
    )
    detail = "%s, of %s%s" % (seen.rate(), length, "" if seen.steady else " and other lengths")
    findings.check("zone transfers", True, "%s\nin mode %d: %s" % (detail, mode, seen.start()))
    misfit = _misfit(seen, layout, checked)
    if not misfit:
        findings.check("zone layout", True, "fits %d zones of %d bits" % (zones, layout["bits"]))
        return
    other = _Recording(pins, mode ^ 1, size)  # which reads at the clock's other edge
    detail = "%s\nin mode %d: %s" % (misfit, mode ^ 1, other.start())
    advice = "%s %s" % (_depth_hint(seen, zones), _mode_hint(pins))
    findings.check("zone layout", False, detail, advice)


def _mode_hint(pins: "Section") -> str:
    cs, sck = Pin(pins["cs"]), Pin(pins["sck"])
    for _ in range(_LISTEN_MS):
        if cs():
            level = sck()
            if cs():
                return "The clock rests %s." % (
                    "high: mode 2 or 3" if level else "low: mode 0 or 1"
                )
        time.sleep_ms(1)
    return ""
