"""A daisy chain of APE5035s or APE5039s: the pins and the SPI protocol.

Faults trip without their debounce. Delay, alignment, slew, precharge, bias and the comparator's
settings are stored but do not change the mean light.

The feedback counters always move at the datasheets' rates. With `fb_wired` they also steer a supply
that the chain shares: an open string is flagged only once its counter is at the top, and sound
strings show as shorts while the supply is too high for them. Without it an open is flagged at once,
and only a shorted string under self-test feels the feedback.

The datasheets do not say whether STATUS's open and short bits last as long as the fault maps do, or
only while the fault is being seen. `live_status` picks the second reading, for xFault too.

MPRT's times are shares of the last VSYNC period, counted from the rising edge, and a device stays
dark from its window's end to the next edge. `light` gives the mean, and `lit_spans_ns` the times.
Nor do the datasheets say when a write to MPRT acts: at once, or with `mprt_waits` at the next edge.

The framing is a guess, so there is a choice. `spi_mode` is the mode that the chain needs: in any
other its bits slip by one, and it obeys whatever they then spell. `read_model` is the delay through
each device, which a write's padding has to cover. With `padding`, a write counts only if exactly
that many words follow its data, as in one long shift register.
"""

import struct
from collections import deque
from collections.abc import Callable
from itertools import pairwise
from math import inf

from backlit_tools.virtual.circuit import Circuit
from backlit_tools.virtual.twin import LedState, Twin
from backlit_tools.virtual.twins.ape503x_device import Device
from backlit_tools.virtual.twins.ape503x_map import PARTS
from backlit_tools.virtual.twins.ape503x_supply import Supply

# The datasheets do not say where read data starts. Each guess gives the bit, for n devices.
READ_MODELS: dict[str, Callable[[int], int]] = {
    "word": lambda n: 16 * (2 + n),
    "aligned": lambda n: 16 * (3 + n // 16),
    "bit": lambda n: 32 + n,
}
# A device that holds a whole header before it passes anything on. It needs two words of padding.
SLOW_READ_MODELS: dict[str, Callable[[int], int]] = {"header": lambda n: 16 * (2 + 2 * n)}
_DELAY_BITS = {"word": 16, "aligned": 1, "bit": 1, "header": 32}  # through each device

_MAX_SCL_HZ = 26_000_000
_CS_HIGH_NS = 200
_AFTER_EN_FELL_NS = 300_000_000  # a call that an interrupt cut off by EN may run on
_VSYNC_LOST_NS = 100_000_000
_CONTINUOUS_MS = 100  # the datasheet does not say how long a peak may last
_SAME_DATA, _DIFFERENT_DATA = 0x00, 0x7F


def _slipped(message: bytearray, bits: int) -> bytes:
    if not bits:
        return bytes(message)
    sent = int.from_bytes(message, "big")
    taken = sent >> 1 if bits < 0 else sent << 1
    return taken.to_bytes(len(message) + 1, "big")[1:]


class APE503xTwin(Twin):
    def __init__(
        self, circuit: Circuit, part: str, *, bus: int, cs: int, devices: int = 1,
        en: int | None = None, vsync: int | None = None, fault: int | None = None,
        hdr: int | None = None, miso: bool = True, read_model: str = "word",
        farthest_first: bool = False, fb_wired: bool = False, live_status: bool = False,
        spi_mode: int = 0, padding: int | None = None,
    ) -> None:  # fmt: skip
        self.map = PARTS[part]
        super().__init__(circuit, part, devices, self.map.channels)
        self.torn_frames = 0  # frames whose transfer a latching VSYNC edge fell into
        self.spi_mode, self.padding = spi_mode, padding
        self.fb_wired = fb_wired
        self.live_status = live_status
        self.mprt_waits = False
        self.set_code: int | None = None  # GDAC's, before it first changed with the outputs on
        self.transfer_ns: tuple[int, int] | None = None  # the last frame's, from its VSYNC edge
        self.pulse_ns = 0  # how long VSYNC was last high
        self.asic_id = 0x5350
        self.reset_us = 0.0  # how long a software reset takes; writes are lost meanwhile
        self.answers_in_reset = False  # with power good at 0; otherwise it is silent
        self.short_v = 13.0  # on the sink of a shorted string
        self.needed_ua = 0.0  # the feedback current at which the supply is high enough
        self.volts_per_ua = 0.02  # how far feedback raises the supply
        self.chain = [Device(self, index) for index in range(devices)]
        groups = [self.chain] if fb_wired else [[device] for device in self.chain]
        self._supplies = [Supply(self, group) for group in groups]
        self._miso, self._farthest_first = miso, farthest_first
        self._read_bit = (READ_MODELS | SLOW_READ_MODELS)[read_model](devices)
        self._delay_bits = _DELAY_BITS[read_model]
        self._slip = 0  # of this message's bits: 1 if they are taken early, -1 if late
        self._enabled = en is None or bool(circuit.level(en))
        self._enabled_ns = 0
        self._linked = devices
        self._returns = True
        self._message: bytearray | None = None  # None while deselected
        self._answer: bytes | None = None
        self._listeners: list[Device] = []
        self._selected_ns, self._deselected_ns = (0, 0), -_CS_HIGH_NS
        self._edge_in_transfer = False
        self._overdriven_since_ns: dict[int, int] = {}  # by channel
        self._rises_ns: deque[int] = deque(maxlen=4)
        circuit.spi_twins[bus].append(self)
        circuit.watch(cs, self._on_cs, idle=1)
        for pin, on_edge in ((en, self._on_en), (vsync, self._on_vsync), (hdr, self._on_hdr)):
            if pin is not None:
                circuit.watch(pin, on_edge)
        if fault is not None:
            circuit.pulls.setdefault(fault, 1)
            circuit.add_output(fault, self._fault_pin)

    def light(self) -> list[float]:
        light: list[float] = []
        self._catch_up()
        self._check_rating()
        for device in self.chain:
            share, duties = device.mprt_share(), device.duties()
            light += duties if share == 1 else [duty * share for duty in duties]
        for channel in self.leds:
            light[channel] = 0.0
        return light

    def dimming(self) -> list[float]:
        shares = [device.dimming() for device in self.chain]
        return [share for share in shares for _ in range(self.channels_each)]

    def channel_ma(self) -> list[float]:
        return [ma for device in self.chain for ma in device.channel_ma()]

    def period_ns(self) -> int | None:
        """As the chips have measured it."""
        if len(self._rises_ns) < 2 or self.vsync_missing():
            return None
        return self._rises_ns[-1] - self._rises_ns[-2]

    def lit_spans_ns(self) -> list[tuple[float, float]]:
        """When each device conducts in the present frame, by the circuit's clock."""
        period_ns, rise_ns = self.period_ns() or 0, self._rises_ns[-1] if self._rises_ns else 0
        return [
            (rise_ns + window[0] * period_ns, rise_ns + window[1] * period_ns)
            if (window := device.window())
            else (-inf, inf)
            for device in self.chain
        ]

    def pin_name(self, channel: int) -> str:
        return f"LED{channel % self.channels_each}"

    def supply_rise_v(self, pin: int = 1) -> float:
        """How far FB1 or FB2 has raised its LED supply above the lowest voltage."""
        self._catch_up()
        return self._supplies[0].ua[pin] * self.volts_per_ua if self.fb_wired else 0.0

    def _catch_up(self, device: int | None = None) -> None:
        """Bring one device, or all, up to the present."""
        if device is None or self.fb_wired:
            for supply in self._supplies:
                supply.catch_up()
        else:
            self._supplies[device].catch_up()

    def _check_rating(self) -> None:
        """Call it after whatever may change a channel's mean current."""
        rated_ma, now_ns = self.map.continuous_ma, self.circuit.now_ns
        if rated_ma == self.map.peak_ma:
            return
        before = self._overdriven_since_ns
        if before and now_ns - min(before.values()) > _CONTINUOUS_MS * 1_000_000:
            self.violate(f"a mean current above the continuous rating of {rated_ma} mA")
        self._overdriven_since_ns = {
            channel: before.get(channel, now_ns)
            for device in self.chain
            for channel in device.channels_above(rated_ma)
        }

    # Faults to inject

    def set_led(self, channel: int, state: LedState) -> None:
        self._catch_up(channel // self.channels_each)
        super().set_led(channel, state)

    def set_temperature(self, device: int, celsius: float) -> None:
        self._catch_up(device)
        self.chain[device].too_hot()  # its hysteresis must see every temperature
        super().set_temperature(device, celsius)

    def set_power(self, device: int, on: bool) -> None:
        """A device that is off, or still starting, passes nothing on to those behind it."""
        if on != self.powered[device]:
            self._catch_up(device)
            self._restart(self.chain[device])
        super().set_power(device, on)

    def break_chain(self, device: int | None, *, silent: bool = False) -> None:
        """Let nothing reach this device or those behind it; None mends the chain.

        The nearer devices still answer, unless `silent`: their way back to MISO is cut too.
        """
        self._linked = self.devices if device is None else device
        self._returns = not silent

    # Power

    def is_up(self, device: int) -> bool:
        return self._enabled and self.powered[device]

    def _restart(self, device: Device) -> None:
        device.reset()
        device.ready_ns = self.circuit.now_ns + self.map.power_on_ms * 1_000_000
        self._listeners = self._listeners[: self.chain.index(device)]
        if self._overdriven_since_ns:
            self._check_rating()

    def _on_en(self, level: int) -> None:
        self._enabled, self._enabled_ns = bool(level), self.circuit.now_ns
        for device in self.chain:
            self._restart(device)

    def _fault_pin(self) -> int | None:
        self._catch_up()
        levels = [device.fault_pin() for i, device in enumerate(self.chain) if self.is_up(i)]
        return min((level for level in levels if level is not None), default=None)

    def _on_hdr(self, level: int) -> None:
        for device in self.chain:
            device.hdr_edge(level)

    # VSYNC

    def vsync_missing(self) -> bool:
        last_ns = self._rises_ns[-1] if self._rises_ns else self._enabled_ns
        return self.circuit.now_ns - last_ns > _VSYNC_LOST_NS

    def vsync_hz(self) -> float | None:
        """The rate, once three periods in a row have agreed."""
        if len(self._rises_ns) < 4 or self.vsync_missing():
            return None
        a, b, c, d = self._rises_ns
        periods = (b - a, c - b, d - c)
        return 3e9 / (d - a) if max(periods) < min(periods) * 1.01 else None

    def dpll_can_lock(self) -> bool:
        hz = self.vsync_hz()
        return hz is not None and any(abs(hz / rate - 1) < 0.0301 for rate in self.map.dpll_hz)

    def _on_vsync(self, level: int) -> None:
        if level:
            if self.vsync_missing():  # the outputs may come back on
                self._catch_up()
            self._rises_ns.append(self.circuit.now_ns)
            self._check_vsync_rate()
            for device in self.chain if self.mprt_waits else ():
                device.start_frame()
        elif self._rises_ns:
            self.pulse_ns = self.circuit.now_ns - self._rises_ns[-1]
        latching = [d for d in self.chain if d["vsync_edge"] != level and d["update_mode"]]
        if latching:
            self._edge_in_transfer = bool(self._message)
            self._latch(latching)
            self._check_rating()

    def _check_vsync_rate(self) -> None:
        first, hz = self.chain[0], self.vsync_hz()
        if hz is None:
            return
        if first["clk_sel1"]:
            if not self.dpll_can_lock():
                self.violate(f"the DPLL cannot lock to a VSYNC of {hz:.0f} Hz")
        # Without loss detection these may be single pulses, which have no rate to keep.
        elif first["vsync_detect"] and not first["clk_sel0"] and self._is_beyond_oscillator():
            self.violate(f"a VSYNC of {hz:.0f} Hz is outside the oscillator's 40 to 240 Hz")

    def _is_beyond_oscillator(self) -> bool:
        """In every period, since the short one after a late pulse is no rate."""
        rates_hz = [1e9 / (end - start) for start, end in pairwise(self._rises_ns)]
        return max(rates_hz) <= 39.9 or min(rates_hz) >= 240.5

    def _latch(self, devices: list[Device]) -> None:
        pending = [device for device in devices if device.pending]
        if pending:
            self._catch_up()
        for device in pending:
            device.latch()
        self.frames += bool(pending)

    # SPI

    def _on_cs(self, level: int) -> None:
        now_ns = self.circuit.now_ns
        if level:
            message, self._message, self._deselected_ns = self._message, None, now_ns
            if message is not None and len(message) >= 4:
                self._execute(_slipped(message, self._slip))
            return
        if now_ns - self._deselected_ns < _CS_HIGH_NS:
            self.violate(f"xCS was high for less than {_CS_HIGH_NS} ns")
        self._message, self._answer, self._edge_in_transfer = bytearray(), None, False
        self._selected_ns = now_ns, self._rises_ns[-1] if self._rises_ns else now_ns
        self._listeners = []
        for index, device in enumerate(self.chain[: self._linked]):
            if not self.is_up(index) or now_ns < device.ready_ns:
                break
            self._listeners.append(device)
            if device["sdo_io_config"] >= 2:
                break

    def spi_exchange(self, data: bytes, hz: int, mode: int) -> bytes | None:
        message = self._message
        if message is None:
            return None
        if not message:
            self._check_start(hz, mode)
        start = len(message)
        message += data
        if self._slip or len(message) < 4 or not message[2] & 0x80:
            return None
        if self._answer is None:
            self._answer = self._read(bytes(message[:4]))
        if not self._answer:
            return None
        return self._answer[start : len(message)].ljust(len(data), b"\0")

    def _check_start(self, hz: int, mode: int) -> None:
        if hz > _MAX_SCL_HZ:
            self.violate(f"SCL at {hz} Hz is above 26 MHz")
        self._slip = 0 if mode == self.spi_mode else -1 if mode & 1 else 1
        if self._slip:
            self.violate(f"SPI mode {mode}; the chip needs mode {self.spi_mode}")
        if not self._enabled:
            if not 0 < self._enabled_ns > self.circuit.now_ns - _AFTER_EN_FELL_NS:
                self.violate("a command while EN is low")
        elif self.circuit.now_ns - self._enabled_ns < self.map.power_on_ms * 1_000_000:
            self.violate(f"a command within the power-on delay of {self.map.power_on_ms} ms")

    def _parse(self, message: bytes) -> tuple[int, int, int] | None:
        """The device address, count and register of a valid header."""
        command, register = struct.unpack_from(">HH", message)
        address, count = command >> 8 & 0x7F, command & 0xFF
        if not command & 0x8000:
            self.violate("a command without its start bit")
        elif not count:
            self.violate("a command for 0 words")
        elif register & 0x7000:
            self.violate("reserved bits set in the register address")
        elif register & 0x8000 and address in (_SAME_DATA, _DIFFERENT_DATA):
            self.violate("a read from a broadcast address")
        else:
            return address, count, register & 0xFFF
        return None

    def _read(self, header: bytes) -> bytes:
        """All that MISO will carry: the end of the header, passed through, and then the words."""
        parsed = self._parse(header)
        if not parsed or parsed[0] > len(self._listeners) or not (self._miso and self._returns):
            return b""
        address, count, register = parsed
        if self._listeners[-1]["sdo_io_config"] >= 2:
            return b""
        device = self.chain[address - 1]
        self._catch_up(address - 1)
        words = struct.pack(f">{count}H", *[device.read(register + i) for i in range(count)])
        bits = self._read_bit + 16 * count
        stream = int.from_bytes(header + words, "big") << -bits % 8
        return bytes(4) + stream.to_bytes((bits + 7) // 8, "big")[4:]

    def _reached(self, padding_bytes: int) -> list[Device]:
        """Only the padding pushes the last word on to the farther devices."""
        if self.padding is None:
            return self._listeners[: 1 + 8 * padding_bytes // self._delay_bits]
        if padding_bytes > 2 * self.padding:  # with fewer it was cut short
            self.violate(f"more than {self.padding} words of padding")
        return self._listeners if padding_bytes == 2 * self.padding else []

    def _execute(self, message: bytes) -> None:
        parsed = None if message[2] & 0x80 else self._parse(message)
        if not parsed:
            return
        address, count, register = parsed
        end = 4 + 2 * count * (self.devices if address == _DIFFERENT_DATA else 1)
        if len(message) < end:  # cut short
            return
        if any(message[end:]):
            self.violate("more data than the command's count")
        reached = self._reached(len(message) - end)
        if not reached and self.padding is not None:
            return
        is_frame = register == 0 and count == self.channels_each
        if is_frame and max(message[4:end:2]) >> self.map.duty_bits - 8:
            self.violate("reserved bits set in a brightness register")
        if is_frame:
            selected_ns, rise_ns = self._selected_ns
            self.transfer_ns = selected_ns - rise_ns, self.circuit.now_ns - rise_ns
        else:
            self._catch_up(address - 1 if 0 < address <= len(reached) else None)
        for index, device in enumerate(reached):
            start = 4
            if address == _DIFFERENT_DATA:
                start += 2 * count * (self.devices - 1 - index if self._farthest_first else index)
            elif address not in (_SAME_DATA, index + 1):
                continue
            if device.resetting:
                continue
            data = self._arriving(index, message[start : start + 2 * count], is_frame)
            if data and is_frame:
                device.written, device.pending = data, True
            else:
                for offset, (word,) in enumerate(struct.iter_unpack(">H", data)):
                    device.write(register + offset, word)
        self.torn_frames += self._edge_in_transfer and register < self.channels_each
        self._latch([device for device in reached if not device["update_mode"]])
        self._check_rating()
