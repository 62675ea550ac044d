"""Makes the buses, the pins, the VSync and the drivers that a checked configuration describes."""

import machine

from backlit_controller.boardfile import parts, stop

if False:  # for the type checker
    from backlit.chips.contract import Driver
    from backlit.vsync import VSync
    from backlit_controller.protocols import Section


class Hardware:
    def __init__(self, config: "Section") -> None:
        self.config = config
        self.chips: list[Driver] = []
        self.vsync: VSync | None = None
        self._buses: dict[tuple[str, int], machine.SPI | machine.I2C] = {}

    def bus(self, entry: "Section") -> "machine.SPI | machine.I2C":
        kind = parts.bus_kind(entry)
        key = kind, entry[kind]["id"]
        if key not in self._buses:
            wiring: Section = {}
            for other in self.config["chips"]:  # one of them may bring MISO
                if other.get(kind, {}).get("id") == key[1]:
                    wiring.update(other[kind])
            bus_id, hz = wiring.pop("id"), wiring.pop("hz")
            pins: Section = {role: machine.Pin(number) for role, number in wiring.items()}
            if kind == "i2c":
                # The time-out covers a whole transfer, and the longest takes 2,322 clocks.
                timeout = 1000 * max(50, 3_000_000 // hz)
                self._buses[key] = machine.I2C(bus_id, freq=hz, timeout=timeout, **pins)
            else:
                pins.setdefault("miso", None)  # or the port takes its default pin for it
                self._buses[key] = machine.SPI(bus_id, hz, **pins)
        return self._buses[key]

    def start_vsync(self) -> "VSync":
        from backlit.vsync import VSync

        self.vsync = VSync(**self.config["vsync"])
        return self.vsync

    def make_driver(self, entry: "Section", vsync: "VSync | None", **more: object) -> "Driver":
        kind, bus, arguments = parts.kind(entry), self.bus(entry), parts.arguments(entry) | more
        for role in parts.PINS:
            if role in entry and role != "fault":  # the supervisor watches that one
                pin = machine.Pin(entry[role])
                arguments[role] = machine.PWM(pin, freq=1000, duty_u16=0) if role == "pwm" else pin
        if kind.takes_vsync:
            arguments["vsync"] = vsync
        return kind.driver()(bus, **arguments)

    def deinit(self) -> None:
        stop(self.chips, self.vsync)
