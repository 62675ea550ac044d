"""Has the modelled video chip drive the emulator's pins, edge by edge."""

from collections.abc import Iterator
from typing import Any

from backlit_tools.virtual.video import Transfer, VideoChip


class VideoBus:
    def __init__(self, mcu: Any, video: VideoChip) -> None:
        self._video = video
        self._alarm = mcu.clock.create_alarm(self._step)
        self._steps: Iterator[None] = iter(())
        self._half_period_ns = 0.0
        video.on_transfer = self._start

    def _start(self, transfer: Transfer) -> None:
        self._steps = self._video.clock_out(transfer)
        self._half_period_ns = 5e8 / self._video.spi_hz
        self._alarm.schedule(1)

    def _step(self) -> None:
        if next(self._steps, "over") is None:
            self._alarm.schedule(self._half_period_ns)
