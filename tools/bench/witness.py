"""Watches the twins while frames are timed, and holds their light to a plain reference."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from backlit_tools.boards import Config
from backlit_tools.virtual.circuit import Circuit
from bench import setups

# Half a step, or the shortest pulse, which a lit pixel never falls below.
_TOLERANCE = {"APE5035": 18 / 16384, "APE5039": 10 / 8192, "LP5868T": 1e-4, "AP4201": 1.01 / 255}
_LEAST_OF_BUDGET = 0.95


@dataclass
class _Frame:
    light: NDArray[np.float64]
    vsyncs: int  # how many pulses had begun
    others: int  # how many transfers had been no frame


@dataclass
class Testimony:
    complaints: list[str]
    missed: int = 0
    torn: int = 0
    reads: int = 0


class Witness:
    def __init__(self, circuit: Circuit, config: Config, lock: AbstractContextManager[Any]) -> None:
        self.circuit, self._config, self.lock = circuit, config, lock
        self._twin = circuit.twins[0]
        self._frames: list[_Frame] = []
        self._latched = self._vsyncs = self._transfers = self._torn = 0
        self._light_of: Callable[[int], NDArray[np.float64]] = self._light_of_picture
        self._tolerance = _TOLERANCE.get(config["chips"][0]["part"], 0)
        if "cs" in config["chips"][0]:
            circuit.watch(config["chips"][0]["cs"], self._on_select, idle=1)
        if "vsync" in config:
            circuit.watch(config["vsync"]["pin"], self._on_vsync)

    def open_leds(self, channels: range) -> None:
        with self.lock:
            for channel in channels:
                self._twin.set_led(channel, "open")

    def expect(self, light_of: Callable[[int], NDArray[np.float64]], tolerance: float) -> None:
        """Hold the frames to this light, pixel by pixel, and not to the usual pictures."""
        self._light_of, self._tolerance = light_of, tolerance

    def expect_pictures(self, pictures: list[bytes]) -> None:
        """Hold the frames to these pixels, and not to the usual ones."""
        self._light_of = lambda frame: self._light_of_pixels(pictures[frame])

    def begin(self) -> None:
        with self.lock:
            self._frames.clear()
            self._torn = getattr(self._twin, "torn_frames", 0)

    def testify(self, frames: int, repeats: bool = False) -> Testimony:
        """Check that the last frames were pictures 0, 1, 2..., and one came before them."""
        with self.lock:
            seen, complaints = list(self._frames), list(self.circuit.violations)
            torn = getattr(self._twin, "torn_frames", 0) - self._torn
            if repeats:  # an idle controller shows its frame again now and then
                seen = seen[:1] + [
                    frame
                    for before, frame in pairwise(seen)
                    if not np.array_equal(before.light, frame.light)
                ]
            if torn:
                complaints.append(f"{torn} torn frames")
            if len(seen) <= frames:
                return Testimony([*complaints, f"{len(seen)} of {frames + 1} frames came"])
            first, *timed = seen[-frames - 1 :]
            wrong = [n for n, frame in enumerate(timed) if not self._shows(frame.light, n)]
        if wrong:
            complaints.append(f"the wrong light in {len(wrong)} frames, from frame {wrong[0]}")
        last = timed[-1]
        return Testimony(
            complaints, last.vsyncs - first.vsyncs - frames, torn, last.others - first.others
        )

    def _light_of_picture(self, frame: int) -> NDArray[np.float64]:
        return self._light_of_pixels(setups.picture(self._config, frame))

    def _light_of_pixels(self, pixels: bytes) -> NDArray[np.float64]:
        levels = np.frombuffer(pixels, np.uint8)
        panel = self._config["panel"]
        light = (levels / 255) ** panel["gamma"]
        if not panel["color"]:
            return light
        wired = ["RGB".index(color) for color in panel["color"]]
        return (light.reshape(-1, 3) * panel.get("white", 1))[:, wired]

    def _shows(self, light: NDArray[np.float64], frame: int) -> bool:
        panel = self._config["panel"]
        rows = self._light_of(frame).reshape(panel["height"], panel["width"], -1)
        rows[1::2] = rows[1::2, ::-1]
        wanted = rows.ravel()
        wanted[list(self._twin.leds)] = 0
        if "max_ma" in panel:
            drawn_ma = float(light @ np.array(self._twin.channel_ma()))
            if not _LEAST_OF_BUDGET * panel["max_ma"] <= drawn_ma <= panel["max_ma"]:
                return False
            wanted *= light.max() / wanted.max()
        return bool(np.abs(light - wanted).max() <= self._tolerance)

    def _on_select(self, level: int) -> None:
        self._transfers += level
        self._look()

    def _on_vsync(self, level: int) -> None:
        self._vsyncs += level
        self._look()

    def _look(self) -> None:
        twin = self._twin
        if twin.frames != self._latched:
            self._latched = twin.frames
            light = np.array(twin.light())
            self._frames.append(_Frame(light, self._vsyncs, self._transfers - twin.frames))
