"""The driver of the APE5035 and APE5039: a daisy chain of 1 to 126 devices on SPI.

`settings` says what the registers should hold, `upkeep` brings the devices to that, and `link`
carries the messages. The other modules are imported when needed.
"""

import time

from micropython import const

from backlit import bind
from backlit.checks import check_pins
from backlit.chips import FAULT, HOT, LOST, Chip
from backlit.chips.ape503x import registers as reg
from backlit.chips.ape503x.link import HEADER_BYTES, Chain
from backlit.chips.ape503x.settings import Settings
from backlit.chips.ape503x.upkeep import Upkeep

if False:  # for the type checker
    from collections.abc import Container

    from backlit.chips.ape503x.diagnostics import Diagnostics
    from backlit.chips.ape503x.faults import Faults
    from backlit.chips.ape503x.registers import Part
    from backlit.protocols import Fault, Pin, Spi, Sync

# What the outputs are to be.
_OFF = const(0)
_ON_WITH_NEXT_FRAME = const(1)  # the duties in the devices are not fit to be seen
_ON = const(2)

_HOT_BITS = reg.STAT_OTW | reg.STAT_OV_TEMP


class APE503x(Chip):
    ARGUMENTS = "spi cs devices reads farthest_first spi_mode padding tend_opens"
    PART: "Part"
    settings: Settings

    @classmethod
    def plan(
        cls, given: "dict[str, object]", pins: "Container[str]", vsync: "Sync | None"
    ) -> Settings:
        return Settings(cls.PART, vsync, given)

    def __init__(
        self, spi: "Spi", cs: "Pin", *, current_ma: float, devices: int = 1,
        en: "Pin | None" = None, vsync: "Sync | None" = None, tend_opens: bool = False,
        **settings: object,
    ) -> None:  # fmt: skip
        """`tend_opens` is for an owner that calls `poll` all the time: see opens.py."""
        part = self.PART
        check_pins(vsync, cs=cs, en=en)
        given = dict(settings, current_ma=current_ma, devices=devices)
        checked = Settings(part, vsync, given, tend_opens)
        chain = Chain(spi, cs, part, devices, checked.padding, checked.tends_opens)
        # First, since a new public name would later be looked for among the settings in `fields`.
        self.chain, self.upkeep = chain, Upkeep(self, chain)
        super().__init__(checked, chain.broadcast(reg.BR_CH, part.OUTPUTS), vsync, en)
        self.burst = chain
        self._farthest_first = checked.farthest_first
        self._outputs = _OFF
        self._unwritten = False  # a call failed before all settings were written
        bind(self.upkeep, "fault_bits")
        bind(chain, "poll _shifted_status put")
        self._opens, self._hdr_ctrl = None, part.HDR_CTRL
        bind(self, "send_current _write_hdr")
        if checked.tends_opens:
            # `faults` too, since a full heap would have no room for it at the first status.
            from backlit.chips.ape503x import faults, opens  # noqa: F401

            self._opens = opens.Opens(self, chain, checked)
        if spi is not None:
            chain.claim_pin()
            try:
                self.reset()
            except OSError:
                self.switch_off()  # devices behind a break may be lit from an earlier program
                raise

    # The frame

    def slot(self, channel: int) -> int:
        if self._farthest_first:
            device, output = divmod(channel, self.PART.OUTPUTS)
            channel = (self.settings.devices - 1 - device) * self.PART.OUTPUTS + output
        return HEADER_BYTES + 2 * channel

    def fill(self, duty: int) -> None:
        # A device at a time, or a long chain would take a second.
        codes, frame = self.settings.code(duty) * self.PART.OUTPUTS, self._free_frame()
        for start in range(HEADER_BYTES, HEADER_BYTES + 2 * len(self), len(codes)):
            frame[start : start + len(codes)] = codes

    def send(self) -> None:
        if self._unwritten:  # the frame may be meant for a lower current, or other codes
            if self.restarted:  # only `restore` lights a chain, and only a whole one
                return
            self._write_settings()
        chain = self.chain
        if chain.sender is None:
            chain.transfer(self.frame)
        else:
            chain.sender.start(chain.cs, self.frame)
        if self._outputs == _ON_WITH_NEXT_FRAME:
            chain.transfer(self.frame)  # again, in case it was lost
            self._outputs, self._unwritten = _ON, True
            self._write_settings()

    def send_current(self, again: bool) -> None:
        if self.off:
            return
        if not again:  # a break that hides all the repeats lasts a round of polls, and so is found
            self.upkeep.hdr_repeats = self.settings.devices + 1
            self.upkeep.hdr = self.settings.hdr_word(self.current_share)
        self._write_hdr()
        if again and self._opens is None:  # so no owner is known to poll it
            self._read_back_hdr()

    def repeat_current(self) -> None:
        if self.upkeep.hdr_repeats and not self.off:
            self.upkeep.hdr_repeats -= 1
            self._write_hdr()

    def _read_back_hdr(self) -> None:
        for device in range(self.settings.devices * self.settings.reads):
            if self.chain.peek(self._hdr_ctrl, device) != self.upkeep.hdr:
                self.chain.put(self._hdr_ctrl, self.upkeep.hdr, device)

    def _write_hdr(self) -> None:
        try:
            self.chain.put(self._hdr_ctrl, self.upkeep.hdr)
        except OSError:
            self._unwritten = True
            raise

    # Settings

    def current_ma(self, ma: "float | None" = None) -> "float | None":
        if ma is None:
            return self.settings.sink_ma
        self.configure(current_ma=ma)
        return None

    def configure(self, **settings: object) -> None:
        # Beside a new current, another setting such as hdr_level must not take effect first.
        in_the_dark = len(settings) > 1 and ("current_ma" in settings or "channel_ma" in settings)
        old, new, ctrl = self.settings, self.settings.changed(settings), self.PART.CTRL
        self._adopt(new)
        self.upkeep.darken_first |= in_the_dark
        if new.steps != old.steps:
            self.recode(old)
        was_on = self._outputs == _ON
        if (new.registers[ctrl] ^ old.registers[ctrl]) & (reg.DITHER_EN | reg.PWM_INV):
            self._outputs = _ON_WITH_NEXT_FRAME  # the codes in the devices now mean other duties
        if self.chain.spi is not None:
            self._unwritten = True
            self.restore()
            if was_on and self._outputs != _ON:
                self.send()

    def _write_settings(self) -> "int | None":
        """Returns the first device that could not be confirmed."""
        changed, on = self._unwritten, self._outputs == _ON
        if on and self.settings.registers[self.PART.CTRL] & reg.PWM_INV:
            for _ in range(2):
                self.chain.transfer(self.frame)  # the zeros of a reset would be full light
        failed = self.upkeep.write(self.settings, on, changed)
        self._unwritten = changed and failed is not None  # each frame then tries again
        self._outputs = _ON if on else _ON_WITH_NEXT_FRAME
        return failed

    # Power and supervision

    def reset(self) -> None:
        """Start the chain afresh with the present settings. It is dark until the next show."""
        from backlit.chips.ape503x import starting

        self._free_frame()
        if self.owner:  # or a rise of current would light its last picture again
            self.fill(0)
        if self.en:
            self.en.init(self.en.OUT, value=1)
        time.sleep_ms(self.PART.POWER_ON_MS)
        self.off = self.restarted = False
        self._outputs, self._unwritten = _OFF, True
        self._farthest_first = starting.reset(self.chain, self.settings)
        self.restore()
        if self.settings.follows_duty:  # the duties are now 0
            self._outputs, self._unwritten = _ON, True
            self.restore()

    def restore(self) -> None:
        if self.off:
            return
        failed = self._first_silent() if self.restarted else None
        if failed is None:
            failed = self._write_settings()
        self.lost_device = failed
        if failed is not None:
            raise self.chain.error(failed, "does not keep its settings")
        self.restarted = self.off

    def _first_silent(self) -> "int | None":
        """A few reads, so that trying a broken chain again does not hold up the sound ones."""
        settings, chain = self.settings, self.chain
        if not settings.reads:
            return None
        chain.put(self.PART.IO_CTRL, settings.registers[self.PART.IO_CTRL])
        low, high = 0, settings.devices - 1
        if chain.answers(high):
            return None
        while low < high:  # those behind a silent one are silent too
            middle = (low + high) // 2
            if chain.answers(middle):
                low = middle + 1
            else:
                high = middle
        return low

    def switch_off(self) -> None:
        if self.en:
            self.en(0)
            self.off = self._unwritten = self.restarted = True

    def _send_dark(self) -> None:
        if self.en:
            self.chain.put(self.PART.CTRL, reg.SW_RESET)
        else:  # unlike a frame, this does not wait for VSYNC
            self.chain.put_urgently(self.PART.GLOBAL_CTRL, self.upkeep.off_control)

    def poll(self) -> int:
        if not self.settings.reads:
            return 0
        if self.off:
            return LOST
        upkeep = self.upkeep
        upkeep.polls = (upkeep.polls + 1) % self.settings.channels
        device = upkeep.polls % self.settings.devices
        bits = upkeep.fault_bits(device, upkeep.polls // self.settings.devices)
        if bits is None:
            return LOST
        if self._opens is not None and self._opens.settled[device] != bits >> 8:
            self._opens.tend(device, bits >> 8)
        return FAULT | HOT if bits & _HOT_BITS else FAULT if bits else 0

    def deinit(self) -> None:
        chain, en, sender = self.chain, self.en, self.chain.sender
        chain.sender, chain.has_kept, self._outputs, self._unwritten = None, False, _OFF, False
        if chain.spi is None:
            return
        try:
            if not en or (en() and not self.off):
                upkeep = self.upkeep
                upkeep.control = upkeep.control & reg.DECAY | reg.STANDBY | reg.GCURON_CTRL_EN
                for _ in range(2):
                    chain.put(self.PART.GLOBAL_CTRL, upkeep.control)
        finally:
            if en:
                en(0)
            if sender:
                sender.close()

    # Diagnostics

    def faults(self) -> "list[Fault]":
        return self._faults().faults()

    def findings(self, readings: "dict[str, object]") -> "dict[str, bytearray | None]":
        """The same reads give the chain's currents and its lock, which go into `readings`."""
        faults = self._faults()
        found = faults.findings(self._opens) if self.settings.reads else {}
        code = self.upkeep.settings.registers[self.PART.GDAC]
        readings.update(faults.readings(self.frame, self.current_share / 65536, code))
        return found

    def clear_faults(self, channel: "int | None" = None) -> None:
        if not self.off:  # which has cleared them
            self._faults().clear_faults(channel)
        if self._opens:
            self._opens.forget_tries()

    def self_test(self) -> "list[int]":
        """Run the chip's short-LED test on the lit channels, and list those that fail."""
        return self._diagnostics().self_test(bool(self.vsync and self.vsync.hz()))

    def status(self, device: int = 0) -> "dict[str, object]":
        return self._diagnostics().status(device)

    def read(self, register: int, count: int = 1, device: int = 0) -> "list[int]":
        return self._diagnostics().read(register, count, device)

    def write(self, register: int, values: "int | list[int]", device: "int | None" = None) -> None:
        """Write a word or a list of words to one device, or to all."""
        from backlit.chips.ape503x.diagnostics import RawWrite

        raw = RawWrite(self.settings, register, values, device)
        self._adopt(raw.settings)
        self._unwritten |= raw.lowers
        if self._unwritten:
            self.restore()
        if not raw.send(self.chain, self.upkeep):
            self.restore()

    def _faults(self) -> "Faults":
        from backlit.chips.ape503x.faults import Faults

        self._need_on()
        return Faults(self.chain, self.settings, self.upkeep.fault_bits)

    def _diagnostics(self) -> "Diagnostics":
        from backlit.chips.ape503x.diagnostics import Diagnostics

        self._need_on()
        return Diagnostics(self.chain, self.settings, self.upkeep.fault_bits)
