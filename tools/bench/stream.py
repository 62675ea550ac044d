"""A sender that keeps time with VSYNC, a dimming line that never rests, and the light they give."""

import itertools
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from backlit_tools import boards
from backlit_tools.boards import Config
from backlit_tools.link import senders
from backlit_tools.virtual.circuit import Circuit
from backlit_tools.virtual.lines import Lines

READY_PIN = 15  # as in onboard/stream.py
_SEND_PIN = 254  # no real one: its wave times the sender
_SPI_HZ = 12_000_000
_PICTURES = 7
_TOLERANCE = 18 / 16384  # of an APE5035: half a step, or its shortest pulse
# The line crosses six of the chip's ranges of current, each way, in 0.4 s.
_DIMMING = np.concatenate([np.linspace(15, 65, 96), np.linspace(65, 15, 96)])
_DIMMING_LAG_S = 0.15
_DIMMING_SLACK = 0.03


@dataclass
class Pulse:
    light: NDArray[np.float64]  # each channel's duty
    drawn_ma: float  # as if the chips did not dim by current, which `max_ma` may not count on
    seen_ma: float
    asked: list[float]  # the shares that the dimming line has lately asked for


@dataclass
class Verdict:
    new: int  # pulses that lit a new frame
    lost: int  # frames that no pulse lit
    complaints: list[str]


class Stream:
    """While the board holds READY_PIN high, a frame starts `phase` of a period after each VSYNC."""

    def __init__(
        self, circuit: Circuit, config: Config, write_usb: Callable[[bytes], None]
    ) -> None:
        self._circuit, self._config, self._write_usb = circuit, config, write_usb
        self.hz, self.phase = config["vsync"]["hz"], 0.0
        self.pulses: list[Pulse] = []
        self._lines = Lines(circuit, {"controller": config["controller"]}, set())
        self._asked = deque([1.0], round(_DIMMING_LAG_S * self.hz))
        self._dimming = itertools.cycle(_DIMMING)
        self._packets, self._wanted = zip(*map(self._picture, range(_PICTURES)), strict=True)
        self._coming = itertools.cycle(self._packets)
        vsync = config["vsync"]
        circuit.watch(vsync["pin"], self._on_pulse)
        circuit.watch(vsync.get("follow", vsync["pin"]), self._on_leader)
        circuit.watch(_SEND_PIN, self._send)
        if circuit.video:
            circuit.video.spi_hz = _SPI_HZ

    def begin(self, phase: float) -> None:
        """The video chip starts afresh too, that far from the board's own next pulse."""
        self.phase = phase
        self.pulses.clear()
        self._torn = self._count_torn()
        if video := self._circuit.video:
            video.stop()
            video.hz = self.hz
            video.start(phase * 1e9 / self.hz)

    def judge(self, count: int) -> Verdict:
        """The last `count` pulses."""
        complaints = list(self._circuit.violations)
        if torn := self._count_torn() - self._torn:
            complaints.append(f"{torn} torn frames")
        if len(self.pulses) <= count:
            return Verdict(0, 0, [*complaints, f"{len(self.pulses)} of {count + 1} pulses came"])
        shown = [self._which(pulse) for pulse in self.pulses[-count - 1 :]]
        if None in shown:
            return Verdict(0, 0, [*complaints, f"the wrong light at {shown.count(None)} pulses"])
        if wrong := sum(not self._keeps_budget(pulse) for pulse in self.pulses[-count:]):
            complaints.append(f"the wrong current at {wrong} pulses")
        steps = np.diff(np.array(shown)) % _PICTURES
        return Verdict(
            int(np.count_nonzero(steps)), int(np.maximum(steps - 1, 0).sum()), complaints
        )

    def _picture(self, number: int) -> tuple[bytes, NDArray[np.float64]]:
        """What is sent, and each channel's light at full brightness."""
        panel, video = self._config["panel"], self._circuit.video
        zones, random = panel["width"] * panel["height"], np.random.default_rng(number)
        if video:
            levels = random.integers(0, 4096, zones)
            packet, light = video.encode(levels.tolist()), levels / 4095
        else:
            packet = senders.tpm2(pixels := random.bytes(zones))
            light = (np.frombuffer(pixels, np.uint8) / 255) ** panel["gamma"]
        light = light * np.array(panel.get("gains", 1))
        if "map" not in panel:
            return packet, light[list(boards.plan(self._config).panel.sources)]
        wired = np.zeros(zones)
        wired[panel["map"]] = light
        return packet, wired

    def _which(self, pulse: Pulse) -> int | None:
        sound = [led not in twin.leds for twin in self._circuit.twins for led in range(len(twin))]
        for number, wanted in enumerate(self._wanted):
            wanted = wanted * sound
            scale = pulse.light.sum() / wanted.sum() if "max_ma" in self._config["panel"] else 1
            if scale and np.abs(pulse.light - scale * wanted).max() <= _TOLERANCE:
                return number
        return None

    def _keeps_budget(self, pulse: Pulse) -> bool:
        """The light is the budget, times what the dimming line has lately asked for."""
        if "max_ma" not in self._config["panel"]:
            return True
        max_ma, shares = self._config["panel"]["max_ma"], pulse.asked
        # Where the current's range changes, the light of one frame may be a range too low.
        least, most = min(shares) * 2 / 3 - _DIMMING_SLACK, max(shares) + _DIMMING_SLACK
        return pulse.drawn_ma <= max_ma and least <= pulse.seen_ma / max_ma <= most

    def _count_torn(self) -> int:
        return sum(getattr(twin, "torn_frames", 0) for twin in self._circuit.twins)

    def _on_leader(self, level: int) -> None:
        if level and self._circuit.level(READY_PIN):
            self._circuit.wave(_SEND_PIN, None, 1000, self.phase * 1e9 / self.hz)
            if self._lines.adjust:
                self._lines.adjust.set(float(next(self._dimming)), self.hz)

    def _send(self, level: int) -> None:
        if level:
            video = self._circuit.video
            (video.send if video else self._write_usb)(next(self._coming))

    def _on_pulse(self, level: int) -> None:
        if not level and self._circuit.level(READY_PIN):
            twins = self._circuit.twins
            light, ma, share = (
                np.concatenate([getattr(twin, figure)() for twin in twins])
                for figure in ("light", "channel_ma", "dimming")
            )
            self._asked.append(self._lines.adjust.percent / 100 if self._lines.adjust else 1)
            self.pulses.append(Pulse(light, light / share @ ma, light @ ma, list(self._asked)))
