"""What every twin offers: bytes and pin edges in; light and violations out."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Literal, Protocol

LedState = Literal["ok", "open", "short"]


class Surroundings(Protocol):
    """What a twin sees of the circuit that holds it."""

    now_ns: int
    twins: list["Twin"]

    def violate(self, message: str) -> None: ...
    def level(self, pin: int) -> int: ...
    def watch(self, pin: int, on_edge: Callable[[int], None], idle: int = 0) -> None: ...


class Twin(ABC):
    """One entry of a board file's `chips`: a chip, or a chain of them.

    A twin is written from the datasheet and shares no constant with the driver.
    """

    def __init__(self, circuit: Surroundings, part: str, devices: int, channels_each: int) -> None:
        self.circuit = circuit
        self.part = part
        self.devices = devices
        self.channels_each = channels_each
        self.frames = 0  # how often new duties have taken effect
        self.leds: dict[int, LedState] = {}  # the faulty ones, by channel
        self.celsius = [25.0] * devices
        self.powered = [True] * devices
        # Given a device, a write's data and whether it is a frame: what arrives, or None.
        self.tamper: Callable[[int, bytes, bool], bytes | None] | None = None
        circuit.twins.append(self)

    def __len__(self) -> int:
        return self.devices * self.channels_each

    def violate(self, message: str) -> None:
        self.circuit.violate(f"{self.part}: {message}")

    @abstractmethod
    def light(self) -> list[float]:
        """Each channel's duty, 0..1. An LED that is open, shorted or switched off gives 0."""

    def look(self) -> list[float]:
        """Each channel's light as it would look, 0..1: its duty, and its dimming by current."""
        return [duty * share for duty, share in zip(self.light(), self.dimming(), strict=True)]

    def dimming(self) -> list[float]:
        """Each channel's share of the current that it is set to."""
        return [1.0] * len(self)

    @abstractmethod
    def channel_ma(self) -> list[float]:
        """Each channel's sink current while it is on."""

    @abstractmethod
    def pin_name(self, channel: int) -> str:
        """The datasheet's name for a channel of one device, such as LED17."""

    def supply_ma(self) -> float:
        """The mean current that the LEDs draw."""
        return sum(duty * ma for duty, ma in zip(self.light(), self.channel_ma(), strict=True))

    # Faults to inject. `device` counts from 0.

    def set_led(self, channel: int, state: LedState) -> None:
        if state == "ok":
            self.leds.pop(channel, None)
        else:
            self.leds[channel] = state

    def set_temperature(self, device: int, celsius: float) -> None:
        self.celsius[device] = celsius

    def set_power(self, device: int, on: bool) -> None:
        """Cut or restore one device's supply. It comes back with its registers reset.

        Firmware cannot know when, so commands during this power-on delay are lost but forgiven.
        """
        self.powered[device] = on

    def lose_next_write(self, device: int, after_settings: int | None = None) -> None:
        """Let a write to this device vanish, with no error on the bus.

        It is the next one, or the write of a setting that follows so many others.
        """
        left = after_settings

        def lose(addressed: int, data: bytes, is_frame: bool) -> bytes | None:
            nonlocal left
            if addressed != device or (is_frame and left is not None):
                return data
            if left:
                left -= 1
                return data
            self.tamper = None
            return None

        self.tamper = lose

    def _arriving(self, device: int, data: bytes, is_frame: bool) -> bytes:
        """A twin passes each write's data through this. It is empty if the write is lost."""
        return (self.tamper(device, data, is_frame) or b"") if self.tamper and data else data

    # Buses. A twin implements those that its chip has.

    def spi_exchange(self, data: bytes, hz: int, mode: int) -> bytes | None:
        """Take part of a transfer, split anywhere, selected or not. None leaves MISO floating."""
        return None

    def i2c_write(self, address: int, data: bytes, hz: int) -> bool:
        """Take a whole write, and say whether it was acknowledged. No data is only a probe."""
        return False

    def i2c_read(self, address: int, count: int, hz: int) -> bytes | None:
        """Give the next bytes of a read, which may be split anywhere, or None for no answer."""
        return None
