"""What the protocols share."""

from backlit.kernels.streams import convert_pixels, copy_bytes

if False:  # for the type checker
    from backlit.protocols import Bytes

PRIORITY = 100  # of a sender that cannot state one
STRAGGLER_MS = 50  # how long a frame from the network waits for more packets
LATE_SYNC_MS = 200  # and how long for its sync, before that is worth a note
REFUSED, KEPT, TAKEN = 0, 1, 2  # what comes of a sender's claim to the panel


class Frame:
    """Where a frame is put together, in the panel's own format, until it is known to be good."""

    def __init__(self, pixels: int, depth: int) -> None:
        self.pixels, self.depth = pixels, depth
        self.buffer = bytearray(pixels * depth)

    def store(self, position: int, size: int, source: "Bytes", start: int, count: int) -> None:
        """Take what fits of a stream of `size` bytes a pixel, from its byte `position` on."""
        count = min(count, self.pixels * size - position)
        if count <= 0:
            return
        if size == self.depth:
            copy_bytes(self.buffer, source, position, start, count)
        else:
            convert_pixels(source, self.buffer, start, count, position, size, self.depth)

    def darken(self, first_pixel: int) -> None:
        if first_pixel < self.pixels:
            buffer, at = self.buffer, first_pixel * self.depth
            buffer[at] = 0
            copy_bytes(buffer, buffer, at + 1, at, len(buffer) - at - 1)  # spreads that zero
