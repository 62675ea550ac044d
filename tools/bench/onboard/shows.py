"""Times `show()`, on real pins."""

from time import sleep_us, ticks_diff, ticks_us

from bench.common import Pictures, await_bus, mean_us

if False:  # for the type checker
    from typing import Any

_REST_US = 500  # longer than a VSYNC pulse


def back_to_back(board: "Any", frames: int) -> float:
    """Microseconds from one frame to the next, drawing included."""
    panel = board.panel
    pictures = Pictures(panel)
    for frame in range(-2, 0):  # so that the clock starts, as it stops, with the bus busy
        pictures.draw(frame)
        panel.show()
    start = ticks_us()
    for frame in range(frames):
        pictures.draw(frame)
        panel.show()
    took_us = ticks_diff(ticks_us(), start)
    await_bus(board)
    return took_us / frames


def one_by_one(board: "Any", frames: int, whole_panel: bool) -> float:
    """Microseconds in the driver's `show()`, or in the panel's, from a bus at rest."""
    panel = board.panel
    pictures, chip = Pictures(panel), board.chips[0]
    shower = panel if whole_panel else chip

    def draw(frame: int) -> None:
        pictures.draw(frame)
        panel.packer.pack()
        sleep_us(_REST_US)

    draw(-1)
    shower.show()
    took_us = mean_us(lambda: shower.show(), frames, draw)
    sleep_us(_REST_US)
    return took_us
