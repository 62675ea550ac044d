"""VSYNC on ESP32: LEDC runs free. Single pulses, also those that follow a pin, are esp32_rmt's."""

import sys
import time

import machine

from backlit.ports._watch import Watched

if False:  # for the type checker
    from machine import Pin

    from backlit.protocols import Pulses


# GPIO_FUNC0_OUT_SEL_CFG_REG, by the two letters after "ESP32" in the chip's name.
_OUT_SEL = {"S2": 0x3F404554, "S3": 0x60004554, "C3": 0x60004554, "C6": 0x60091554}
_OUT_SEL.update({first: 0x3FF44530 for first in ("", "D2", "PI", "UN")})  # the original


def _chip_before_1_26() -> "str | None":
    """The chip's name, such as ESP32C6, unless its MicroPython is 1.26 or later."""
    if sys.implementation.version[:2] >= (1, 26):
        return None
    name = getattr(sys.implementation, "_machine", "")
    return name.rsplit(" with ", 1)[-1].replace("-", "").upper()


def _make_readable(pin: "Pin") -> None:
    """Before 1.26, PWM turns its pin's input off, and turning it on takes the pin from PWM."""
    chip = _chip_before_1_26()
    if chip is None:
        return
    if not chip.startswith("ESP32") or chip[5:7] not in _OUT_SEL:
        raise OSError("VSync needs MicroPython 1.26 or later on an " + chip)
    register = _OUT_SEL[chip[5:7]] + 4 * int(repr(pin)[len("Pin(") : -1])
    signal = machine.mem32[register]
    pin.init(machine.Pin.OUT, value=0)
    machine.mem32[register] = signal


class _Running(Watched):
    def __init__(self, pin: "Pin", hz: float, width_us: int) -> None:
        super().__init__(pin, width_us)
        self._run(hz)

    def _run(self, hz: float) -> None:
        self._hz = round(hz)
        self._pwm = machine.PWM(self._pin, freq=self._hz, duty_u16=0)
        _make_readable(self._pin)
        # Never too short: the duty may have only 13 bits, and the rate may be 0.2 % high.
        steps = self._width_us * self._hz * 8210 // 1_000_000 + 1
        self._pwm.duty_u16(steps << 3)

    def set_hz(self, hz: float) -> None:
        # LEDC keeps its duty as a ratio, so a change under way would give a pulse of any width.
        if round(hz) != self._hz:
            self.deinit()
            self._run(hz)

    def deinit(self) -> None:
        self._pwm.duty_u16(0)  # from the next period on
        time.sleep_us(1_000_000 // self._hz + self._width_us)
        self._pwm.deinit()
        self._pin.init(machine.Pin.OUT, value=0)


def start(
    pin: "Pin", hz: "float | None", width_us: int, follow: "Pin | None", delay_us: int
) -> "Pulses":
    if hz is not None and follow is None:
        return _Running(pin, hz, width_us)
    if follow is not None and (_chip_before_1_26() or "").startswith("ESP32C6"):
        # Its timers run double, or not at all.
        raise OSError("VSync needs MicroPython 1.26 or later to follow a pin on an ESP32C6")
    from backlit.ports.esp32_rmt import Following, Single

    if hz is None or follow is None:
        return Single(pin, width_us)
    return Following(pin, hz, width_us, follow, delay_us)
