"""What each microcontroller can do, from the source of MicroPython's rp2 and esp32 ports.

The tools and the virtual board read this table too. The controller unloads it once the board file
is checked, and then knows the port by the start of the microcontroller's name.
"""

BUS_ROLES = {"spi": ("sck", "mosi", "miso"), "i2c": ("scl", "sda"), "uart": ("rx", "tx")}

# On rp2, the low bits of a pin's number fix its role, and the next bit its block.
_RP2_ROLES = {"miso": 0, "sck": 2, "mosi": 3, "sda": 0, "scl": 1, "tx": 0, "rx": 1}


class Mcu:
    def __init__(
        self, name: str, *, pins: str, input_only: str = "", no_pull_down: str = "",
        console: str = "", radio: str = "", adc: str, adc_mv: "tuple[int, int]", spi: str,
        spi_mhz: int = 80, i2c: str, uart: str, uart_every: int = 4, timers: int = 0,
        pwm_bits: int = 16, usb: bool, cpu_mhz: int = 160, spi_dma: bool = False,
        clips_kb: int = 1500, heap_kb: "tuple[int, int]",
    ) -> None:  # fmt: skip
        """Pins and buses are given as runs of numbers, such as "0-21 26"."""
        self.name = name  # the chip's in `sys.implementation._machine`, in small letters
        self.port = "rp2" if name.startswith("rp2") else "esp32"
        self._pins, self._input_only = pins, input_only  # without those of the flash
        self._no_pull_down = no_pull_down
        self._console = console  # to use one would lock mpremote out
        self._radio = radio  # on the boards that have one
        self._adc = adc  # on ESP32 only ADC1's, since Wi-Fi takes ADC2
        self.adc_mv = adc_mv  # what it can be trusted to read
        self._buses = {"spi": spi, "i2c": i2c, "uart": uart}
        self._spi_source_hz = spi_mhz * 1_000_000  # which the port divides by a whole number
        self.spi_dma = spi_dma  # whether the library sends frames in the background
        self._uart_every = uart_every  # on rp2, every so many pins can be a TX
        self.timers = timers  # those that `machine.Timer` takes by number
        self.pwm_bits = pwm_bits
        self.usb = usb  # whether it has `machine.USBDevice`
        self.cpu_mhz = cpu_mhz
        self.clips_kb = clips_kb  # what a usual board's flash has left beside the firmware
        self.heap_kb = heap_kb  # free on a usual board without PSRAM: plain, and with Wi-Fi

    def pins(self, output: bool = False) -> "list[int]":
        unable = _numbers(self._input_only) if output else ()
        return [pin for pin in _numbers(self._pins) if pin not in unable]

    def pulls(self, pin: int, up: bool) -> bool:
        """Whether the pin has that resistor. MicroPython asks for a missing one with no error."""
        return pin not in _numbers(self._input_only if up else self._no_pull_down)

    def console_pins(self) -> "list[int]":
        return _numbers(self._console)

    def radio_pins(self) -> "list[int]":
        return _numbers(self._radio)

    def adc_pins(self) -> "list[int]":
        return _numbers(self._adc)

    def bus_ids(self, kind: str) -> "tuple[int, ...]":
        return tuple(_numbers(self._buses[kind]))

    def bus_pins(self, kind: str, bus: int, role: str) -> "list[int]":
        """The pins that can serve one role of an "spi", "i2c" or "uart" block."""
        if bus not in self.bus_ids(kind):
            raise ValueError("%s(%r) doesn't exist" % (kind.upper(), bus))
        pins = self.pins(role not in ("miso", "rx"))
        if self.port != "rp2":
            return pins
        place = _RP2_ROLES[role]
        if kind == "i2c":
            return [pin for pin in pins if pin & 1 == place and pin >> 1 & 1 == bus]
        every, skew = (self._uart_every, 4) if kind == "uart" else (4, 0)
        return [pin for pin in pins if pin % every == place and (pin + skew) >> 3 & 1 == bus]

    def spi_hz(self, asked_hz: int) -> int:
        """The clock that `SPI(baudrate=asked_hz)` gives: rp2 rounds down, ESP32 to the nearest."""
        source_hz = self._spi_source_hz
        if self.port == "rp2":
            return source_hz // -(-source_hz // asked_hz)
        divider = max(1, source_hz // asked_hz)
        above_hz, below_hz = source_hz // divider, source_hz // (divider + 1)
        return above_hz if above_hz - asked_hz < asked_hz - below_hz else below_hz

    def spi_hz_at_most(self, limit_hz: int) -> int:
        """The fastest clock that the port can make without passing a limit."""
        source_hz = self._spi_source_hz
        return -(-source_hz // -(-source_hz // limit_hz))


# The RP2350's heap is its RISC-V build's, the smaller. An ESP32's grows into ESP-IDF's largest free
# block, and Wi-Fi takes up to 45 kB of that. Others have published an ESP32's as 166 kB, and 145 on
# Wi-Fi; an S3's as 168 on Wi-Fi; a C3's as 203; a C6's as 270 on Wi-Fi; and an S2's RAM as 177.
# fmt: off
TABLE = (
    Mcu("rp2040", pins="0-29", radio="23-25 29", adc="26-29", adc_mv=(65, 3220), spi="0-1",
        spi_mhz=24, spi_dma=True, i2c="0-1", uart="0-1", usb=True, cpu_mhz=125, clips_kb=800,
        heap_kb=(228, 201)),
    # The RP2350A, on either of its architectures.
    Mcu("rp2350", pins="0-29", radio="23-25 29", adc="26-29", adc_mv=(65, 3220), spi="0-1",
        spi_mhz=24, i2c="0-1", uart="0-1", uart_every=2, usb=True, cpu_mhz=150, clips_kb=2200,
        heap_kb=(460, 420)),
    Mcu("esp32", pins="0-5 12-19 21-23 25-27 32-39", input_only="34-39", no_pull_down="34-39",
        console="1 3", adc="32-39", adc_mv=(165, 3070), spi="1-2", i2c="0-1", uart="1-2", timers=4,
        usb=False, heap_kb=(165, 145)),
    Mcu("esp32s2", pins="0-21 33-46", input_only="46", console="19-20 43-44", adc="1-10",
        adc_mv=(165, 2470), spi="1-2", i2c="0-1", uart="1", timers=4, pwm_bits=13, usb=True,
        heap_kb=(150, 100)),
    Mcu("esp32s3", pins="0-21 33-48", console="19-20 43-44", adc="1-10",
        adc_mv=(165, 3070), spi="1-2", i2c="0-1", uart="1-2", timers=4, pwm_bits=13, usb=True,
        heap_kb=(210, 165)),
    Mcu("esp32c3", pins="0-10 18-21", console="18-21", adc="0-4",
        adc_mv=(165, 2470), spi="1", i2c="0", uart="1", timers=2, pwm_bits=13, usb=False,
        heap_kb=(190, 145)),
    # Its ADC has pins 5 and 6 too, but not in MicroPython 1.24.
    Mcu("esp32c6", pins="0-23", console="12-13 16-17", adc="0-4",
        adc_mv=(165, 3070), spi="1", spi_mhz=40, i2c="0", uart="1", timers=2, usb=False,
        heap_kb=(310, 265)),
)
# fmt: on
NAMES = tuple([mcu.name for mcu in TABLE])


def named(name: str) -> Mcu:
    return TABLE[NAMES.index(name)]


def _numbers(runs: str) -> "list[int]":
    found: list[int] = []
    for run in runs.split():
        ends = run.split("-")
        found.extend(range(int(ends[0]), int(ends[-1]) + 1))
    return found
