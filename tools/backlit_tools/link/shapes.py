"""A panel's size and colour, and what becomes of frames that were made for another's."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Shape:
    width: int
    height: int
    color: bool

    def __str__(self) -> str:
        return f"{self.width} x {self.height} {'RGB' if self.color else 'single-colour'}"


def shape_of(panel: Any) -> Shape | None:
    """From the `panel` of a board file or of a controller's answer. None if it does not say."""
    match panel:
        case {"width": int(width), "height": int(height)}:
            return Shape(width, height, bool(panel.get("color")))
    return None


def scrambles(sent: Shape, panel: Shape, typed: bool) -> bool:
    """Whether pixels land in the wrong places, rather than being cut off or left dark.

    `typed` is whether the packets say how many bytes a pixel has, as DDP's do and TPM2's do not.
    """
    narrower = min(sent, panel, key=lambda shape: shape.width)
    if sent.width != panel.width and narrower.height > 1:
        return True
    if typed:
        return False
    length = sent.width * sent.height * (3 if sent.color else 1)
    read_as_grey = not panel.color and (length == panel.width * panel.height or length % 3 != 0)
    return read_as_grey == sent.color
