"""Where each channel's LED sits on a board's panel."""

from dataclasses import dataclass

from backlit_tools import boards


@dataclass(frozen=True)
class Led:
    channel: int  # counted across all the chips, as in `Circuit.light()`
    x: int
    y: int
    color: str | None  # "R", "G" or "B"; None on a single-colour panel


def leds(config: boards.Config) -> list[Led]:
    board = boards.plan(config)
    order = board.panel.color
    return [
        Led(channel, position[0], position[1], order[channel % 3] if order else None)
        for channel in range(sum(chip.channels for chip in board.chips))
        if (position := board.panel.position(channel))
    ]
