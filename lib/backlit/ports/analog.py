"""An ADC pin over its whole range, on rp2 and ESP32."""

from machine import ADC, Pin
from micropython import const

if False:  # for the type checker
    from collections.abc import Callable

_SAMPLES = const(8)


class Analog:
    def __init__(self, pin: int, pull_down: bool = False) -> None:
        """`pull_down` makes a loose pin read 0, and loads it with about 50 kohm. rp2 only."""
        try:
            __import__("esp32")
        except ImportError:
            self._of_range = self._of_supply = ADC(Pin(pin)).read_u16
            if pull_down:  # without a mode, or the digital input would come on and leak
                Pin(pin).init(pull=Pin.PULL_DOWN)
        else:
            from backlit.ports.esp32_adc import Adc

            adc = Adc(pin)
            self._of_range, self._of_supply = adc.of_range, adc.of_supply

    def of_range(self) -> int:
        """The share of what the ADC can read, out of 65535. An ESP32's ends at 2.5 or 3.1 V."""
        return _mean(self._of_range)

    def of_supply(self) -> int:
        """The share of 3.3 V. What is out of the ADC's range gives 0 or 65535."""
        return _mean(self._of_supply)


def _mean(read: "Callable[[], int]") -> int:
    total = 0
    for _ in range(_SAMPLES):
        total += read()
    return total // _SAMPLES
