"""The light as the eye takes it, which merges a dithering panel's frames."""

from collections import deque

import numpy as np

from backlit_tools.virtual.circuit import Circuit

_PERSISTENCE_NS = 40_000_000
_GLANCE_NS = 1_000_000  # shorter than any frame
_COARSEST_STEP = 1.01 / 255
_UNWIRED = 254  # a wave on this pin gives the glances in the board's time, on every runner


class Eye:
    """Without `merges` it sees the latest frame alone. Hold the board's lock to ask it."""

    def __init__(self, circuit: Circuit, merges: bool) -> None:
        self._circuit = circuit
        self._counts = [0] * len(circuit.twins)
        self._frames: list[deque[tuple[int, list[float]]]] = [deque() for _ in circuit.twins]
        if merges:
            circuit.watch(_UNWIRED, self._glance)
            circuit.wave(_UNWIRED, 2 * _GLANCE_NS, _GLANCE_NS)

    def light_by_chip(self) -> list[list[float]]:
        return [self._light_of(chip) for chip in range(len(self._frames))]

    def _light_of(self, chip: int) -> list[float]:
        latest = self._circuit.twins[chip].look()
        frames = [light for _, light in self._frames[chip] if len(light) == len(latest)]
        if len(frames) < 2:
            return latest
        whole_cycles = 1 << len(frames).bit_length() - 1  # a dither's is a power of two long
        recent = np.array(frames[-whole_cycles:])
        is_dither = np.abs(recent - latest).max(axis=0) <= _COARSEST_STEP  # motion stays sharp
        return np.where(is_dither, recent.mean(axis=0), latest).tolist()

    def _glance(self, _level: int) -> None:
        now_ns = self._circuit.now_ns
        for chip, twin in enumerate(self._circuit.twins):
            frames = self._frames[chip]
            if twin.frames != self._counts[chip]:
                self._counts[chip] = twin.frames
                frames.append((now_ns, twin.look()))
            while frames and frames[0][0] <= now_ns - _PERSISTENCE_NS:
                frames.popleft()
