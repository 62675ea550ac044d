"""The base of each driver: its settings and its frame. contract.pyi says what a driver adds."""

from backlit.checks import assign, integer
from backlit.chips.spi import senders, settle

if False:  # for the type checker
    from collections.abc import Iterator, Sequence
    from typing import Self

    from backlit.chips.contract import Owner
    from backlit.chips.spi import SpiDevice
    from backlit.protocols import Pin, Sending, Sync

# What `poll` can report, as bits.
LOST = 1  # a device has lost its power or its registers
HOT = 2
FAULT = 4  # `faults()` has something to tell


def send_frame(vsync: "Sync | None", chips: "Sequence[Sending]") -> None:
    """The one way in which frames leave, for a lone driver, a Panel and the controller alike."""
    if vsync is not None:
        vsync.wait()
    for chip in chips:
        chip.send()
    if vsync is not None:
        vsync.pulse()


def await_effect(vsync: "Sync | None") -> None:
    """Return once the frames that were sent have been taken over."""
    for spi in senders:
        settle(spi)
    if vsync is not None:
        vsync.wait()


class ChipSettings:
    """What is known of a chip without touching it.

    Never altered once a driver holds it, so that a refused change leaves no trace.
    """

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


class Chip:
    __setattr__ = assign
    EN_LEVEL = 1  # at which `en` lets the chip work
    ARGUMENTS = ""  # the names that only the constructor takes

    def __init__(
        self, settings: "ChipSettings", frame: bytearray, vsync: "Sync | None" = None,
        en: "Pin | None" = None,
    ) -> None:  # fmt: skip
        self.settings, self.frame, self.vsync = settings, frame, vsync
        self.burst: SpiDevice | None = None
        self.owner: Owner | None = None
        self.en = en
        self.off = self.restarted = self.dark = False
        self.lost_device: int | None = None
        self.current_share = 65536  # of the set current, to which a Panel has dimmed it
        self._alone, self._owes_bus = (self,), False

    def __len__(self) -> int:
        return self.settings.channels

    def __setitem__(self, channel: int, duty: int) -> None:
        slot = self.slot(integer("channel", channel, 0, len(self) - 1))
        code = self.settings.code(duty)
        self._free_frame()[slot : slot + len(code)] = code

    def fill(self, duty: int) -> None:
        code, frame = self.settings.code(duty), self._free_frame()
        for channel in range(len(self)):
            slot = self.slot(channel)
            frame[slot : slot + len(code)] = code

    def show(self) -> None:
        send_frame(self.vsync, self._alone)

    def total_duty(self) -> float:
        return sum(steps for _, steps in self._lit(self.settings)) / self.settings.steps

    def recode(self, old: "ChipSettings", share: float = 1) -> None:
        for slot, steps in self._lit(old):
            code = self.settings.code(int(steps * 65535 // old.steps * share))
            self.frame[slot : slot + len(code)] = code

    if False:  # for the type checker: each driver supplies these

        def slot(self, channel: int) -> int: ...
        def send(self) -> None: ...

    def send_current(self, again: bool) -> None:
        pass  # right for a chip whose current a Panel cannot lower

    def repeat_current(self) -> None:
        pass  # right for a chip whose polls read it back

    def poll(self) -> int:
        return 0

    def restore(self) -> None:
        self.send()  # right for a chip that stores nothing but duties

    def darken(self, by_bus: bool) -> None:
        # One that was already switched off has been dark all along.
        owes_bus = self._owes_bus or not self.off
        self.dark, self._owes_bus = True, owes_bus and not by_bus
        for _ in range(2 if by_bus and owes_bus else 0):  # one may be lost
            try:
                self._send_dark()
            except OSError:
                pass  # polls find a chip that is out of reach
        self.switch_off()

    def allow_light(self) -> None:
        self.dark = False

    def _send_dark(self) -> None:
        """Without `en`, it may come between two transfers of another call, which has to survive.

        With it, the wire to EN may have failed, so it leaves nothing that could light again.
        """
        self.fill(0)
        self.send()

    def switch_off(self) -> None:
        if self.en is not None:
            self.en(1 - self.EN_LEVEL)
            self.off = True

    def switch_on(self) -> None:
        if self.en is not None:
            self.en(self.EN_LEVEL)

    def deinit(self) -> None:
        self.fill(0)
        for _ in range(2):  # one may be lost
            self.send()

    def _need_on(self) -> None:
        if self.off:
            raise OSError("the chip is switched off by its en pin")

    def _advice(self, name: str) -> str:
        """What to write in place of `chip.name = value`, if that would be lost."""
        if hasattr(self, name) or not hasattr(self, "_alone"):  # its own, or it is being built
            return ""
        if name in self.ARGUMENTS.split():
            return "write %s(%s=...)" % (type(self).__name__, name)
        return "write configure(%s=...)" % name if name in self.settings.names() else ""

    def _lit(self, settings: "ChipSettings") -> "Iterator[tuple[int, int]]":
        """The slot of each lit channel, and its duty in the steps of these settings."""
        frame, high = self._free_frame(), int(not settings.big_endian)
        for channel in range(settings.channels):
            slot = self.slot(channel)
            code = frame[slot]
            if settings.steps > 255:
                code = frame[slot + high] << 8 | frame[slot + 1 - high]
            if code:
                yield slot, code + settings.offset

    def _free_frame(self) -> bytearray:
        """The frame, once no background transfer is reading it."""
        if self.burst and self.burst.sender:
            self.burst.sender.wait()
        return self.frame

    def _adopt(self, settings: "ChipSettings") -> None:
        """Call before writing new settings. The owner may refuse them with ValueError."""
        if self.owner and settings.for_panel() != self.settings.for_panel():
            self.owner.retune(self, settings)
        self.settings = settings
