"""A brightness knob, or up and down buttons. Both move in steps that look even to the eye."""

from machine import ADC, Pin
from micropython import const

_KNOB_SLACK = const(900)  # of 65535: more than the noise left after smoothing
_KNOB_END = const(2000)  # an ADC seldom reaches its ends, and the slack must fit in too
_BUTTON_STEP = 0.01


class Controls:
    def __init__(self, wiring: dict, brightness_is_saved: bool) -> None:
        self._knob = ADC(Pin(wiring["knob"])) if "knob" in wiring else None
        self._up, self._down = [
            Pin(wiring[key], Pin.IN, Pin.PULL_UP) if key in wiring else None
            for key in ("up", "down")
        ]
        self._pressed = 0
        self._smooth = self._knob.read_u16() if self._knob else 0
        # A saved brightness stands until the knob is turned.
        self._acted_at = self._smooth if brightness_is_saved else -65535

    def poll(self, brightness: float) -> "float | None":
        """The new brightness, if the user wants one."""
        if self._knob:
            self._smooth += (self._knob.read_u16() - self._smooth) // 4
            if abs(self._smooth - self._acted_at) > _KNOB_SLACK:
                self._acted_at = self._smooth
                return min(1, max(0, (self._smooth - _KNOB_END) / (65535 - 2 * _KNOB_END))) ** 2
        before = self._pressed
        self._pressed = bool(self._up and not self._up()) - bool(self._down and not self._down())
        if self._pressed and self._pressed == before:  # twice running, so no bounce
            return min(1, max(0, brightness**0.5 + self._pressed * _BUTTON_STEP)) ** 2
        return None
