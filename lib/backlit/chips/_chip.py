"""The base of each driver: a frame, and its way out. contract.pyi says what a driver adds."""

from backlit._check import assign, integer
from backlit._spi import senders, settle

if False:  # for the type checker
    from collections.abc import Sequence

    from backlit._spi import SpiDevice
    from backlit.chips._settings import ChipSettings
    from backlit.chips.contract import Owner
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
        chip.send_()
    if vsync is not None:
        vsync.pulse()


def await_effect(vsync: "Sync | None") -> None:
    """Return once the frames that were sent have been taken over."""
    for spi in senders:
        settle(spi)
    if vsync is not None:
        vsync.wait()


class Chip:
    __setattr__ = assign
    EN_LEVEL_ = 1  # at which `en_` lets the chip work

    def __init__(
        self, settings: "ChipSettings", frame: bytearray, vsync: "Sync | None" = None,
        en: "Pin | None" = None,
    ) -> None:  # fmt: skip
        self.settings_, self.frame_, self.vsync_ = settings, frame, vsync
        self.burst_: SpiDevice | None = None
        self.owner_: Owner | None = None
        self.en_, self.off_, self.dark_ = en, False, False
        self.lost_device_: int | None = None
        self.current_share_ = 65536  # of the set current, to which a Panel has dimmed it
        self._alone, self._owes_bus = (self,), False

    def __len__(self) -> int:
        return self.settings_.channels

    def __setitem__(self, channel: int, duty: int) -> None:
        slot = self.slot_(integer("channel", channel, 0, len(self) - 1))
        code = self.settings_.code(duty)
        self._free_frame()[slot : slot + len(code)] = code

    def fill(self, duty: int) -> None:
        code, frame = self.settings_.code(duty), self._free_frame()
        for channel in range(len(self)):
            slot = self.slot_(channel)
            frame[slot : slot + len(code)] = code

    def show(self) -> None:
        send_frame(self.vsync_, self._alone)

    if False:  # for the type checker: each driver supplies these

        def slot_(self, channel: int) -> int: ...
        def send_(self) -> None: ...

    def send_current_(self, again: bool) -> None:
        pass  # right for a chip whose current a Panel cannot lower

    def poll(self) -> int:
        return 0

    def restore_(self) -> None:
        self.send_()  # right for a chip that stores nothing but duties

    def darken_(self, by_bus: bool) -> None:
        # One that was already switched off has been dark all along.
        owes_bus = self._owes_bus or not self.off_
        self.dark_, self._owes_bus = True, owes_bus and not by_bus
        for _ in range(2 if by_bus and owes_bus else 0):  # one may be lost
            try:
                self._send_dark()
            except OSError:
                pass  # polls find a chip that is out of reach
        self.switch_off_()

    def relight_(self) -> None:
        self.dark_ = False

    def _send_dark(self) -> None:
        """Without `en_`, it may come between two transfers of another call, which has to survive.

        With it, the wire to EN may have failed, so it leaves nothing that could light again.
        """
        self.fill(0)
        self.send_()

    def switch_off_(self) -> None:
        if self.en_ is not None:
            self.en_(1 - self.EN_LEVEL_)
            self.off_ = True

    def switch_on_(self) -> None:
        if self.en_ is not None:
            self.en_(self.EN_LEVEL_)

    def deinit(self) -> None:
        self.fill(0)
        for _ in range(2):  # one may be lost
            self.send_()

    def _need_on(self) -> None:
        if self.off_:
            raise OSError("the chip is switched off by its en pin")

    def _advice(self, name: str) -> str:
        call = "configure" if hasattr(self, "configure") else type(self).__name__
        return "write %s(%s=...)" % (call, name)

    def _free_frame(self) -> bytearray:
        """The frame, once no background transfer is reading it."""
        if self.burst_ and self.burst_.sender:
            self.burst_.sender.wait()
        return self.frame_

    def _adopt(self, settings: "ChipSettings") -> None:
        """Call before writing new settings. The owner may refuse them with ValueError."""
        if self.owner_ and settings.for_panel() != self.settings_.for_panel():
            self.owner_.retune(self, settings)
        self.settings_ = settings
