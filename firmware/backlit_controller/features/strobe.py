"""Lights the panel for only part of each frame, band after band, for clear motion."""

from time import sleep_us, ticks_diff, ticks_ms, ticks_us

from micropython import const

from backlit import bind
from backlit.checks import number

if False:  # for the type checker
    from collections.abc import Sequence
    from typing import Any

    from backlit.chips.ape503x.mprt import Mprt, Shape
    from backlit.panel import PanelSettings
    from backlit.protocols import Ticks
    from backlit_controller.protocols import Checks, Host, Part, Section, SizeOf

SETTINGS = {"strobe": 1, "strobe_start": 0.1, "strobe_sweep": 0.6}
DIMMING = ("strobe",)
LEAST_HZ = 50  # slower flashes are seen as flicker
_LEAST_LIT = 0.05
_LONGEST_PERIOD_US = const(20_100)  # 50 Hz, and what an interrupt may add to its measure
_DEVICE_BYTES = const(80)  # of the heap
_LONGEST_TURN_MS = const(20)  # for which a change may keep the other chores waiting
_NAP_US = const(50)
_AGE_MASK = const(0x1FFFFFFF)


def check_setting(key: str, value: object, where: str) -> None:
    number(where, value, _LEAST_LIT if key == "strobe" else 0, 1)


def check(config: "Section", checks: "Checks") -> None:
    why = _obstacle(config)
    if why and config["controller"].get("strobe", 1) != 1:
        raise ValueError("controller.strobe: " + why)


def start(host: "Host") -> "list[Part]":
    # Here, since a command may start it, and one import within another needs too much stack.
    from backlit.chips.ape503x import mprt

    return [_Strobe(host, mprt)]


def heap_bytes(config: "Section", panel: object, size_of: "SizeOf") -> int:
    return _DEVICE_BYTES * sum([entry.get("devices", 1) for entry in config["chips"]])


def _obstacle(config: "Section") -> "str | None":
    for index, entry in enumerate(config["chips"]):
        settings = entry.get("settings", {})
        if not entry["part"].startswith("APE503"):
            return "only APE503x chips can do this, and chips[%d] is an %s" % (index, entry["part"])
        if settings.get("mprt"):
            return "chips[%d].settings.mprt already blanks the frame; take it out" % index
        if "channel_ma" in settings:
            return "it needs one current for chips[%d]; use panel.gains, not channel_ma" % index
    wiring = config.get("vsync", {})
    if "follow" in wiring:
        return None
    if not wiring.get("hz"):
        return 'it needs a running VSYNC: give the board file\'s "vsync" an "hz" or a "follow"'
    if wiring["hz"] < LEAST_HZ:
        return "it would flicker at %g Hz; vsync.hz has to be %d or more" % (wiring["hz"], LEAST_HZ)
    return None


def depths_of(panel: "PanelSettings", chips: "Sequence[Any]") -> "list[float] | None":
    """How far down each device lies, from 0 to 1; or None if they are not horizontal bands.

    Devices side by side make one band, and two bands may share a row.
    """
    rows: list[tuple[int, int] | None] = []
    first, row_bytes = 0, panel.width * panel.depth
    for chip in chips:
        for _ in range(chip.devices):
            sources = map(panel.source, range(first, first + chip.part.OUTPUTS))
            shown = [source for source in sources if source is not None]
            rows.append((min(shown) // row_bytes, max(shown) // row_bytes) if shown else None)
            first += chip.part.OUTPUTS
    bands = sorted({each for each in rows if each})
    if len(bands) < 2 or any([bands[at][0] < bands[at - 1][1] for at in range(1, len(bands))]):
        return None
    top, bottom = sum(bands[0]), sum(bands[-1])
    return [(sum(each) - top) / (bottom - top) if each else 0 for each in rows]


class _Strobe:
    def __init__(self, host: "Host", mprt: "Any") -> None:
        self._host, self._settings, self._mprt = host, host.light.settings, mprt
        self._chains: list[Mprt] = []
        self._pause: str | None = None
        self._window: Any = host.window
        self._sweeps = self._takes_rate = self._has_turn = False
        self._moving = self._refreshed = self._judged_us = 0  # the first two are chains
        self._turn_ms = ticks_ms()
        self._obstacle = _obstacle(host.config)
        if self._obstacle:
            if self._settings["strobe"] != 1:
                host.status.problems["strobe"] = "strobe: " + self._obstacle
            return
        chips: list[Any] = host.board.chips
        depths = depths_of(host.board.panel.packer.panel, [chip.settings for chip in chips])
        self._sweeps, first = bool(depths), 0
        for chip in chips:
            count = chip.settings.devices
            own = depths[first : first + count] if depths else [0.0] * count
            self._chains.append(mprt.Mprt(chip, own))
            first += count
        self._count = len(chips)
        bind(self, "_step _why_pause")
        self._aim()
        if self._settings["strobe"] != 1:
            for chain in self._chains:
                chain.skip_fade()

    def check(self, changes: "Section") -> None:
        if self._obstacle and any([changes.get(key, 1) != 1 for key in SETTINGS]):
            raise ValueError("strobe: " + self._obstacle)

    def change(self, changes: "Section") -> None:
        if self._chains and any([key in changes for key in SETTINGS]):
            self._aim()
        elif "strobe" in changes:
            self._host.status.problems["strobe"] = None

    def tend(self, now_ms: "Ticks") -> bool:
        if not self._has_turn:  # or else no other chore has run, and so the rate is as it was
            if not self._chains:
                return False
            self._pause, self._turn_ms = self._why_pause(), now_ms
            if self._pause and self._is_gated():
                self._stop()
        self._has_turn = self._step() and ticks_diff(ticks_ms(), self._turn_ms) < _LONGEST_TURN_MS
        return self._has_turn

    def report(self, status: "Section") -> None:
        if not self._chains:
            return
        lights = [chain.light() for chain in self._chains]
        is_on = self._settings["strobe"] != 1
        rests = all([chain.is_at_rest(self._pause is None) for chain in self._chains])
        status["strobe"] = entry = self._figures(self._chains[0].shape, max(lights))
        entry["state"] = ("paused" if self._pause else "on") if is_on else "off"
        entry["why"] = self._pause if is_on else None
        entry["goal"] = None if rests else self._figures(self._shape, self._share)
        if status["current_ma"]:  # the Panel knows nothing of the strobe
            status["current_ma"] = round(status["current_ma"] * max(lights), 1)
        for entry, light in zip(status["chips"], lights):
            if entry.get("current_ma"):
                entry["current_ma"] = round(entry["current_ma"] * light, 1)

    def _aim(self) -> None:
        """Every chain keeps the same share of its light, so that the picture stays even."""
        settings = self._settings
        sweep = settings["strobe_sweep"] if self._sweeps else 0
        self._shape = self._mprt.shape_of(settings["strobe"], settings["strobe_start"], sweep)
        chips: list[Any] = self._host.board.chips
        self._share = min([self._mprt.most_light(chip.settings, self._shape.lit) for chip in chips])
        for chain in self._chains:
            chain.aim(self._shape, self._share)

    def _figures(self, shape: "Shape", light: float) -> "Section":
        frame = self._mprt.FRAME
        return {
            "lit": round(shape.lit / frame, 3),
            "start": round(shape.first / frame, 3),
            "sweep": round((shape.last - shape.first) / frame, 3) if self._sweeps else None,
            "light": round(light, 3),
        }

    def _why_pause(self) -> "str | None":
        period_us = self._window.period_us
        if period_us > _LONGEST_PERIOD_US:
            return "slow"
        if not self._window.steady:
            return "moving"
        if abs(period_us - self._judged_us) > period_us >> 8:
            self._judge(period_us)
        return None if self._takes_rate else "unlocked"

    def _judge(self, period_us: int) -> None:
        """Apart from `_why_pause`, whose variables a loop would put on the heap."""
        self._judged_us, self._takes_rate = period_us, True
        for chip in self._host.board.chips:
            self._takes_rate &= self._mprt.takes_period(chip.settings, period_us)

    def _is_gated(self) -> bool:
        for chain in self._chains:  # noqa: SIM110 - a generator would allocate
            if chain.is_gated():
                return True
        return False

    def _stop(self) -> None:
        """Between two frames, or when the next is due, so that each band gets one frame's light."""
        for chain in self._chains:
            chain.prepare_pause()
        window, pulses = self._window, self._window.pulses
        while (
            window.pulses == pulses and ticks_us() - window.ended_us & _AGE_MASK < window.period_us
        ):
            sleep_us(_NAP_US)
        for turn in range(2 * self._count):  # one may be lost
            self._chains[turn % self._count].pause()

    def _step(self) -> bool:
        """A piece of one chain's step, or else one short write. True unless it is that write."""
        may_strobe, index = self._pause is None, self._moving
        while index < self._count:
            chain = self._chains[index]
            if not chain.is_at_rest(may_strobe):
                self._moving = index + (not chain.step(may_strobe, self._window.period_us))
                return True
            index += 1
        self._moving, self._refreshed = 0, (self._refreshed + 1) % self._count
        self._chains[self._refreshed].refresh()
        return False
