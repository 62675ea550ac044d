"""A table of all 4,096 codes, which packs 12-bit levels in half the time while it is valid."""

from micropython import const

from backlit.bind import bind
from backlit.kernels.tabled import fill_codes, pack_codes
from backlit.panel.levels import Words

if False:  # for the type checker
    from backlit.panel.runs import WordRun

_STEADY_FRAMES = const(8)  # filling it takes as long as packing several frames


class TabledWords(Words):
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
