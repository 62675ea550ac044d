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
    panel = boards.plan(config).panel
    return [
        Led(channel, at[0], at[1], "RGB"[panel.source(channel) % 3] if panel.color else None)
        for channel in range(panel.channels)
        if (at := panel.position(channel))
    ]
