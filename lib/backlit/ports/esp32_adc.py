"""Single samples of an ESP32's ADC, whose raw readings are no fixed share of any voltage."""

import sys

from machine import ADC, Pin
from micropython import const

_FULL_SCALE = const(65535)
_SUPPLY_MV = const(3300)
_HIGHEST_MV = const(3100)
_END = const(64)  # nearer than this to either end, the ADC may be out of its range

# These are full only well above their stated range, if at all: a C6 reads 82 % at 3.3 V.
_TOP_MV = {"S2": 2500, "C3": 2500, "C6": _HIGHEST_MV}
# Where a typical chip's raw reading is full. It stands in for a calibration.
_RAW_TOP_MV = {"S2": 2650, "C3": 2850, "C6": 4030}


class Adc:
    def __init__(self, pin: int) -> None:
        # Before MicroPython 1.26 it would read only to about 1 V.
        self._adc = ADC(Pin(pin), atten=ADC.ATTN_11DB)
        chip = getattr(sys.implementation, "_machine", "").rsplit("ESP32", 1)[-1]
        chip = chip.lstrip("-")[:2]
        self._top_mv, self._raw_top_mv = _TOP_MV.get(chip), _RAW_TOP_MV.get(chip, _HIGHEST_MV)
        self._is_calibrated = True
        try:
            self._level_mv()
        except OSError:  # an early chip, which its maker did not calibrate
            self._top_mv, self._is_calibrated = None, False

    def of_range(self) -> int:
        if self._top_mv is None:
            return self._adc.read_u16()
        return min(_FULL_SCALE, self._level_mv() * _FULL_SCALE // self._top_mv)

    def of_supply(self) -> int:
        reading = self._adc.read_u16()
        if not _END < reading < _FULL_SCALE - _END:
            return _FULL_SCALE * (reading > _END)
        level_mv = self._level_mv() if self._is_calibrated else reading * self._raw_top_mv >> 16
        return _FULL_SCALE if level_mv > _HIGHEST_MV else level_mv * _FULL_SCALE // _SUPPLY_MV

    def _level_mv(self) -> int:
        return self._adc.read_uv() // 1000  # type: ignore[attr-defined]
