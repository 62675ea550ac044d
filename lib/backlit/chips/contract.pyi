"""All that Panel and the controller need of a driver. Only the type checker reads this.

It is for those who add a chip, and may change between releases. `Chip` supplies most of it.
What the library itself uses ends in an underscore, leaving the plain name to a user's subclass.
"""

from collections.abc import Container
from typing import Protocol

from backlit._spi import SpiDevice
from backlit.chips._settings import ChipSettings
from backlit.protocols import Pin, Sync

class Driver(Protocol):
    frame_: bytearray  # the duties, as they go on the wire
    current_share_: int  # of the set current, in 65536ths, to which the owner has dimmed it
    owner_: Owner | None  # whose pixels the chip shows
    off_: bool  # by `switch_off_`. Frames are dropped and the bus left alone, until it is cleared
    dark_: bool  # from `darken_` to `relight_`
    lost_device_: int | None  # the first that the last `restore_` failed on, if that is known

    @property
    def settings_(self) -> ChipSettings: ...
    @property
    def vsync_(self) -> Sync | None: ...
    @property
    def en_(self) -> Pin | None: ...
    @property
    def EN_LEVEL_(self) -> int: ...
    @property
    def burst_(self) -> SpiDevice | None:
        """The device, if `frame_` goes out in one transfer. Its owner may then swap `frame_`."""

    def slot_(self, channel: int) -> int:
        """Where in `frame_` a channel's code starts."""

    def fill(self, duty: int) -> None: ...
    def send_(self) -> None:
        """Send the frame, without regard to VSYNC and without allocating."""

    def send_current_(self, again: bool) -> None:
        """Write `current_share_`, without allocating. `again` follows, to make sure of it."""

    def poll(self) -> int:
        """Check the next device with a short read, without allocating: LOST, HOT and FAULT."""

    def restore_(self) -> None:
        """Write every setting again, without disturbing devices that still have them."""

    def darken_(self, by_bus: bool) -> None:
        """Go dark at once, and stay so: by `en_`, and if asked by the bus.

        A callback may ask for the bus only where there is no `en_`, through `between_transfers`.
        """

    def relight_(self) -> None:
        """Let `restore_` light it again, with whatever frame it holds. This uses no bus."""

    def switch_off_(self) -> None:
        """Go dark by `en_`, if that is wired. It needs no bus and no heap, and may interrupt."""

    def switch_on_(self) -> None:
        """The chip starts, dark. After `start_ms`, clear `off_` and call `restore_`."""

    def deinit(self) -> None: ...

class DriverClass(Protocol):
    def __call__(self, bus: object, /, **arguments: object) -> Driver: ...
    def plan(
        self, given: dict[str, object], pins: Container[str], vsync: Sync | None
    ) -> ChipSettings:
        """Check the constructor's keyword arguments, given the names of the pins that are wired."""

class Owner(Protocol):
    def retune(self, chip: Driver, settings: ChipSettings) -> None:
        """The chip is about to take another current or encoding. ValueError forbids it."""

    def release(self) -> None:
        """Another owner has taken the chip."""
