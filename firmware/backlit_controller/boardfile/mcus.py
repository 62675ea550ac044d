"""What each microcontroller's pins and buses can do."""

NAMES = ("rp2040", "esp32", "esp32s3")
BUS_ROLES = {"spi": ("sck", "mosi", "miso"), "i2c": ("scl", "sda"), "uart": ("rx", "tx")}

# On the RP2040, the low bits of a pin's number fix its role, and the next bit its block.
_RP2_ROLES = {"miso": 0, "sck": 2, "mosi": 3, "sda": 0, "scl": 1, "tx": 0, "rx": 1}


def pins(mcu: str, output: bool = False) -> "list[int]":
    """The GPIOs that exist and that the flash does not use."""
    if mcu == "rp2040":
        return list(range(30))
    if mcu == "esp32s3":
        return list(range(22)) + list(range(33, 49))
    usable = [0, 1, 2, 3, 4, 5, 12, 13, 14, 15, 16, 17, 18, 19, 21, 22, 23, 25, 26, 27, 32, 33]
    return usable if output else usable + list(range(34, 40))


def console_pins(mcu: str) -> "tuple[int, ...]":
    """Pins that carry the REPL. Using one would lock mpremote out."""
    return {"rp2040": (), "esp32": (1, 3), "esp32s3": (19, 20, 43, 44)}[mcu]


def adc_pins(mcu: str) -> "list[int]":
    """On ESP32 only ADC1, since Wi-Fi takes ADC2."""
    first, last = {"rp2040": (26, 29), "esp32": (32, 39), "esp32s3": (1, 10)}[mcu]
    return list(range(first, last + 1))


def bus_ids(mcu: str, kind: str) -> "tuple[int, ...]":
    return (0, 1) if mcu == "rp2040" or kind == "i2c" else (1, 2)


def bus_pins(mcu: str, kind: str, bus: int, role: str) -> "list[int]":
    """The pins that can serve one role of an "spi", "i2c" or "uart" block."""
    if bus not in bus_ids(mcu, kind):
        raise ValueError("%s(%r) doesn't exist" % (kind.upper(), bus))
    if mcu != "rp2040":
        return pins(mcu, role not in ("miso", "rx"))
    place = _RP2_ROLES[role]
    if kind == "i2c":
        return [pin for pin in range(30) if pin & 1 == place and pin >> 1 & 1 == bus]
    skew = 4 if kind == "uart" else 0
    return [pin for pin in range(30) if pin & 3 == place and (pin + skew) >> 3 & 1 == bus]


def spi_hz(mcu: str, asked_hz: int) -> int:
    """The clock that `SPI(baudrate=asked_hz)` gives: rp2 rounds down, ESP32 to the nearest."""
    if mcu == "rp2040":
        return 24_000_000 // -(-24_000_000 // asked_hz)
    divider = max(1, 80_000_000 // asked_hz)
    above_hz, below_hz = 80_000_000 // divider, 80_000_000 // (divider + 1)
    return above_hz if above_hz - asked_hz < asked_hz - below_hz else below_hz


def spi_hz_at_most(mcu: str, limit_hz: int) -> int:
    """The fastest clock that the port can make without passing a limit."""
    source_hz = 24_000_000 if mcu == "rp2040" else 80_000_000
    return -(-source_hz // -(-source_hz // limit_hz))
