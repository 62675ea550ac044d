"""Lines of text in a font. It picks the font, scale and line breaks that a scene leaves open."""

from backlit.fonts import Text, load

if False:  # for the type checker
    from typing import Any

    from backlit_controller.protocols import Section


def _split(text: str, breaks: "str | None") -> "list[str]":
    """At each newline and each of `breaks`. "<" is the first space, ">" the last, None nothing."""
    if breaks is None:
        return [text.replace("\n", " ")]
    if breaks in ("<", ">"):
        return "\n".join(text.split(" ", 1) if breaks == "<" else text.rsplit(" ", 1)).split("\n")
    for mark in breaks:
        text = text.replace(mark, "\n")
    return text.split("\n")


class Lines:
    def __init__(self, entry: "Section") -> None:
        names = [entry["font"]] if "font" in entry else ["small", "tiny"]
        self._fonts = [load(name) for name in names]
        self._clock = entry.get("clock")
        self._given_scale = entry.get("scale", 0 if self._clock else 1)
        self._measured: Any = (None, None)

    def fit(self, text: str, width: int, height: int) -> int:
        """Choose for that room. Returns the letters' height; 0 if they move; -1 if too tall."""
        best, self._height = -2, height
        for breaks in ("", ">", "<", " ", " :", None) if self._clock else ("", None):
            if breaks is None and best >= 0:
                break
            lines = _split(text, breaks)
            for font in self._fonts:
                top, rows, widths = self._measure(font, lines)
                tall = len(lines) * rows or 1
                most = min(width // (max(widths) or 1), (height + 1 - len(lines)) // tall)
                scale = self._given_scale or max(most, 1)
                if scale <= most:
                    rank = scale * rows
                elif breaks:
                    continue
                else:
                    rank = 0 if scale * tall <= height else -1
                if rank > best or rank == best < 0:
                    best, self._style = rank, (font, scale, breaks, top, rows, widths)
        self.is_joined = self._style[2] is None and "\n" in text
        return -1 if self.is_joined else best

    def _measure(self, font: "Any", lines: "list[str]") -> "tuple[int, int, list[int]]":
        """The first inked row, how many there are, and each line's width. Digits always count."""
        if self._measured[0] != (font, lines):  # a long text from a file takes a second
            sizes = [font.measure(line) for line in ["0"] + lines]
            inked = [size for size in sizes if size[2]] or sizes
            top = min([size[1] for size in inked])
            rows = max([size[1] + size[2] for size in inked]) - top
            self._measured = (font, lines), (top, rows, [size[0] for size in sizes[1:]])
        return self._measured[1]

    def write(self, text: str) -> None:
        font, scale, breaks, top, rows, widths = self._style
        lines = _split(text, breaks)
        spare = self._height - len(lines) * rows * scale
        pitch = rows * scale + max(0, min(scale, spare // max(len(lines) - 1, 1)))
        self._lines: list[tuple[Any, int, int, int]] = []
        for n, words in enumerate(lines):
            line = Text(font, words)
            width, inset = line.width, 0
            if self._clock and not words.isalpha():  # so that its minutes keep their place
                width = max(width, widths[n])
                inset = 0 if self._clock[:2] in ("%H", "%I") else width - line.width
            self._lines.append((line, width * scale, inset * scale, n * pitch - top * scale))
        self._scale, self.width = scale, max([line[1] for line in self._lines])
        self.height = (len(lines) - 1) * pitch + rows * scale

    def paint(self, mask: "Any", left: int, top: int, room: int, moving_x: int) -> None:
        """A line that fits in the room stands in its middle."""
        for line, width, inset, y in self._lines:
            x = moving_x if width > room else left + (room - width) // 2
            line.draw(mask, x + inset, top + y, 255, self._scale)

    def close(self) -> None:
        for font in self._fonts:
            font.close()
