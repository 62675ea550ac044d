"""`machine.ADC` on the virtual board."""

from . import clock, link
from .pins import Pin

_CORE_AT_27_C = 14020  # 0.706 V of 3.3 V


class ADC:
    CORE_TEMP = 4
    ATTN_0DB, ATTN_2_5DB, ATTN_6DB, ATTN_11DB = range(4)
    WIDTH_9BIT, WIDTH_10BIT, WIDTH_11BIT, WIDTH_12BIT = range(9, 13)

    def __init__(self, pin: "Pin | int", *, atten: int = 0) -> None:
        self._bits = 12
        if link.mcu.port == "rp2" and isinstance(pin, int) and 0 <= pin <= ADC.CORE_TEMP:
            self._number = None if pin == ADC.CORE_TEMP else 26 + pin
            return
        self._number = Pin(pin).number
        if self._number not in link.mcu.adc_pins():
            raise ValueError("Pin doesn't have ADC capabilities")

    def read_u16(self) -> int:
        clock.spend_ns(2000)
        if self._number is None:
            return _CORE_AT_27_C
        return link.current.request(link.ADC, self._number, 0, 0)

    def _only_on_esp32(self, name: str) -> None:
        if link.mcu.port == "rp2":
            raise AttributeError("only ESP32 has ADC.%s" % name)

    def read(self) -> int:
        self._only_on_esp32("read")
        return self.read_u16() >> 16 - self._bits

    def read_uv(self) -> int:
        self._only_on_esp32("read_uv")
        return self.read_u16() * 3_300_000 // 65535

    def atten(self, atten: int) -> None:
        self._only_on_esp32("atten")

    def width(self, bits: int) -> None:
        self._only_on_esp32("width")
        self._bits = bits
