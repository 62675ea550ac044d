"""Works out what an LP586x is to hold, writes it in a safe order, and reads it back."""

import time

from micropython import const

from backlit.chips.lp586x import registers as reg

if False:  # for the type checker
    from backlit.chips.contract import Driver
    from backlit.chips.lp586x.i2c import I2cLink
    from backlit.chips.lp586x.link import Block, SpiLink
    from backlit.chips.lp586x.settings import Settings
    from backlit.protocols import Bytes

T_POR_US = const(500)
_T_CHIP_EN_US = const(100)
_BLIND_RESET_US = const(10_000)  # since nothing can tell when a reset is over
_TRIES = const(3)  # for a write to read back
_RESET_TRIES = const(8)  # for the first one after a reset. The pauses between them come to 127 ms
_WHOLE = const(65536)
_FINE_COLOR_CODE = const(48)
# What sets the current of every dot, besides its own DC register.
_SHARED_CURRENT = (reg.DEV_CONFIG3, reg.R_CURRENT_SET, reg.R_CURRENT_SET + 1, reg.R_CURRENT_SET + 2)


class Upkeep:
    """The chip is to hold its settings, with the currents dimmed as a Panel has asked.

    The dot currents make the large steps of that, and the colour currents fill in between them.
    So the duties need not change in a fade, where their rounding would make dim dots flicker.
    """

    def __init__(self, chip: "Driver", link: "I2cLink | SpiLink", settings: "Settings") -> None:
        self._chip, self._link = chip, link
        self._tries, self._polls = _TRIES, 0
        self.follow(settings, _WHOLE)

    # What the chip is to hold

    def follow(self, settings: "Settings", share: int) -> None:
        """`share` is in 65536ths. `step` becomes the strongest dot's code."""
        self._settings, self._registers = settings, settings.registers
        top = self.step = self._top = settings.top_dot_code
        self._trim = _WHOLE
        needed = max(1, (share * top + _WHOLE - 1) // _WHOLE)
        if needed < top:
            # Moves of about a tenth spare most frames of a fade the long write of every dot.
            grain = 1
            while needed > 16 * grain and settings.least_color_code >= _FINE_COLOR_CODE:
                grain *= 2
            self.step = min(top - 1, (needed + grain - 1) // grain * grain)
            self._trim = share * top // self.step

    def _code(self, register: int) -> int:
        code = self._registers[register]
        if code and register >= reg.DC:
            return (code * self.step + (self._top >> 1)) // self._top or 1
        if code and reg.R_CURRENT_SET <= register < reg.DOT_GRP_SEL:
            return code * self._trim + _WHOLE // 2 >> 16 or 1
        return code

    def wanted(self, first: int, end: int) -> bytearray:
        if self.step == self._top:
            wanted = self._registers[first:end]
        else:
            wanted = bytearray([self._code(register) for register in range(first, end)])
        if self._chip.dark and first <= reg.GLOBAL_BRI < end:
            wanted[reg.GLOBAL_BRI - first] = 0
        return wanted

    def dimmed(self, first: int, data: bytes) -> bytes:
        """The bytes of a raw write that the settings have taken in, with its currents dimmed."""
        dimmed = bytearray(data)
        for register in range(first, min(first + len(data), len(self._registers))):
            if register >= reg.DC or reg.R_CURRENT_SET <= register < reg.DOT_GRP_SEL:
                dimmed[register - first] = self._code(register)
        return data if self.step == self._top else bytes(dimmed)

    def _dot_runs(self) -> "tuple[tuple[int, int], ...]":
        lines = self._settings.lines
        return (
            (reg.DOT_GRP_SEL, reg.DOT_GRP_SEL + 5 * lines),
            (reg.DOT_ONOFF, reg.DOT_ONOFF + 3 * lines),
            (reg.DC, reg.DC + reg.SINKS * lines),
        )

    # Between frames, without allocating

    def send_block(self, block: "Block") -> None:
        data = block.data
        for index in range(len(data)):
            data[index] = self._code(block.first + index)
        self._link.send(block)

    def make_sure_of(self, block: "Block") -> None:
        if not self._settings.reads:
            self._link.send(block)
        elif not self._link.holds(block):
            self.put(block.first, bytes(block.data))

    def has(self, register: int) -> bool:
        return self._link.peek(register) == self._code(register)

    def has_next_currents(self) -> bool:
        """Each call checks one of the registers that all dots share, and one dot's own."""
        channels = self._settings.channels
        self._polls = turn = (self._polls + 1) % (len(_SHARED_CURRENT) * channels)
        shared = _SHARED_CURRENT[turn % len(_SHARED_CURRENT)]
        return self.has(shared) and self.has(reg.DC + self._settings.dot(turn % channels))

    # Writing settings

    def write_all(self, in_the_dark: bool) -> None:
        """The brightness comes last, once all that sets a current has been read back."""
        self.put(reg.CHIP_EN, b"\x01")
        if in_the_dark:
            self.put(reg.GLOBAL_BRI, bytes(reg.DOT_GRP_SEL - reg.GLOBAL_BRI))
        self._write_run(reg.DEV_INITIAL, reg.GLOBAL_BRI)
        # In modes 2 and 3 only a toggle, which blinks, applies what differs from a reset's.
        if in_the_dark or (
            self._settings.latched and self._registers[reg.DEV_CONFIG3] != reg.CONFIG3_AT_RESET
        ):
            self.put(reg.CHIP_EN, b"\x00")
            self.put(reg.CHIP_EN, b"\x01")
            if self._settings.reads and not self.is_set_up(0, reg.GLOBAL_BRI):
                raise OSError  # it was reset meanwhile, and has woken in its default range
        for first, end in self._dot_runs():
            self._write_run(first, end)
        self._write_run(reg.R_CURRENT_SET, reg.DOT_GRP_SEL)
        self._write_run(reg.GLOBAL_BRI, reg.R_CURRENT_SET)

    def write_changes(self, was: bytearray) -> bool:
        """Go on from what was wanted before, without a blink. False if that cannot be done."""
        now = self.wanted(0, len(was))
        runs = ((reg.DEV_INITIAL, reg.GLOBAL_BRI),) + self._dot_runs()
        changed = [(first, end) for first, end in runs if was[first:end] != now[first:end]]
        needs_toggle = self._settings.latched and was[reg.DEV_CONFIG3] != now[reg.DEV_CONFIG3]
        # One run could free a dot before another holds it down, so two are changed in the dark.
        if needs_toggle or len(changed) > 1:
            return False
        # Brightnesses and colour currents that fall go first, and those that rise go last.
        was, now = was[reg.GLOBAL_BRI : reg.DOT_GRP_SEL], now[reg.GLOBAL_BRI : reg.DOT_GRP_SEL]
        lower = bytearray(map(min, was, now))
        if lower != was:
            self.put(reg.GLOBAL_BRI, lower)
        for first, end in changed:
            self._write_run(first, end)
        if lower != now:
            self.put(reg.GLOBAL_BRI, now)
        return True

    def _write_run(self, first: int, end: int) -> None:
        self.put(first, self.wanted(first, end))

    def put(self, first: int, data: "Bytes") -> None:
        """Write until it reads back or, without reads, twice."""
        tries, self._tries = self._tries, _TRIES
        for attempt in range(tries):
            self._link.write(first, data)
            if first == reg.CHIP_EN:
                time.sleep_us(_T_CHIP_EN_US)
            if self._holds(first, data) if self._settings.reads else attempt:
                return
            time.sleep_ms(1 << attempt >> 1 if tries > _TRIES else 0)
        self._link.write(reg.RESET, b"\xff")  # dark is better than an unknown current
        raise self.no_answer()

    def _holds(self, first: int, data: "Bytes") -> bool:
        found, at = self._link.read(first, len(data)), reg.DEV_INITIAL - first
        if self._settings.lines == 1 and 0 <= at < len(data):  # read-only on the LP5861T
            found[at] = found[at] & 7 | 8
        return found == data

    def is_set_up(self, first: int = 0, end: int = reg.PWM_BRI) -> bool:
        """Whether the settings among these registers read back."""
        for start, stop in ((reg.CHIP_EN, reg.DOT_GRP_SEL),) + self._dot_runs():
            start, stop = max(start, first), min(stop, end)
            if start < stop and not self._holds(start, self.wanted(start, stop)):
                return False
        return True

    def reset(self) -> None:
        """Leaves the chip in standby."""
        self._tries = _RESET_TRIES
        try:
            for _ in range(2):  # one may be lost
                self._link.write(reg.RESET, b"\xff")
                self._await_reset()
        except OSError:
            raise self.no_answer()

    def _await_reset(self) -> None:
        time.sleep_us(T_POR_US if self._settings.reads else _BLIND_RESET_US)
        for attempt in range(_RESET_TRIES * self._settings.reads):
            try:
                self._link.peek(reg.CHIP_EN)  # I2C refuses until it is over
                return
            except OSError:
                time.sleep_ms(1 << attempt)

    def no_answer(self) -> OSError:
        return OSError("%s %s does not answer" % (self._settings.part, self._link.place()))
