"""Fonts for `panel.text`: the bundled ones, each a module, and files from `backlit font`.

Either kind hands out its glyphs a page at a time, as kernels/text.py describes.
"""

from array import array

from micropython import const

from backlit.checks import refuse
from backlit.kernels.text import compose, stamp

if False:  # for the type checker
    from typing import Any

    from backlit.panel import Panel, PanelSettings

BUNDLED = ("small", "tiny")
ALPHABETS = ("latin", "greek", "cyrillic")
_BOX = const(0x7F)  # stands for any letter that a font lacks
_BYTES_DONE = const(0)  # the words of `compose`'s state
_LETTERS_LEFT = const(1)
_PEN = const(2)
_WIDTH = const(3)
_INSTEAD = const(4)
_EVERYWHERE = const((0, 0, 32767, 32767))


def load(name: str) -> "Font":
    """A bundled font by its name, or else a file."""
    return _module(name).glyphs if name in BUNDLED else Font(name)


def alphabet_of(code: int) -> "str | None":
    """None for what every bundled font has in its own module."""
    if 0x100 <= code < 0x250 or 0x370 <= code < 0x500:
        return ALPHABETS[(code >= 0x370) + (code >= 0x400)]
    return None


def _module(name: str) -> "Any":
    return __import__("backlit.fonts." + name, None, None, ("page",))


class Alphabets:
    """A bundled font's pages. Each alphabet is a module, imported when a text first needs it."""

    def __init__(self, name: str, height: int, basic: bytes) -> None:
        self._name, self.height, self.page = name, height, basic
        self._pages: dict[str | None, bytes] = {None: basic}

    def turn_to(self, code: int) -> None:
        alphabet, pages = alphabet_of(code), self._pages
        if alphabet not in pages:
            try:
                pages[alphabet] = _module("%s_%s" % (self._name, alphabet)).page
            except ImportError:  # not installed, so its letters are boxes
                pages[alphabet] = pages[None]
        self.page = pages[alphabet]

    def close(self) -> None:
        pass


class Font:
    def __init__(self, path: "Any") -> None:
        """Takes a file's name, or pages. Raises ValueError for a file that cannot be used."""
        if hasattr(path, "turn_to"):
            self._pages: Any = path
        else:
            from backlit.fonts.file import FontFile

            self._pages = FontFile(path)
        self.height: int = self._pages.height
        self.glyphs = self  # as a bundled font's module has it
        self.column_bytes = self.height + 7 >> 3
        self._strip = bytearray(32 * self.column_bytes)
        self._state = array("I", [0] * 5)
        self._measured, self._size = "", (0, 0, 0)

    def width(self, string: str) -> int:
        """In pixels, with no gap after the last character."""
        return self.compose(string, self._strip, 0, 0)

    def inked(self, string: str) -> "tuple[int, int]":
        """The first row that the text lights, and how many rows it spans."""
        return self.measure(string)[1:]

    def measure(self, string: str) -> "tuple[int, int, int]":
        """`width` and `inked` in one pass. The last is remembered, since a file is slow."""
        if string != self._measured:
            width = self.width(string)
            rows = [row for row in range(self.height) if self._strip[row >> 3] >> (row & 7) & 1]
            self._size = (width, rows[0], rows[-1] + 1 - rows[0]) if rows else (width, 0, 0)
            self._measured = string
        return self._size

    def line(self, string: str) -> "Text":
        """For `Scroll`, which is also installed without this module."""
        return Text(self, string)

    def draw(
        self, pixels: memoryview, panel: "PanelSettings", string: str, x: int, y: int, ink: int
    ) -> None:
        width, height, tall = panel.width, panel.height, self.column_bytes
        if len(self._strip) < width * tall:
            self._strip = bytearray(width * tall)
        self.compose(string, self._strip, width, x)
        stamp(
            pixels, self._strip, tall, 0, y, 1, ink,
            width << 16 | height, panel.depth, 0, 0, width, height,
        )  # fmt: skip

    def compose(self, string: str, strip: bytearray, columns: int, x: int) -> int:
        """The kernel of that name, with the pages turned for it. Returns the width."""
        if not isinstance(string, str):  # the kernel would read past the end of anything else
            refuse("text", string, "a string")
        pages, state, turned_at = self._pages, self._state, -1
        state[_BYTES_DONE] = state[_PEN] = state[_WIDTH] = state[_INSTEAD] = 0
        state[_LETTERS_LEFT] = len(string)
        while True:
            code = compose(pages.page, string, state, self.column_bytes, strip, columns, x)
            if code < 0:
                return state[_WIDTH]
            if state[_BYTES_DONE] == turned_at:  # its own page lacks it too
                state[_INSTEAD] = code = _BOX
            turned_at = state[_BYTES_DONE]
            pages.turn_to(code)

    def close(self) -> None:
        self._pages.close()


class Text:
    """A line that is set once, so that drawing it needs neither the font nor the heap."""

    def __init__(self, font: Font, string: str) -> None:
        self.width, self.top, self.rows = font.measure(string)
        self._tall = font.column_bytes
        self._strip = bytearray(self.width * self._tall)
        if self.width:
            font.compose(string, self._strip, self.width, 0)

    def draw(
        self, panel: "Panel", x: int, y: int, ink: int, scale: int = 1,
        box: "tuple[int, int, int, int] | None" = None,
    ) -> None:  # fmt: skip
        """Over what is there, within `box`: x, y, width, height. `ink` is as a pixel holds it."""
        if not 0 < scale <= 64:  # the kernel divides by it
            refuse("scale", scale, "a whole number from 1 to 64")
        left, top, width, height = box or _EVERYWHERE
        stamp(
            panel.buffer, self._strip, self._tall, x, y, scale, ink,
            panel.width << 16 | panel.height, 3 if panel.color else 1,
            left, top, min(left + width, x + self.width * scale), top + height,
        )  # fmt: skip
