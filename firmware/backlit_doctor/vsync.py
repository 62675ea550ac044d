"""Times VSYNC on the microcontroller's own pins. Whether it arrives is for each chip to say."""

import gc
import time

import machine

if False:  # for the type checker
    from backlit_controller.boardfile.hardware import Hardware
    from backlit_doctor.examiner import Findings

_PATIENCE_US = 100_000  # over two periods at 24 Hz
_WINDOW_US = 40_000
_TOLERANCE = 0.03  # that of the APE503x's DPLL


def _measure_hz(number: int) -> float:
    """0 if the pin does not pulse."""
    pin = machine.Pin(number)
    gc.collect()  # a collection later on would hide a pulse
    if machine.time_pulse_us(pin, 1, _PATIENCE_US) < 0:
        return 0
    start = time.ticks_us()
    periods = elapsed_us = 0
    while elapsed_us < _WINDOW_US:
        if machine.time_pulse_us(pin, 1, _PATIENCE_US) < 0:
            return 0
        elapsed_us = time.ticks_diff(time.ticks_us(), start)
        periods += 1
    return periods * 1e6 / elapsed_us


def _varies(number: int, first_hz: float) -> bool:
    return any([abs(_measure_hz(number) - first_hz) > first_hz * _TOLERANCE / 3 for _ in range(4)])


def _describe(number: int, hz: float) -> str:
    return "pin %d: %s" % (number, "%.1f Hz" % hz if hz else "no pulses")


def examine(board: "Hardware", findings: "Findings") -> None:
    wiring = board.config["vsync"]
    vsync = board.start_vsync()
    wanted, pin = vsync.hz(), wiring["pin"]
    if wanted is None:
        findings.cannot_check("VSYNC rate", "single pulses have none")
        return
    if "follow" in wiring:
        outside = _measure_hz(wiring["follow"])
        advice = "Switch its source on, and check the wire and the common ground."
        findings.check("outside VSYNC", outside, _describe(wiring["follow"], outside), advice)
        if board.config["mcu"].startswith("esp32"):  # none starts while `time_pulse_us` waits
            findings.cannot_check("VSYNC rate", "an ESP32 cannot time its own pulses as it follows")
            return
        wanted = outside or wanted
    hz = _measure_hz(pin)
    is_right, aim = abs(hz - wanted) <= wanted * _TOLERANCE, "%.4g Hz" % wanted
    if hz and not is_right and "follow" in wiring and _varies(wiring["follow"], outside):
        is_right, aim = True, "a rate that varies"
    findings.check(
        "VSYNC rate",
        is_right,
        "%s, for %s" % (_describe(pin, hz), aim),
        "Look for a short, or another output, on this pin.",
    )
    if not hz:  # a driver would wait for it in vain
        vsync.deinit()
        board.vsync = None
