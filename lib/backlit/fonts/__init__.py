"""Fonts for `panel.text`. Each is a module, so that a board loads only those that it uses."""

from backlit.checks import refuse
from backlit.kernels.text import write

if False:  # for the type checker
    from backlit.panel import PanelSettings


def _length(text: str) -> int:
    if not isinstance(text, str):  # the kernel would read past the end of anything else
        refuse("text", text, "a string")
    return len(text)


class Glyphs:
    def __init__(self, cells: bytes) -> None:
        self._cells = cells

    def width(self, string: str) -> int:
        """In pixels, with no gap after the last character."""
        return max(0, write(string, _length(string), self._cells, 0, 0, 0, b"", 0, 0, 1) - 1)

    def draw(
        self, pixels: memoryview, panel: "PanelSettings", text: str, x: int, y: int, ink: int
    ) -> None:
        write(
            text, _length(text), self._cells, x, y, ink,
            pixels, panel.width, panel.height, panel.depth,
        )  # fmt: skip
