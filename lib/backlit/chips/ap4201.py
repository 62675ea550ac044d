"""AKM AP4201: 27 channels of 8-bit PWM, on an addressed bus (SCI) or in a shift-register chain."""

from struct import pack_into
from time import sleep_ms, sleep_us

from micropython import const

from backlit.checks import check_pins, flag, integer, number, refuse
from backlit.chips import LOST, Chip, ChipSettings
from backlit.chips.spi import SpiDevice, end_transfer, settle, transferring

if False:  # for the type checker
    from collections.abc import Container, Sequence

    from backlit.protocols import Bytes, Pin, Spi

# Commands. Each is 16 bits: instruction (4), IC address (5), RW, ALL, RST, line address (4).

_NORMAL = const(0x2000)
_UNREFLECTED = const(0x1000)
_LATCH = const(b"\0")  # its instruction is enough
_RW = const(0x40)
_ALL = const(0x20)
_RST = const(0x10)

_LAST_SET = const(8)
_LAST_LINE = const(13)  # 14 and 15 can start a factory test that lasts until power is cycled
_CHANNELS = const(27)
_BURST_BYTES = const(29)
_POWER_ON_MS = const(3)
_STROBE_US = const(2)  # the least high time of CSB, and of LAT


def _place(channel: int) -> int:
    """A channel's place among its device's bytes, which run R8, G8, B8 ... R0, G0, B0."""
    return 24 - channel % _CHANNELS // 3 * 3 + channel % 3


# The link


def _command(bits: int, address: int, data: bytes = b"") -> bytearray:
    return bytearray((bits | address << 7).to_bytes(2, "big") + data)


def _bursts(frame: bytearray) -> "list[memoryview]":
    view = memoryview(frame)
    return [view[start : start + _BURST_BYTES] for start in range(0, len(view), _BURST_BYTES)]


class _Sci(SpiDevice):
    def strobe(self, command: "Bytes", reply: "bytearray | None" = None) -> None:
        # One command to each CSB pulse, so that data can never be taken for a line address.
        sleep_us(_STROBE_US)
        self.transfer(command, reply)


# Settings


class _Settings(ChipSettings):
    def __init__(self, devices: int, bytes_each: int, led_ma: object) -> None:
        self.devices, self.channels = devices, devices * _CHANNELS
        self.frame_bytes = devices * bytes_each
        self.full_ma = None if led_ma is None else number("led_ma", led_ma, 0.1, 100)


class _SciSettings(_Settings):
    def __init__(self, addresses: object, led_ma: object, reads: object) -> None:
        if not isinstance(addresses, (tuple, list, range)) or not 1 <= len(addresses) <= 32:
            refuse("addresses", addresses, "a list of 1 to 32 addresses")
        self.addresses = [integer("addresses", address, 0, 31) for address in addresses]
        if len(set(addresses)) < len(addresses):
            refuse("addresses", addresses, "each address once")
        super().__init__(len(addresses), _BURST_BYTES, led_ma)
        self.frame_transfers, self.reads = len(addresses), flag("reads", reads)


def _cascade_settings(devices: object, led_ma: object) -> _Settings:
    return _Settings(integer("devices", devices, 1, 256), _CHANNELS, led_ma)


# The drivers


class _AP4201(Chip):
    """Either bus. It shows a frame as that arrives, so a dark frame is its way to darkness."""

    def _keep_dark_frame(self) -> None:
        self._dark_frame, self._format = bytes(self.frame), "%ds" % len(self.frame)

    def _clear_frame(self) -> None:
        """In place, so that a `send` which has been interrupted goes on with it."""
        pack_into(self._format, self.frame, 0, self._dark_frame)

    def _send_dark(self) -> None:
        try:
            self.send()
        finally:
            sleep_us(_STROBE_US)  # the call that it broke into may have done its waiting


class AP4201(_AP4201):
    """Up to 32 devices that share SCK, TxD and CSB. Channels follow the order of `addresses`."""

    ARGUMENTS = "spi cs addresses led_ma reads"
    settings: _SciSettings

    @staticmethod
    def plan(given: "dict[str, object]", pins: "Container[str]", vsync: None) -> ChipSettings:
        return _SciSettings(given.get("addresses", (0,)), given.get("led_ma"), given["reads"])

    def __init__(
        self, spi: "Spi", cs: "Pin", *, addresses: "Sequence[int]" = (0,),
        led_ma: "float | None" = None, reads: bool = False,
    ) -> None:  # fmt: skip
        check_pins(cs=cs)
        super().__init__(_SciSettings(addresses, led_ma, reads), bytearray())
        self.link = _Sci(spi, cs)
        # Several devices hold their data until one latch command, and so change together.
        self._staged = len(addresses) > 1
        bits = (_UNREFLECTED if self._staged else _NORMAL) | _RW | _ALL
        for address in addresses:
            self.frame.extend(_command(bits, address, bytes(_CHANNELS)))
        self._bursts = _bursts(self.frame)
        self._keep_dark_frame()
        # `frame` may already hold the next frame when `poll` compares.
        self._sent = bytearray(len(self.frame) if reads else 0)
        self._sent_bursts, self._sent_format = _bursts(self._sent), "%ds" % len(self._sent)
        self._request, self._reply = bytearray(_BURST_BYTES), bytearray(_BURST_BYTES)
        self._probe = bytearray(_BURST_BYTES)
        self._polled = 0
        if spi is not None:
            self.link.claim_pin()
            sleep_ms(_POWER_ON_MS)
            self.send()
            self.restore()  # which sends again: it may still be lit, and one frame may be lost

    def slot(self, channel: int) -> int:
        return channel // _CHANNELS * _BURST_BYTES + 2 + _place(channel)

    def fill(self, duty: int) -> None:
        codes = self.settings.code(duty) * _CHANNELS
        for burst in self._bursts:
            burst[2:] = codes

    def send(self) -> None:
        if self.dark:
            self._clear_frame()
        for burst in self._bursts:
            self.link.strobe(burst)
        if self._staged:
            self.latch()
        if self._sent:
            pack_into(self._sent_format, self._sent, 0, self.frame)  # a slice would allocate

    def latch(self) -> None:
        """Make every device on the bus show the data that it holds."""
        self.link.strobe(_LATCH)

    def all_off(self) -> None:
        """Go dark but keep the data, until `relight()` or `show()`."""
        for address in self.settings.addresses:
            self.link.strobe(_command(_NORMAL | _RW | _ALL | _RST, address))

    def relight(self) -> None:
        self.latch()

    def write(
        self, address: int, data: "Bytes | Sequence[int]", line: "int | None" = None, *,
        reflect: bool = True,
    ) -> None:  # fmt: skip
        """Write to a line address, or to all 27 channels. Unreflected data waits for `latch()`."""
        bits = (_NORMAL if flag("reflect", reflect) else _UNREFLECTED) | _RW
        if line is None:
            bits, count = bits | _ALL, _CHANNELS
        else:
            bits |= integer("line", line, 0, _LAST_LINE)
            count = 1 if line == _LAST_LINE else 9 if 9 <= line <= 11 else 3
        if type(data) not in (bytes, bytearray, memoryview, tuple, list) or len(data) != count:
            refuse("data", data, "bytes of length %d" % count)
        data = bytes([integer("data", byte, 0, 255) for byte in data])
        self.link.strobe(_command(bits, integer("address", address, 0, 31), data))

    def read(self, address: int, line: "int | None" = None) -> bytes:
        """One RGB set, or all 27 channels in wire order."""
        if not self.settings.reads:
            refuse("reads", False, "True, with RxD wired through a level shifter, to read")
        bits = _ALL if line is None else integer("line", line, 0, _LAST_SET)
        clocks = bytes(_CHANNELS if line is None else 3)
        request = _command(_NORMAL | bits, integer("address", address, 0, 31), clocks)
        reply = bytearray(len(request))
        self.link.strobe(request, reply)
        return bytes(reply[2:])

    def poll(self) -> int:
        if not self.settings.reads:
            return 0
        self._polled = (self._polled + 1) % self.settings.devices
        burst, probe = self._sent_bursts[self._polled], self._probe
        probe[0], probe[1], probe[2] = burst[0], burst[1], 0
        found = self._compare(burst)
        if found or probe != burst:
            return found
        # Silence would pass for a dark frame, so it has to hold something, which is never latched.
        probe[0], probe[2] = _UNREFLECTED >> 8 | burst[0] & 0x0F, 1
        self.link.strobe(probe)
        found = self._compare(probe)
        probe[2] = 0
        self.link.strobe(probe)
        return found

    def _compare(self, burst: "Bytes") -> int:
        request, reply = self._request, self._reply
        request[0] = _NORMAL >> 8 | burst[0] & 0x0F
        request[1] = burst[1] & ~_RW
        self.link.strobe(request, reply)
        reply[0] = burst[0]  # RxD floats during the command
        reply[1] = burst[1]
        return 0 if reply == burst else LOST

    def restore(self) -> None:
        self.lost_device = None
        try:
            for address in self.settings.addresses if self.settings.reads else ():
                if not (self._echoes(address) or self._echoes(address)):  # one write may be lost
                    self.lost_device = self.settings.addresses.index(address)
                    raise OSError("AP4201 at address %d does not answer" % address)
        finally:
            self.send()

    def _echoes(self, address: int) -> bool:
        pattern = bytes(range(address + 1, address + 1 + _CHANNELS))
        self.write(address, pattern, reflect=False)
        echo = self.read(address)
        self.write(address, bytes(_CHANNELS), reflect=False)  # no latch must ever show the pattern
        return echo == pattern


class AP4201Cascade(_AP4201):
    """A chain from SO to SI. `enable` is the ENB pin and `clear` the CLRB pin."""

    ARGUMENTS = "spi latch devices enable led_ma"
    EN_LEVEL = 0

    @staticmethod
    def plan(given: "dict[str, object]", pins: "Container[str]", vsync: None) -> ChipSettings:
        return _cascade_settings(given.get("devices", 1), given.get("led_ma"))

    def __init__(
        self, spi: "Spi", latch: "Pin", *, devices: int = 1, enable: "Pin | None" = None,
        clear: "Pin | None" = None, led_ma: "float | None" = None,
    ) -> None:  # fmt: skip
        check_pins(latch=latch, enable=enable, clear=clear)
        settings = _cascade_settings(devices, led_ma)
        super().__init__(settings, bytearray(settings.frame_bytes), en=enable)
        self._spi, self._latch, self._clear = spi, latch, clear
        self._keep_dark_frame()
        if spi is not None:
            latch.init(latch.OUT, value=0)
            for pin in (enable, clear):
                if pin is not None:
                    pin.init(pin.OUT, value=1)
            sleep_ms(_POWER_ON_MS)
            for _ in range(2):  # it may still be lit, and one frame may be lost
                self.send()

    def slot(self, channel: int) -> int:
        return len(self) - (channel // _CHANNELS + 1) * _CHANNELS + _place(channel)

    def send(self) -> None:
        if self.dark:
            self._clear_frame()
        settle(self._spi)
        try:
            transferring[0] = True
            self._spi.write(self.frame)  # if this fails, the half-shifted frame is never latched
            _pulse(self._latch, 1)
        finally:
            end_transfer()
        if self.en is not None and not self.off:
            self.en(0)

    def switch_on(self) -> None:
        """ENB only hides the data, so it is left to the next frame."""

    def all_off(self) -> None:
        """Go dark through ENB but keep the data, until `relight()` or `show()`."""
        _wired("enable", self.en)(1)

    def relight(self) -> None:
        _wired("enable", self.en)(0)

    def clear(self) -> None:
        """Zero every channel at once through CLRB."""
        _pulse(_wired("clear", self._clear), 0)  # the datasheet gives no width, so take LAT's
        self.fill(0)

    def deinit(self) -> None:
        try:
            super().deinit()
        finally:
            if self.en is not None:
                self.en(1)


def _pulse(pin: "Pin", level: int) -> None:
    try:
        pin(level)
        sleep_us(_STROBE_US)
    finally:
        pin(1 - level)


def _wired(name: str, pin: "Pin | None") -> "Pin":
    if pin is None:
        refuse(name, pin, "a Pin in the constructor for this call")
    return pin
