"""Zone levels from a video chip, with this board as its SPI slave."""

from time import ticks_diff, ticks_ms

from micropython import const

from backlit import bind
from backlit.checks import choice, integer, refuse
from backlit.kernels.unpacking import first_difference, sum_bytes, xor_bytes
from backlit.streams import PRIORITY
from backlit.streams.levels import SPARE_BYTES, SentLevels
from backlit_controller import BRISK_HZ

if False:  # for the type checker
    from backlit.panel import Panel
    from backlit.protocols import Ticks
    from backlit_controller.arbiter import Arbiter
    from backlit_controller.protocols import Checks, Host, Part, Section, SizeOf

# A preset also knows the length of its tail, which shows up a sender with too few zones.
PRESETS = {
    "amlogic": {
        "mode": 2, "header": "55 AA 00 14", "bits": 12, "order": "big", "full": 4095, "tail": 3,
    },
}  # fmt: skip
CHECKS = {"xor": xor_bytes, "sum": sum_bytes}
_ANY_BYTE = "??"
_NAME = "zones"
_LOSSES = ("crowded", "short", "stray_clock", "overtaken")
_CROWDED = const(0)
_SHORT = const(1)
_STRAY_CLOCK = const(2)
_OVERTAKEN = const(3)
_LOOK_MS = const(500)
_MOST_BEHIND = const(64)  # frames in a row, after which one is dropped to catch up
_JOINED_MS = const(100)
_ALIGNING_BYTES = const(7)  # so few after a transfer are padding, whatever they hold
_PEEK_BYTES = const(64)  # of the rest, these are stored, to tell padding from more zones


def check(config: "Section", checks: "Checks") -> None:
    if checks.mcu.port != "rp2":
        raise ValueError(
            "inputs.zones: this needs the PIO of an RP2040 or RP2350; MicroPython gives the %s no"
            " way to be an SPI slave" % checks.mcu.name
        )
    zones = checks.section("inputs.zones", config["inputs"]["zones"], "mosi sck cs layout")
    for key, name in (("mosi", "data (MOSI)"), ("sck", "clock"), ("cs", "chip select")):
        checks.pin("inputs.zones." + key, zones[key], "input", to="the video chip's SPI " + name)
    where, layout = "inputs.zones.layout", zones["layout"]
    if isinstance(layout, dict):
        _check_layout(where, checks.section(where, layout, "bits", "mode header order full check"))
    elif _word(layout) in list(PRESETS):
        zones["layout"] = _word(layout)
    else:
        refuse(where, layout, '"amlogic", or an object such as {"mode": 0, "bits": 8}')


def _word(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def _check_layout(where: str, layout: "Section") -> None:
    choice(where + ".bits", layout["bits"], (8, 10, 12, 16))
    integer(where + ".mode", layout.setdefault("mode", 0), 0, 3)
    most = (1 << layout["bits"]) - 1
    integer(where + ".full", layout.setdefault("full", most), 1, most)
    layout["order"] = _word(layout.get("order", "big"))
    choice(where + ".order", layout["order"], ("big", "little"))
    if _word(layout.get("check", "none")) == "none":
        layout.pop("check", None)
    else:
        layout["check"] = _word(layout["check"])
        choice(where + ".check", layout["check"], ("xor", "sum", None))
    layout["header"] = " ".join(_header_bytes(where + ".header", layout.get("header", "")))


def _header_bytes(where: str, header: object) -> "list[str]":
    pairs = []
    text = header.upper() if isinstance(header, str) else "-?"
    for mark in ",:-_":
        text = text.replace(mark, " ")
    for word in text.replace("0X", " ").replace("H", " ").split():
        pairs += [word[at : at + 2].replace("XX", _ANY_BYTE) for at in range(0, len(word), 2)]
    for pair in pairs:
        if pair != _ANY_BYTE and (len(pair) < 2 or pair.strip("0123456789ABCDEF")):
            refuse(where, header, 'pairs of hex digits in quotes, such as "55 AA"; ?? is any byte')
    return pairs


def layout_of(zones: "Section") -> "Section":
    return PRESETS[zones["layout"]] if isinstance(zones["layout"], str) else zones["layout"]


def imports(config: "Section") -> "list[str]":
    return ["backlit.ports.rp2_spi_slave"]


def heap_bytes(config: "Section", panel: "Panel", size_of: "SizeOf") -> int:
    layout = layout_of(config["inputs"]["zones"])
    levels = SentLevels(panel.packer, layout["bits"], False, layout["full"])
    return size_of(levels) + _buffer_count(config) * levels.wire_bytes


def _buffer_count(config: "Section") -> int:
    return 3 if (config.get("vsync", {}).get("hz") or 0) >= BRISK_HZ else 2


def start(host: "Host") -> "list[Part]":
    host.light.wait_for_frames()  # even if zones do not fit: a TV's even light would be full white
    zones = host.config["inputs"]["zones"]
    try:
        return [host.with_room(ZoneSource, zones, host.frames, _buffer_count(host.config))]
    except MemoryError:
        host.status.left_out.append("inputs.zones")
    except OSError as error:
        host.status.problems["zones"] = "zones are off: %s" % error
    return []


class ZoneSource:
    """Judges each transfer, and hands the good ones on as linear levels.

    The buffers form a ring. The interrupt moves on to the next, and counts losses.
    """

    def __init__(self, pins: "Section", arbiter: "Arbiter", buffers: int) -> None:
        from backlit.ports.rp2_spi_slave import SpiSlave

        self._arbiter, layout = arbiter, layout_of(pins)
        self._levels = arbiter.new_levels(
            layout["bits"], layout["order"] == "little", layout["full"]
        )
        bind(arbiter, "claim")
        bind(self._levels, "load")
        bind(self, "poll _take")
        pairs = layout["header"].split()
        self._header = bytes([int(pair.replace("?", "0"), 16) for pair in pairs])
        self._mask = bytes([0 if "?" in pair else 255 for pair in pairs])
        size = len(pairs) + self._levels.wire_bytes + ("check" in layout)
        self._start = len(pairs)
        self._check = CHECKS.get(layout.get("check", ""))
        self._check_at = size - 1
        size += layout.get("tail", 0)
        self._size, self._least_bits, self._zone_bits = size, 8 * size, layout["bits"]
        self._zones = 8 * self._levels.wire_bytes // layout["bits"]
        self._longer_bits = self._behind = 0
        size += _PEEK_BYTES
        self._buffers = [bytearray(size + SPARE_BYTES) for _ in range(buffers)]
        self._count, self._bits = buffers, [0] * buffers
        self._oldest = self._filling = 0  # those from the first up to the second are waiting
        self._reading = self._any_lost = False
        # The interrupt only adds to the first, so that no count is lost between the two.
        self._lost, self._reported, self._lost_bits = bytearray(4), bytearray(4), [0] * 4
        self._looked_ms, self._stuck = ticks_ms(), False
        # The interrupt would find no attribute at all while a new one made their table grow.
        self._slave: SpiSlave = None  # type: ignore[assignment]
        self._slave = SpiSlave(
            pins["mosi"],
            pins["sck"],
            pins["cs"],
            layout["mode"],
            size,
            self._on_end,
            self._buffers[0],
        )

    def poll(self) -> None:
        if self._oldest != self._filling:
            self._reading = True  # first, so that the interrupt leaves the oldest alone
            index = self._oldest
            after = (index + 1) % self._count
            self._behind = 0 if after == self._filling else self._behind + 1
            if self._behind > _MOST_BEHIND:
                self._note_overtaken()
            elif self._bits[index] == self._least_bits or self._allows_longer(index):
                self._take(self._buffers[index])
            self._oldest, self._reading = after, False
        elif ticks_diff(ticks_ms(), self._looked_ms) >= _LOOK_MS:
            self._slave.keep_armed()
            selected = not self._slave.cs()
            if self._stuck and selected:
                self._arbiter.reject(_NAME, "endless")
            self._looked_ms, self._stuck = ticks_ms(), selected

    def tend(self, _now_ms: "Ticks") -> None:
        """Not in `poll`, where the time to report one loss could cause the next."""
        if self._any_lost:
            self._report_losses()

    def close(self) -> None:
        self._slave.close()

    def _take(self, data: bytearray) -> None:
        arbiter, start = self._arbiter, self._start
        wrong = first_difference(data, self._header, self._mask, start)
        if wrong < start:
            arbiter.reject(_NAME, "header", wrong)
        elif self._check and self._check(data, 0, self._check_at) & 255 != data[self._check_at]:
            arbiter.reject(_NAME, "check")
        elif arbiter.claim(_NAME, self, PRIORITY):
            self._levels.load(data, start)
            arbiter.finish_levels(_NAME, self._levels)
        else:
            arbiter.outranked()

    def _allows_longer(self, index: int) -> bool:
        bits, saved_ms = self._bits[index], self._arbiter.status.saved_ms
        just_saved = saved_ms is not None and 0 <= ticks_diff(ticks_ms(), saved_ms) < _JOINED_MS
        if just_saved and bits != self._longer_bits:  # no interrupt came between two transfers
            self._arbiter.reject(_NAME, "crowded", 0)
            return False
        self._longer_bits = bits
        if bits > self._least_bits + 8 * _ALIGNING_BYTES:
            self._note_size(self._buffers[index], (bits >> 3) - self._size)
        return True

    def _note_size(self, data: bytearray, extra_bytes: int) -> None:
        """Zeros are padding, and so are a few FFh, unless they make whole panels."""
        zones = self._zones + 8 * extra_bytes // self._zone_bits
        seen = min(extra_bytes, _PEEK_BYTES)
        is_filler = data.count(b"\0", self._size, self._size + seen) == seen or (
            data.count(b"\xff", self._size, self._size + seen) == extra_bytes
        )
        if not is_filler or zones % self._zones == 0:
            self._arbiter.note(_NAME, "size", zones)

    def _report_losses(self) -> None:
        self._any_lost = False
        for loss in range(4):
            while self._reported[loss] != self._lost[loss]:
                self._reported[loss] = self._reported[loss] + 1 & 255
                if loss == _OVERTAKEN:
                    self._note_overtaken()
                else:
                    self._arbiter.reject(_NAME, _LOSSES[loss], self._lost_bits[loss])

    def _note_overtaken(self) -> None:
        self._behind = 0
        self._arbiter.note(_NAME, "overtaken")
        self._arbiter.outranked()  # which counts it as good, and as dropped

    def _on_end(self, bits: int) -> bytearray:
        """It calls nothing, since a hard interrupt shares whatever stack is left."""
        self._stuck = False
        if bits < 0:
            loss, bits = _CROWDED, 0
        elif bits < self._least_bits:
            loss = _SHORT
        elif bits & 7:  # every bit after the stray edge is out of place
            loss = _STRAY_CLOCK
        else:
            after = (self._filling + 1) % self._count
            loss = _OVERTAKEN if after == self._oldest else -1
            if loss < 0 or not self._reading:
                self._bits[self._filling], self._filling = bits, after
                if loss >= 0:
                    self._oldest = (after + 1) % self._count
        if loss >= 0:
            self._lost[loss] = self._lost[loss] + 1 & 255
            self._lost_bits[loss], self._any_lost = bits, True
        return self._buffers[self._filling]
