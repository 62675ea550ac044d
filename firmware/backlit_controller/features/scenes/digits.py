"""A clock's own digits, which are drawn at whatever size fills the room."""

from micropython import const

if False:  # for the type checker
    from typing import Any

MARKS = ":. -"  # all that can stand between digits
# Each row's three columns in octal, for 0 to 9 and then a dash.
_FOUR_ROWS = const("7557 2622 6247 7317 5571 7616 4757 7122 3757 7571 0700")
_FIVE_ROWS = const("75557 26227 71747 71317 55711 74717 74757 71122 75757 75717 00700")
_STRETCHED = const("75557 62227 71747 71717 55711 74717 74757 71111 75757 75717 00700")
_ROUNDED = const("50005 00000 10500 10001 00400 00101 50105 00000 50005 50405 00000")
# Where proper gaps do not fit: those between digits, and between numbers.
_TIGHT = ((1, 2), (1, 1), (0, 1), (0, 0))
_SHADE = const(140)  # tells apart the digits that no gap does


def _size(digits: int, marks: int, lines: int, width: int, height: int) -> "tuple[int, ...] | None":
    """A digit's width, height and stroke, and the gaps between digits, numbers and lines."""
    most_tall = (height + 1) // lines - 1
    tries = [(wide, None) for wide in range(min(width // digits, max(most_tall, 3)), 2, -1)]
    for wide, gaps in tries + [(3, gaps) for gaps in _TIGHT]:  # type: ignore[misc]
        stroke = max(1, min((wide + 2) // 4, (most_tall + 1) // 5))
        line_gap = (stroke + 1) // 2
        gap, between = gaps or (line_gap, 2 * line_gap + stroke)
        line_gap *= lines == 1 or most_tall >= 4
        tall = min((height + line_gap) // lines - line_gap, 7 * wide // 3)
        if tall >= 4 and digits * (wide + gap) - gap + marks * (between - gap) <= width:
            return wide, tall - (tall > 4 and tall - stroke & 1), stroke, gap, between, line_gap
    return None


class Digits:
    def fit(self, sample: str, width: int, height: int) -> int:
        """Choose for that room. Returns a rank, which is -1 if they do not fit."""
        best, self._sample = -1, sample
        for stacking in range(3):  # as it is written; a number to a line; a digit to a line
            lines: list[list[int]] = [[]]
            for at, letter in enumerate(sample):
                if letter.isdigit() or (letter in MARKS and not stacking):
                    lines[-1].append(at)
                if stacking == 2 or at not in lines[-1]:
                    lines.append([])
            lines = [line for line in lines if line]
            digits = max([sum([sample[at].isdigit() for at in line]) for line in lines])
            marks = max([sum([sample[at] in MARKS for at in line]) for line in lines])
            size = _size(digits, marks, len(lines), width, height)
            if size:
                is_plain = size[3] and size[5] and stacking < 2
                rank = size[0] * size[1] * (2 if is_plain else 1) * (2 if stacking else 3)
                if rank > best:
                    best, self._size, self._lines = rank, size, lines
        return best

    def write(self, text: str) -> None:
        """It has a letter for each of the sample's."""
        self._text, tall, line_gap = text, self._size[1], self._size[5]
        self.width = max([self._span(line) for line in self._lines])
        self.height = len(self._lines) * (tall + line_gap) - line_gap

    def paint(self, mask: "Any", left: int, y: int, room: int, moving_x: int) -> None:
        wide, tall, stroke, gap, between, line_gap = self._size
        for row, line in enumerate(self._lines):
            x, is_shaded = left + (room - self._span(line)) // 2, not line_gap and row & 1
            for at in line:
                letter = self._text[at]
                if self._sample[at] in MARKS:
                    if between > 2 * gap > 0 and letter != " ":
                        dot = (tall - stroke) // 3
                        tops = {":": (dot, tall - stroke - dot), ".": (tall - stroke,)}
                        for top in tops.get(letter, ((tall - stroke) // 2,)):
                            mask.fill_rect(x, y + top, stroke, stroke, 255)
                    x += between - gap
                    is_shaded ^= gap == between == 1
                else:
                    if letter != " ":
                        self._draw(mask, "0123456789".find(letter), x, y, is_shaded)
                    x += wide + gap
                    is_shaded ^= not gap
            y += tall + line_gap

    def _span(self, line: "list[int]") -> int:
        wide, _, _, gap, between, _ = self._size
        return (
            sum([between - gap if self._sample[at] in MARKS else wide + gap for at in line]) - gap
        )

    def _draw(self, mask: "Any", digit: int, left: int, y: int, is_shaded: int) -> None:
        wide, tall, stroke = self._size[:3]
        shapes, arm = _STRETCHED, (tall - 3 * stroke) // 2
        if tall == 4:
            shapes, arm = _FOUR_ROWS, 1
        elif wide == 3 and tall == 5:
            shapes = _FIVE_ROWS
        side = (wide - stroke + 1) // 2 if digit == 1 else stroke
        edges = (0, side, side + stroke if digit == 1 else wide - stroke, wide)
        rows, rounded = shapes.split()[digit], _ROUNDED.split()[digit]
        for row, columns in enumerate(rows):
            high = arm if row & 1 else stroke
            for column in range(3):
                bit, x = 4 >> column, left + edges[column]
                if int(columns) & bit:
                    inset = digit == 1 and not column and wide > 3 and side // 3 + (wide < 5)
                    level = _SHADE if is_shaded else 255
                    mask.fill_rect(x + inset, y, left + edges[column + 1] - x - inset, high, level)
                    if wide > 3 and tall > 4 and int(rounded[row]) & bit:
                        goes_down = row < 4 and int(rows[row + 1]) & bit
                        mask.pixel(
                            left + (wide - 1) * (bit == 1), y + (high - 1) * (not goes_down), 0
                        )
            y += high
