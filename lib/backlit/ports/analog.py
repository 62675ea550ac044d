"""An ADC pin over its whole range, on rp2 and ESP32."""

from machine import ADC, Pin
from micropython import const

FULL_SCALE = const(65535)
_SAMPLES = const(8)
_SUPPLY_UV = const(3_300_000)
_END = const(64)  # nearer than this to either end, an ESP32's ADC may be out of its range


class Analog:
    def __init__(self, pin: int) -> None:
        try:
            __import__("esp32")
        except ImportError:
            self._adc, self._calibrated = ADC(Pin(pin)), False
        else:  # before MicroPython 1.26 it would read only to about 1 V
            self._adc, self._calibrated = ADC(Pin(pin), atten=ADC.ATTN_11DB), True
        self._read = self._adc.read_u16

    def of_range(self) -> int:
        """The share of what the ADC can read, which on an ESP32 ends at 2.5 to 3.3 V."""
        total = 0
        for _ in range(_SAMPLES):
            total += self._read()
        return total // _SAMPLES

    def of_supply(self) -> int:
        """The share of 3.3 V. What is out of the ADC's range gives 0 or FULL_SCALE."""
        reading = self.of_range()
        if not self._calibrated:
            return reading
        if not _END < reading < FULL_SCALE - _END:
            return FULL_SCALE * (reading > _END)
        level_uv = self._adc.read_uv()  # type: ignore[attr-defined]
        return min(FULL_SCALE, (level_uv >> 8) * FULL_SCALE // (_SUPPLY_UV >> 8))
