"""The base of each driver: a frame, and its way out. contract.pyi says what a driver adds."""

from backlit._check import assign, integer

if False:  # for the type checker
    from collections.abc import Sequence

    from backlit._spi import SpiDevice
    from backlit.chips._settings import ChipSettings
    from backlit.chips.contract import Owner
    from backlit.protocols import Sending, Sync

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


class Chip:
    __setattr__ = assign

    def __init__(
        self, settings: "ChipSettings", frame: bytearray, vsync: "Sync | None" = None
    ) -> None:
        self.settings, self.frame, self.vsync = settings, frame, vsync
        self.burst: SpiDevice | None = None
        self.owner: Owner | None = None
        self._alone = (self,)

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

    if False:  # for the type checker: each driver supplies these

        def slot(self, channel: int) -> int: ...
        def send(self) -> None: ...

    def poll(self) -> int:
        return 0

    def restore(self) -> None:
        self.send()  # right for a chip that stores nothing but duties

    def deinit(self) -> None:
        self.fill(0)
        for _ in range(2):  # one may be lost
            self.send()

    def _free_frame(self) -> bytearray:
        """The frame, once no background transfer is reading it."""
        if self.burst and self.burst.sender:
            self.burst.sender.wait()
        return self.frame

    def _adopt(self, settings: "ChipSettings") -> None:
        """Call before writing new settings. The owner may refuse them with ValueError."""
        old = self.settings
        if self.owner and (settings.full_ma != old.full_ma or settings.steps != old.steps):
            self.owner.retune(self, settings)
        self.settings = settings
