"""The base of each driver's settings layer: what is known of a chip without touching it."""

from backlit.checks import integer

if False:  # for the type checker
    from typing import Self


class ChipSettings:
    """Never altered once a driver holds it, so that a refused change leaves no trace."""

    channels: int
    frame_bytes: int
    frame_transfers = 1
    devices = 1
    reads = False  # whether the chip can answer
    # A code above 0 lights a channel for (code + offset) / steps of the time. It takes one byte
    # if steps is below 256, and two otherwise.
    steps = 255
    offset = 0
    big_endian = False
    follows_duty = True
    latched = False  # a frame takes effect at VSYNC, not as it arrives
    piecemeal = False  # each 8-bit duty takes effect as it arrives
    lag_ms = 0  # until a frame that has been sent takes effect
    start_ms = (0, 0)  # from EN until the chip may be addressed, and until it has to answer
    latches_off = False  # a fault shuts it down, some without a word, until EN is cycled
    full_ma: "float | None" = None  # the most that a channel at full duty draws, on average
    sink_ma: "float | None" = None  # what `current_ma()` gives
    likely_share: float = 1  # of `full_ma`, by settings that an estimate trusts but no limit
    most_duty: float = 1  # that a channel is rated for at this current
    # A Panel can lower the current to this share, in 65536ths, and in so many steps, or smoothly if
    # that is 0. It asks for `current_headroom` times what its brightness needs.
    least_current_share = 65536
    current_steps = 0
    current_headroom = 1

    def for_panel(self) -> "tuple[object, ...]":
        """What a Panel's tables and limit are made from."""
        dimming = self.current_steps, self.least_current_share, self.latched
        return (self.full_ma, self.steps, self.most_duty) + dimming

    def names(self) -> "tuple[str, ...]":
        """Those that `configure` takes."""
        return ()

    def code(self, duty: object) -> bytes:
        scaled = integer("duty", duty, 0, 65535) * self.steps
        code = (scaled + 32767) // 65535 - self.offset
        if code < 1:  # between off and the shortest pulse
            code = int(2 * scaled >= (self.offset + 1) * 65535)
        return code.to_bytes(1 + (self.steps > 255), "big" if self.big_endian else "little")

    def changed(self, changes: "dict[str, object]") -> "Self":
        copy = object.__new__(type(self))
        for name, value in self.__dict__.items():
            setattr(copy, name, value)
        copy.apply(changes)
        return copy

    if False:  # for the type checker: a chip that has settings supplies this

        def apply(self, changes: "dict[str, object]") -> None:
            """Check and enter changes. Lists and register images are replaced, not written to."""
