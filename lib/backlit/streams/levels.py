"""A sender's linear levels of 8, 12 or 16 bits, one for each pixel."""

from backlit._levels import Levels
from backlit.kernels.unpacking import stretch, triple, unpack_twelve, unpack_whole

if False:  # for the type checker
    from backlit._packing import Packer
    from backlit.protocols import Bytes


class SentLevels(Levels):
    def __init__(self, packer: "Packer", bits: int, little: bool, full: int) -> None:
        """`full` is the level that means full light, and `little` puts the low byte first."""
        if packer.on_tables:
            raise ValueError("the chips' modes are imitated in tables")
        panel = packer.panel
        super().__init__(packer.runs, panel, False)
        self._zones, self._in_color = panel.width * panel.height, bool(panel.color)
        self._bits, self._high = bits, int(little and bits == 16)
        self._full = full if full < (1 << bits) - 1 else 0
        self._factor = (65535 * 65536 + full // 2) // full
        self.wire_bytes = (self._zones * bits + 7) // 8

    def load(self, data: "Bytes", start: int) -> None:
        """With 12 bits and an odd count, `data` has to hold one more byte, which does not count."""
        buffer, zones = self.buffer, self._zones
        if self._bits == 12:
            unpack_twelve(data, start, buffer, zones + (zones & 1))
            buffer[2 * zones] = buffer[2 * zones + 1] = 0
        else:
            unpack_whole(data, buffer, start, zones, self._bits >> 3, self._high)
        if self._full:
            stretch(buffer, 16 - self._bits, zones, self._full, self._factor)
        if self._in_color:
            triple(buffer, zones)
        self.apply_gains()
