"""A Panel in the shape of another display's driver, for code that was written for one."""

import framebuf

from backlit.kernels.displays import from_bits, from_words

if False:  # for the type checker
    from backlit.panel import Panel


class _Palette(framebuf.FrameBuffer):
    """The two colours in which CWriter blits a glyph."""

    def __init__(self, mode: int) -> None:
        super().__init__(bytearray(4), 2, 1, mode)

    def bg(self, color: int) -> None:
        self.pixel(0, 0, color)

    def fg(self, color: int) -> None:
        self.pixel(1, 0, color)


class _Display(framebuf.FrameBuffer):
    def __init__(self, panel: "Panel", mode: int, buffer_bytes: int) -> None:
        self.width, self.height = panel.width, panel.height
        self.buffer, self.palette = bytearray(buffer_bytes), _Palette(mode)
        super().__init__(self.buffer, self.width, self.height, mode)
        # The kernels get their own copies, since others' code may assign to the public names.
        self._panel, self._drawn, self._settings = panel, self.buffer, panel.packer.panel


class MonoDisplay(_Display):
    """One bit a pixel, laid out as on an SSD1306. Lit pixels are at full light unless told."""

    def __init__(self, panel: "Panel", *, color: object = None) -> None:
        super().__init__(panel, framebuf.MONO_VLSB, (panel.height + 7) // 8 * panel.width)
        self._ink = self._settings.ink(color)

    @staticmethod
    def rgb(r: int, g: int, b: int) -> int:
        return int(r > 127 or g > 127 or b > 127)

    def show(self) -> None:
        size = self._settings
        from_bits(self._panel.buffer, size.depth, self._drawn, size.width, size.height, self._ink)
        self._panel.show()


class ColorDisplay(_Display):
    """RGB565, with red in the high bits."""

    def __init__(self, panel: "Panel") -> None:
        super().__init__(panel, framebuf.RGB565, 2 * panel.width * panel.height)

    @staticmethod
    def rgb(r: int, g: int, b: int) -> int:
        return (r & 0xF8) << 8 | (g & 0xFC) << 3 | (b & 0xF8) >> 3

    def show(self) -> None:
        size = self._settings
        from_words(self._panel.buffer, self._drawn, size.width * size.height, size.depth)
        self._panel.show()
