"""What all drivers share: a wire-ready frame, and the hooks that Panel and the controller use.

A driver given None for its bus checks its arguments, sizes its frame and touches nothing. That is
how a board file is validated, on the board and on a PC.
"""

from backlit._check import integer

if False:  # for the type checker
    from typing import Any

# What `_poll` can report, as bits.
LOST = 1  # a device has lost its power or its registers
HOT = 2
FAULT = 4  # `faults()` has something to tell

# Background transfers, by SPI bus. Whoever wants that bus waits for them.
senders: "dict[Any, Any]" = {}


class Chip:
    # A code above 0 lights a channel for (code + _offset) / _steps of the time. It takes one
    # byte if _steps is below 256, and two otherwise.
    _steps = 255
    _offset = 0
    _big_endian = False
    _one_burst = False  # the frame is one SPI transfer, which may run in the background
    _vsync: "Any" = None
    _sender: "Any" = None
    _panel: "Any" = None
    _channels: int
    _frame: bytearray
    _spi: "Any" = None
    _cs: "Any"

    def __init__(self, vsync: "Any" = None) -> None:
        # What each frame looks up is found in 1 us on the instance, but 15 or more on a class.
        self._vsync, self._sender = vsync, None
        for name in ("show", "_send", "_transfer"):
            setattr(self, name, getattr(self, name))

    if False:  # what each driver has to give; as stubs they would take heap

        def _slot(self, channel: int) -> int:
            """Where in `_frame` a channel's code starts."""

        def _send(self) -> None:
            """Send the frame, without regard to VSYNC and without allocating."""

        def _full_ma(self) -> "float | None":
            """The most that one channel at full duty draws on average, or None if unknown."""

    def _poll(self) -> int:
        """Check the next device with one short read, without allocating."""
        return 0

    def _restore(self) -> None:
        """Write every setting again. Does not disturb devices that still have them."""

    def __len__(self) -> int:
        return self._channels

    def __setitem__(self, channel: int, duty: int) -> None:
        slot = self._slot(integer("channel", channel, 0, self._channels - 1))
        code = self._code(duty)
        self._settle()
        self._frame[slot : slot + len(code)] = code

    def fill(self, duty: int) -> None:
        code = self._code(duty)
        self._settle()
        for channel in range(self._channels):
            slot = self._slot(channel)
            self._frame[slot : slot + len(code)] = code

    def show(self) -> None:
        vsync = self._vsync
        if vsync is None:
            self._send()
        else:
            vsync.wait()
            self._send()
            vsync.pulse()

    def _code(self, duty: int) -> bytes:
        scaled = integer("duty", duty, 0, 65535) * self._steps
        code = (scaled + 32767) // 65535 - self._offset
        if code < 1:  # between off and the shortest pulse
            code = int(2 * scaled >= (self._offset + 1) * 65535)
        return code.to_bytes(1 + (self._steps > 255), "big" if self._big_endian else "little")

    def _changed(self) -> None:
        """Call before writing a new encoding or current. A Panel may refuse it with ValueError."""
        if self._panel is not None:
            self._panel._packer.retune()

    def _settle(self) -> None:
        if self._spi in senders:
            senders[self._spi].wait()

    def _transfer(self, data: "Any", reply: "Any" = None) -> None:
        """One SPI transfer. Chip select is released whatever happens."""
        if senders:
            self._settle()
        try:
            self._cs(0)
            if reply is None:
                self._spi.write(data)
            else:
                self._spi.write_readinto(data, reply)
            self._cs(1)
        except:
            self._deselect()
            raise

    def _deselect(self) -> None:
        # This in line, a `finally` or a named exception would take `_transfer` past 11 words of
        # variables. They would then go on the heap, where finding room can take 100 us.
        self._cs(1)
