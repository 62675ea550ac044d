"""What every twin offers: bytes and pin edges in; light and violations out."""

from abc import ABC, abstractmethod
from typing import Literal

from backlit_tools.virtual.circuit import Circuit

LedState = Literal["ok", "open", "short"]


class Twin(ABC):
    """One entry of a board file's `chips`: a chip, or a chain of them.

    A twin is written from the datasheet and shares no constant with the driver.
    """

    def __init__(self, circuit: Circuit, part: str, devices: int, channels_each: int) -> None:
        self.circuit = circuit
        self.part = part
        self.devices = devices
        self.channels_each = channels_each
        self.frames = 0  # how often new duties have taken effect
        self.leds: dict[int, LedState] = {}  # the faulty ones, by channel
        self.celsius = [25.0] * devices
        self.powered = [True] * devices
        circuit.twins.append(self)

    def __len__(self) -> int:
        return self.devices * self.channels_each

    def violate(self, message: str) -> None:
        self.circuit.violate(f"{self.part}: {message}")

    @abstractmethod
    def light(self) -> list[float]:
        """Each channel's duty, 0..1. An LED that is open, shorted or switched off gives 0."""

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
