"""All that Panel and the controller need of a driver. Only the type checker reads this.

It is for those who add a chip, and may change between releases. `Chip` supplies most of it.
"""

from collections.abc import Container
from typing import Protocol

from backlit.chips import ChipSettings
from backlit.chips.spi import SpiDevice
from backlit.protocols import Pin, Sync

class Driver(Protocol):
    frame: bytearray  # the duties, as they go on the wire
    current_share: int  # of the set current, in 65536ths, to which the owner has dimmed it
    owner: Owner | None  # whose pixels the chip shows
    off: bool  # by `switch_off`. Frames are dropped and the bus left alone, until it is cleared
    restarted: bool  # by `switch_off`, and not set up since. Until then no frame can light it
    dark: bool  # from `darken` to `allow_light`
    lost_device: int | None  # the first that the last `restore` failed on, if that is known

    @property
    def settings(self) -> ChipSettings: ...
    @property
    def vsync(self) -> Sync | None: ...
    @property
    def en(self) -> Pin | None: ...
    @property
    def EN_LEVEL(self) -> int: ...
    @property
    def burst(self) -> SpiDevice | None:
        """The device, if `frame` goes out in one transfer. Its owner may then swap `frame`."""

    def slot(self, channel: int) -> int:
        """Where in `frame` a channel's code starts."""

    def fill(self, duty: int) -> None: ...
    def total_duty(self) -> float:
        """The sum of the frame's duties, with 1 for a channel that is fully on."""

    def recode(self, old: ChipSettings, share: float = 1) -> None:
        """Turn codes made under `old` into the present ones, for a share of the duty."""

    def send(self) -> None:
        """Send the frame, without regard to VSYNC and without allocating."""

    def repeat_current(self) -> None:
        """Called once before each poll: write a new share again, if no poll reads it back."""

    def send_current(self, again: bool) -> None:
        """Write `current_share`, without allocating. `again` follows, to make sure of it."""

    def poll(self) -> int:
        """Check the next device with a short read, without allocating: LOST, HOT and FAULT."""

    def restore(self) -> None:
        """Write every setting again, without disturbing devices that still have them.

        A chip that was `restarted` is left dark, for the next frame to light.
        """

    def darken(self, by_bus: bool) -> None:
        """Go dark at once, and stay so: by `en`, and if asked by the bus.

        A callback may ask for the bus only where there is no `en`, through `between_transfers`.
        """

    def allow_light(self) -> None:
        """Let `restore` light it again, with whatever frame it holds. This uses no bus."""

    def switch_off(self) -> None:
        """Go dark by `en`, if that is wired. It needs no bus and no heap, and may interrupt."""

    def switch_on(self) -> None:
        """The chip starts, dark. After `start_ms`, clear `off` and call `restore`."""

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
