"""A sender's linear levels of 8, 12 or 16 bits, one for each pixel."""

from micropython import const

from backlit import bind
from backlit.kernels.unpacking import (
    fill_codes,
    pack_codes,
    stretch,
    triple,
    unpack_twelve,
    unpack_whole,
)
from backlit.panel.levels import Levels, Words

if False:  # for the type checker
    from backlit.panel.packer import Packer
    from backlit.panel.runs import WordRun
    from backlit.protocols import Bytes

SPARE_BYTES = 11
_TABLE_PAYS_FROM = 1024  # zones on a chip. Fewer are packed soon enough without its 8 kB
_STEADY_FRAMES = const(8)  # filling it takes as long as packing several frames


class SentLevels(Levels):
    def __init__(self, packer: "Packer", bits: int, little: bool, full: int) -> None:
        """`full` is the level that means full light, and `little` puts the low byte first."""
        panel, runs = packer.panel, packer.runs
        words: type[Words] = Words
        self._zones, self._in_color = panel.width * panel.height, bool(panel.color)
        self._stretch_from = full if full < (1 << bits) - 1 else 0
        self._is_plain = not (self._stretch_from or self._in_color or panel.gains)
        if bits == 12 and self._is_plain and self._zones >= _TABLE_PAYS_FROM * len(runs):
            words = _TabledWords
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


class _TabledWords(Words):
    """A table of all 4,096 codes packs 12-bit levels in half the time, while it is valid."""

    def __init__(self, run: "WordRun", levels: bytearray, full: int, lifts: bool) -> None:
        super().__init__(run, levels, full, lifts)
        self._table = bytearray(2 * 4096)
        self._scale, self._encoding, self._gain, self._steady = -1, run.encoding, 0, 0
        bind(self, "pack _look_up")

    def pack(self, scale: int) -> None:
        run = self.run
        encoding = run.encoding
        if scale != self._scale or encoding is not self._encoding or encoding[0] != self._gain:
            self._scale, self._encoding, self._gain, self._steady = scale, encoding, encoding[0], 0
        if self._steady < _STEADY_FRAMES:
            self._pack_without_table(scale)
        else:
            self._look_up(run.swap_frames())

    def _pack_without_table(self, scale: int) -> None:
        Words.pack(self, scale)
        self._steady += 1
        if self._steady == _STEADY_FRAMES:
            fill_codes(self._table, 0, self._coding)

    def _look_up(self, out: bytearray) -> None:
        pack_codes(out, self.run.start, self._sources, self._levels, self._table, self._count)
