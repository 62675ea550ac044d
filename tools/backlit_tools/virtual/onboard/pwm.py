"""`machine.PWM` on the virtual board."""

from . import clock, link
from .pins import Pin
from .waves import start_wave


def _ledc_timer(hz: int) -> "tuple[int, int]":
    """The period in ns and the steps in it, from 80 MHz and a divider with 8 fractional bits."""
    if not isinstance(hz, int):
        raise TypeError("can't convert float to int")
    steps = 1 << link.mcu.pwm_bits
    while steps * hz > 80_000_000:
        steps >>= 1
    divider = (80_000_000 * 256 + steps * hz // 2) // (steps * hz)
    return divider * steps * 25 // 512, steps


class PWM:
    """A new rate or duty starts with the next period, as in the hardware."""

    def __init__(self, pin: "Pin | int", freq: int = 0, **settings: int) -> None:
        self._pin = Pin(pin, Pin.OUT)
        self._hz, self._duty_u16, self._period_ns, self._start_ns = 5000, 0, 0, 0
        self._invert = False
        self.init(freq, **settings)

    def init(
        self, freq: int = 0, *, duty_u16: "int | None" = None, duty_ns: "int | None" = None,
        duty: "int | None" = None, invert: "bool | None" = None,
    ) -> None:  # fmt: skip
        if invert is not None:
            self._invert = invert
        if duty is not None:
            if link.mcu.port == "rp2":
                raise TypeError("only ESP32 has `duty`; use duty_u16")
            duty_u16 = duty * 65535 // 1023
        self._hz = freq or self._hz
        period_ns = 1_000_000_000 // self._hz
        steps = 65535
        if link.mcu.port != "rp2":
            period_ns, steps = _ledc_timer(self._hz)
        if duty_ns is not None:
            duty_u16 = min(65535, duty_ns * 65535 // period_ns)
        if duty_u16 is not None:
            if not 0 <= duty_u16 <= 65535:
                raise ValueError("duty_u16 must be from 0 to 65535")
            self._duty_u16 = duty_u16
        now_ns = clock.now_ns()
        delay_ns = (self._start_ns - now_ns) % self._period_ns if self._period_ns else 0
        self._start_ns, self._period_ns = now_ns + delay_ns, period_ns
        full = self._duty_u16 == 65535
        duty = self._duty_u16 if link.mcu.port == "rp2" else self._duty_u16 * steps >> 16
        high_ns = period_ns if full else period_ns * duty // steps
        if self._invert:
            high_ns = period_ns - high_ns
        start_wave(self._pin.number, period_ns, high_ns, delay_ns)

    def freq(self, hz: "int | None" = None) -> "int | None":
        return self._hz if hz is None else self.init(freq=hz)

    def duty(self, duty: "int | None" = None) -> "int | None":
        return self._duty_u16 >> 6 if duty is None else self.init(duty=duty)

    def duty_u16(self, duty: "int | None" = None) -> "int | None":
        return self._duty_u16 if duty is None else self.init(duty_u16=duty)

    def duty_ns(self, ns: "int | None" = None) -> "int | None":
        return self._period_ns * self._duty_u16 // 65535 if ns is None else self.init(duty_ns=ns)

    def deinit(self) -> None:
        self._pin(0)
