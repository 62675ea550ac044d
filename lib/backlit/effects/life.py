"""Conway's Game of Life. Cells keep the hue of their birth, and a dull world is sown again."""

from micropython import const

from backlit.effects import Pattern
from backlit.kernels.cells import generation, light_cells, tint_births
from backlit.kernels.effects import scramble

_MOST_DUE = const(32)  # generations to catch up after a pause
_GLOWS = bytes((0, 255, 60, 220, 0, 255, 60, 190))  # by the last three states, newest in bit 0


class Life(Pattern):
    cyclic = True

    def __init__(self, width: int, height: int) -> None:
        if width == 1:  # a column shows what a row does
            width, height = height, 1
        super().__init__(width, height)
        self._rows = max(height, 6)  # life needs room, so a thin panel shows a slice of it
        self._cells = bytearray(width * self._rows)
        self._generation: int | None = None

    def paint(self, ms: int) -> None:
        now = ms >> 8  # about four generations a second
        if self._generation is None:
            self._generation = now - 4  # so that the first picture has a past
            self._populate(997 * now)
        due = min(now - self._generation & 65535, _MOST_DUE)
        self._generation = now
        while due:
            due -= 1
            self._breed(now - due)
        light_cells(self.levels, self._cells, _GLOWS, ms & 255, len(self.levels))

    def _populate(self, seed: int) -> None:
        for cell in range(len(self._cells)):
            self._cells[cell] = scramble(seed + cell) % 3 == 0

    def _breed(self, number: int) -> None:
        generation(self._cells, self.width, self._rows)
        restless = tint_births(self._cells, self.hues, 5 * number, len(self.hues))
        if restless <= len(self.hues) // 8 or number % 64 == 1:  # or a glider would fly for ever
            self._sow(scramble(number), scramble(~number))
            tint_births(self._cells, self.hues, 5 * number, len(self.hues))

    def _sow(self, place: int, seeds: int) -> None:
        """Bring to life the cells of a 4 x 4 patch whose bits are set in `seeds`."""
        for bit in range(16):
            cell = (place + (bit >> 2) * self.width + (bit & 3)) % len(self._cells)
            self._cells[cell] |= seeds >> bit & 1
