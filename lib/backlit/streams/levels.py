"""A sender's linear levels of 8, 10, 12 or 16 bits, one for each pixel."""

from array import array

from backlit.kernels.levels import weigh
from backlit.kernels.unpacking import stretch, triple, unpack_bits, unpack_whole
from backlit.panel.levels import Levels, quickest

if False:  # for the type checker
    from backlit.panel.packer import Packer
    from backlit.protocols import Bytes

SPARE_BYTES = 5


class SentLevels(Levels):
    def __init__(self, packer: "Packer", bits: int, little: bool, full: int) -> None:
        """`full` is the level that means full light, and `little` puts the low byte first."""
        panel = packer.panel
        self._zones, self._in_color = panel.width * panel.height, bool(panel.color)
        # Rounding to the nearest, after the gains, would switch off part of an even field.
        lifts = panel.gains is not None and not panel.color
        in_one_pass = (bits, full) == (12, 4095) and not self._in_color
        super().__init__(packer.runs, panel, 0xFFF0 if in_one_pass else 65535, lifts)
        self._bits, self._high = bits, int(little and bits == 16)
        self._stretch_from = 0 if full == (1 << bits) - 1 and not bits & 7 else full
        self._factor = (65535 * 65536 + full // 2) // full
        self._gains, self._bias = panel.gains, 32767 if lifts else 16384
        self.wire_bytes = (self._zones * bits + 7) // 8
        if in_one_pass:
            self._plan = array("I", (0, self._zones + 3 & -4, self._bias, 8 * lifts))
            self._four_gains = panel.gains or array("H", [32768] * 4)
            self._weigh = quickest.weigh_twelve
            self.load = self._load_twelve  # type: ignore[method-assign]

    def load(self, data: "Bytes", start: int) -> None:
        """`data` has to go on for SPARE_BYTES after the levels."""
        zones = self._zones
        if self._bits & 7:
            unpack_bits(data, self.buffer, start, zones, self._bits)
        else:
            unpack_whole(data, self.buffer, start, zones, self._bits >> 3, self._high)
        if self._stretch_from:
            stretch(self.buffer, 16 - self._bits, zones, self._stretch_from, self._factor)
        if self._in_color:
            triple(self.buffer, zones)
        if self._gains is not None:
            weigh(self.buffer, self._gains, self._count, self._bias)

    def _load_twelve(self, data: "Bytes", start: int) -> None:
        self._plan[0] = start
        self._total = self._weigh(data, self.buffer, self._four_gains, self._plan)
        if self._zones & 3:  # it has taken what follows the levels for a few more
            self._total = None
            self.buffer[2 * self._zones] = self.buffer[2 * self._zones + 1] = 0
