"""Times the packing of frames, and the baselines."""

from backlit.chips import send_frame
from bench.common import Pictures, await_bus, mean_us

if False:  # for the type checker
    from typing import Any


def pack(board: "Any", wired: bool, frames: int) -> dict:
    panel, packer = board.panel, board.panel.packer
    pictures, scales = Pictures(panel), []

    def send(_: int) -> None:
        if panel.limiting:
            scales.append(packer.scale)
        if wired:
            send_frame(board.vsync, board.chips)

    pictures.draw(-1)
    packer.pack()
    send(-1)
    took_us = mean_us(lambda: packer.pack(), frames, pictures.draw, send)
    if board.vsync:
        board.vsync.wait()
    await_bus(board)
    rescaled = sum([scales[n] != scales[n - 1] for n in range(1, len(scales))])
    return {"us": took_us, "rescaled": rescaled}


def plain_python(board: "Any", count: int) -> float:
    """The same job as a loop in bytecode, which must give the frame that was last packed."""
    panel, frame = board.panel, board.chips[0].frame
    run = panel.packer.runs[0]
    table = [run.table[2 * level] << 8 | run.table[2 * level + 1] for level in range(256)]
    out = bytearray(2 * run.count)
    took_us = mean_us(lambda: _plain_pack(out, run.sources, panel.buffer, table), count)
    assert out == frame[4 : 4 + len(out)], "the plain packer gives another frame"
    return took_us


def _plain_pack(out: bytearray, sources: "Any", pixels: "Any", table: "list[int]") -> None:
    for channel in range(len(sources)):
        code = table[pixels[sources[channel]]]
        out[2 * channel] = code >> 8
        out[2 * channel + 1] = code & 255


class _NoPin:
    OUT = 1

    def init(self, mode: int) -> None:
        pass


def neopixel(channels: int, count: int) -> "float | None":
    try:
        from neopixel import NeoPixel
    except ImportError:
        return None
    strip = NeoPixel(_NoPin(), channels // 3)
    return mean_us(lambda: _assign(strip, 1, 2, 3), count)


def _assign(strip: "Any", red: int, green: int, blue: int) -> None:
    for pixel in range(len(strip)):
        strip[pixel] = (red, green, blue)
