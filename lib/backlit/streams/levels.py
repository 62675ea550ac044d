"""A sender's linear levels of 8, 12 or 16 bits, one for each pixel."""

from backlit.kernels.unpacking import stretch, triple, unpack_twelve, unpack_whole
from backlit.panel.levels import Levels, Words

if False:  # for the type checker
    from backlit.panel.packer import Packer
    from backlit.protocols import Bytes

SPARE_BYTES = 11
_TABLE_PAYS_FROM = 1024  # zones on a chip. Fewer are packed soon enough without its 8 kB


class SentLevels(Levels):
    def __init__(self, packer: "Packer", bits: int, little: bool, full: int) -> None:
        """`full` is the level that means full light, and `little` puts the low byte first."""
        if packer.on_tables:
            raise ValueError("the chips' modes are imitated in tables")
        panel, runs = packer.panel, packer.runs
        words: type[Words] = Words
        self._zones, self._in_color = panel.width * panel.height, bool(panel.color)
        self._stretch_from = full if full < (1 << bits) - 1 else 0
        self._is_plain = not (self._stretch_from or self._in_color or panel.gains)
        if bits == 12 and self._is_plain and self._zones >= _TABLE_PAYS_FROM * len(runs):
            from backlit.streams._tabled import TabledWords

            words = TabledWords
        # Rounding to the nearest, after the gains, would switch off part of an even field.
        lifts = panel.gains is not None and not panel.color
        super().__init__(runs, panel, 0xFFF0 if (bits, full) == (12, 4095) else 65535, lifts, words)
        self._bits, self._high = bits, int(little and bits == 16)
        self._factor = (65535 * 65536 + full // 2) // full
        self.wire_bytes = (self._zones * bits + 7) // 8

    def load(self, data: "Bytes", start: int) -> None:
        """With 12 bits, `data` has to go on for SPARE_BYTES after the levels."""
        zones = self._zones
        if self._bits == 12:
            unpack_twelve(data, self.buffer, start, zones + 7 & -8)
            self.buffer[2 * zones] = self.buffer[2 * zones + 1] = 0
        else:
            unpack_whole(data, self.buffer, start, zones, self._bits >> 3, self._high)
        if not self._is_plain:
            self._refine()

    def _refine(self) -> None:
        if self._stretch_from:
            stretch(self.buffer, 16 - self._bits, self._zones, self._stretch_from, self._factor)
        if self._in_color:
            triple(self.buffer, self._zones)
            self.buffer[6 * self._zones] = self.buffer[6 * self._zones + 1] = 0
        self.apply_gains()
