"""How a share of the set current is made of the dot currents and the colour currents."""

from micropython import const

from backlit.chips.lp586x import registers as reg

if False:  # for the type checker
    from backlit.chips.lp586x.settings import Settings

_WHOLE = const(65536)
_FINE_COLOR_CODE = const(48)


class Dimming:
    """The dot currents make the large steps, and the colour currents fill in between them.

    So the duties need not change in a fade, where their rounding would make dim dots flicker.
    """

    def __init__(self, settings: "Settings") -> None:
        self.follow(settings, _WHOLE)

    def follow(self, settings: "Settings", share: int) -> None:
        """`share` is in 65536ths. `step` becomes the strongest dot's code."""
        self._registers, self._top = settings.registers, settings.top_dot_code
        top = self.step = self._top
        self._trim = _WHOLE
        needed = max(1, (share * top + _WHOLE - 1) // _WHOLE)
        if needed < top:
            # Moves of about a tenth spare most frames of a fade the long write of every dot.
            grain = 1
            while needed > 16 * grain and settings.least_color_code >= _FINE_COLOR_CODE:
                grain *= 2
            self.step = min(top - 1, (needed + grain - 1) // grain * grain)
            self._trim = share * top // self.step

    def code(self, register: int) -> int:
        code = self._registers[register]
        if code and register >= reg.DC:
            return (code * self.step + (self._top >> 1)) // self._top or 1
        if code and reg.R_CURRENT_SET <= register < reg.DOT_GRP_SEL:
            return code * self._trim + _WHOLE // 2 >> 16 or 1
        return code

    def image(self, first: int, end: int) -> bytearray:
        """What the chip is to hold in these registers."""
        if self.step == self._top:
            return self._registers[first:end]
        return bytearray([self.code(register) for register in range(first, end)])

    def dim(self, first: int, data: bytes) -> bytes:
        """The bytes of a raw write that the settings have taken in, with its currents dimmed."""
        dimmed = bytearray(data)
        for register in range(first, min(first + len(data), len(self._registers))):
            if register >= reg.DC or reg.R_CURRENT_SET <= register < reg.DOT_GRP_SEL:
                dimmed[register - first] = self.code(register)
        return data if self.step == self._top else bytes(dimmed)
