"""AKM AP4201: 27 channels of 8-bit PWM, on an addressed bus (SCI) or in a shift-register chain."""

from struct import pack_into
from time import sleep_ms, sleep_us

from micropython import const

from backlit._check import choice, integer, number, refuse
from backlit.chips._chip import LOST, Chip

if False:  # for the type checker
    from typing import Any

# An SCI command is 16 bits: instruction (4), IC address (5), RW, ALL, RST, line address (4).
_NORMAL = const(0x2000)
_UNREFLECTED = const(0x1000)
_RW = const(0x40)
_ALL = const(0x20)
_RST = const(0x10)

_LAST_SET = const(8)
_LAST_LINE = const(13)  # 14 and 15 can start a factory test that lasts until power is cycled
_CHANNELS = const(27)
_BURST = const(29)
_POWER_ON_MS = const(3)
_STROBE_US = const(2)  # the least high time of CSB, and of LAT


def _command(bits: int, address: int, data: bytes = b"") -> bytearray:
    return bytearray((bits | address << 7).to_bytes(2, "big") + data)


def _place(channel: int) -> int:
    """A channel's place among its device's bytes, which run R8, G8, B8 ... R0, G0, B0."""
    return 24 - channel % _CHANNELS // 3 * 3 + channel % 3


class _Base(Chip):
    def __init__(self, spi: "Any", devices: int, led_ma: "float | None") -> None:
        super().__init__()
        self._spi = spi
        self._channels = devices * _CHANNELS
        self._led_ma = None if led_ma is None else number("led_ma", led_ma, 0.1, 100)

    def _full_ma(self) -> "float | None":
        return self._led_ma

    def _restore(self) -> None:
        self._send()  # duties are all that the chip stores

    def deinit(self) -> None:
        self.fill(0)
        self._send()


class AP4201(_Base):
    """Up to 32 devices that share SCK, TxD and CSB. Channels follow the order of `addresses`."""

    def __init__(
        self,
        spi: "Any",
        cs: "Any",
        *,
        addresses: "Any" = (0,),
        led_ma: "float | None" = None,
        reads: bool = False,
    ) -> None:
        if type(addresses) not in (tuple, list, range) or not 1 <= len(addresses) <= 32:
            refuse("addresses", addresses, "a list of 1 to 32 addresses")
        self._addresses = tuple([integer("addresses", address, 0, 31) for address in addresses])
        if len(set(addresses)) < len(addresses):
            refuse("addresses", addresses, "each address once")
        super().__init__(spi, len(addresses), led_ma)
        self._reads = choice("reads", reads, (False, True))
        self._cs = cs

        # Several devices hold their data until one latch command, and so change together.
        self._staged = len(addresses) > 1
        bits = (_UNREFLECTED if self._staged else _NORMAL) | _RW | _ALL
        self._frame = bytearray()
        for address in addresses:
            self._frame.extend(_command(bits, address, bytes(_CHANNELS)))
        view = memoryview(self._frame)
        self._bursts = [view[start : start + _BURST] for start in range(0, len(view), _BURST)]
        self._request, self._reply = bytearray(_BURST), bytearray(_BURST)
        self._polled = 0
        if reads:  # `_frame` may already hold the next frame when `_poll` compares
            self._sent = bytearray(len(view))
            self._whole = "%ds" % len(view)
            view = memoryview(self._sent)
            self._sent_bursts = [view[at : at + _BURST] for at in range(0, len(view), _BURST)]
        if spi is None:
            return
        cs.init(cs.OUT, value=1)
        sleep_ms(_POWER_ON_MS)
        self._send()
        if reads:
            self._restore()

    def _slot(self, channel: int) -> int:
        return channel // _CHANNELS * _BURST + 2 + _place(channel)

    def _send(self) -> None:
        if self._staged:
            for burst in self._bursts:
                self._strobe(burst)
            self.latch()
        else:
            sleep_us(_STROBE_US)
            self._transfer(self._frame)
        if self._reads:
            pack_into(self._whole, self._sent, 0, self._frame)  # a slice would allocate

    def _strobe(self, command: "Any", reply: "Any" = None) -> None:
        # One command to each CSB pulse, so that data can never be taken for a line address.
        sleep_us(_STROBE_US)
        self._transfer(command, reply)

    def latch(self) -> None:
        """Make every device on the bus show the data that it holds."""
        self._strobe(b"\0")

    def all_off(self) -> None:
        """Go dark but keep the data, until `relight()` or `show()`."""
        for address in self._addresses:
            self._strobe(_command(_NORMAL | _RW | _ALL | _RST, address))

    def relight(self) -> None:
        self.latch()

    def write(
        self, address: int, data: "Any", line: "int | None" = None, *, reflect: bool = True
    ) -> None:
        """Write to a line address, or to all 27 channels. Unreflected data waits for `latch()`."""
        bits = (_UNREFLECTED, _NORMAL)[choice("reflect", reflect, (False, True))] | _RW
        if line is None:
            bits, count = bits | _ALL, _CHANNELS
        else:
            bits |= integer("line", line, 0, _LAST_LINE)
            count = 1 if line == _LAST_LINE else 9 if 9 <= line <= 11 else 3
        if type(data) not in (bytes, bytearray, memoryview, tuple, list) or len(data) != count:
            refuse("data", data, "bytes of length %d" % count)
        data = bytes([integer("data", byte, 0, 255) for byte in data])
        self._strobe(_command(bits, integer("address", address, 0, 31), data))

    def read(self, address: int, line: "int | None" = None) -> bytes:
        """One RGB set, or all 27 channels in wire order."""
        if not self._reads:
            refuse("reads", False, "True, with RxD wired through a level shifter, to read")
        bits = _ALL if line is None else integer("line", line, 0, _LAST_SET)
        clocks = bytes(_CHANNELS if line is None else 3)
        request = _command(_NORMAL | bits, integer("address", address, 0, 31), clocks)
        reply = bytearray(len(request))
        self._strobe(request, reply)
        return bytes(reply[2:])

    def _poll(self) -> int:
        if not self._reads:
            return 0
        self._polled = (self._polled + 1) % len(self._bursts)
        burst, request, reply = self._sent_bursts[self._polled], self._request, self._reply
        request[0] = _NORMAL >> 8 | burst[0] & 0x0F
        request[1] = burst[1] & ~_RW
        self._strobe(request, reply)
        reply[0] = burst[0]  # RxD floats during the command
        reply[1] = burst[1]
        return 0 if reply == burst else LOST

    def _restore(self) -> None:
        try:
            if self._reads:
                for address in self._addresses:
                    pattern = bytes(range(address + 1, address + 1 + _CHANNELS))
                    self.write(address, pattern, reflect=False)
                    if self.read(address) != pattern:
                        raise OSError("AP4201 at address %d does not answer" % address)
        finally:
            self._send()  # or a later latch would show the pattern


class AP4201Cascade(_Base):
    """A chain from SO to SI. `enable` is the ENB pin and `clear` the CLRB pin."""

    def __init__(
        self,
        spi: "Any",
        latch: "Any",
        *,
        devices: int = 1,
        enable: "Any" = None,
        clear: "Any" = None,
        led_ma: "float | None" = None,
    ) -> None:
        super().__init__(spi, integer("devices", devices, 1, 256), led_ma)
        self._frame = bytearray(self._channels)
        self._latch, self._enable, self._clear = latch, enable, clear
        if spi is None:
            return
        latch.init(latch.OUT, value=0)
        for pin in (enable, clear):
            if pin is not None:
                pin.init(pin.OUT, value=1)
        sleep_ms(_POWER_ON_MS)
        self._send()

    def _slot(self, channel: int) -> int:
        return self._channels - (channel // _CHANNELS + 1) * _CHANNELS + _place(channel)

    def _send(self) -> None:
        self._settle()
        self._spi.write(self._frame)  # if this fails, the half-shifted frame is never latched
        latch = self._latch
        try:
            latch(1)
            sleep_us(_STROBE_US)
        finally:
            latch(0)
        if self._enable is not None:
            self._enable(0)

    def all_off(self) -> None:
        """Go dark through ENB but keep the data, until `relight()` or `show()`."""
        _wired("enable", self._enable)(1)

    def relight(self) -> None:
        _wired("enable", self._enable)(0)

    def clear(self) -> None:
        """Zero every channel at once through CLRB."""
        pin = _wired("clear", self._clear)
        try:
            pin(0)
            sleep_us(_STROBE_US)  # the datasheet gives no width, so take that of LAT
        finally:
            pin(1)
        self.fill(0)

    def deinit(self) -> None:
        try:
            super().deinit()
        finally:
            if self._enable is not None:
                self._enable(1)


def _wired(name: str, pin: "Any") -> "Any":
    if pin is None:
        refuse(name, pin, "a Pin in the constructor for this call")
    return pin
