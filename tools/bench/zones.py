"""Zones from the modelled video chip, edge by edge through PIO and DMA, to the twins' light."""

import contextlib
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from backlit_tools.boards import Config
from bench import setups
from bench.measuring import START
from bench.report import Row
from bench.rigs import Rig, Session
from bench.witness import Witness

_NEEDS_VIDEO = "skipped: it needs the modelled video chip"
_ZONES = {"zones": {"mosi": 2, "sck": 3, "cs": 4, "layout": "amlogic"}}
_READY_PIN = 15  # as in onboard/zones.py
_SPI_HZ = 12_000_000
_WARM_UP = 36
_STEP = 1 / 16384  # of an APE5035
_DIMMEST = 5  # of 4095: a lower level is under that chip's shortest pulse
_LEAD_US = 2000


def _levels(config: Config, frame: int) -> NDArray[np.int64]:
    levels = np.random.default_rng(frame + _WARM_UP).integers(0, 4096, setups.zones(config))
    return np.where(levels < _DIMMEST, 0, levels)


@contextlib.contextmanager
def _streaming(rig: Rig, config: Config, frames: int) -> Iterator[tuple[Session, Witness]]:
    """Once the board says that it is ready, the video chip sends a frame at each of its VSYNCs."""
    with rig.open(config) as session:
        session.run(f"{START}\nfrom bench import zones")
        witness = session.witness
        assert witness and witness.circuit.video
        video = witness.circuit.video
        coming = (video.encode(_levels(config, n).tolist()) for n in range(-_WARM_UP, frames))
        with witness.lock:
            video.spi_hz = _SPI_HZ
            video.next_data = lambda: (
                next(coming, None) if witness.circuit.level(_READY_PIN) else None
            )
        witness.expect(lambda frame: _levels(config, frame) / 4095, _STEP)
        witness.begin()
        yield session, witness
        session.run("controller._stop()")


def lag(rig: Rig) -> Iterator[Row]:
    what, frames = "Last bit in to light, 384 zones at 120 Hz", 60
    if not rig.twins:
        yield Row(what, _NEEDS_VIDEO)
        return
    config = setups.chain(4, True, vsync_hz=120, inputs=_ZONES)
    # Every second frame has the least time, and the others lie all over the period.
    leads_us = [us for more in range(0, 5700, 190) for us in (_LEAD_US, _LEAD_US + more)]
    with _streaming(rig, config, frames) as (session, witness):
        late = _send_before_pulses(witness, config, itertools.cycle(leads_us))
        session.value(f"zones.receive(loop, {_WARM_UP}, {frames}, True)")
        seen = witness.testify(frames, repeats=True)
    missed = sum(late[_WARM_UP : _WARM_UP + frames])
    figure = (
        f"{frames - missed} of {frames} lit at the next VSYNC, with {_LEAD_US} us or more to go"
    )
    yield Row(what, figure, "all", not missed, seen.complaints)


def _send_before_pulses(witness: Witness, config: Config, leads_us: Iterator[int]) -> list[bool]:
    """Time each transfer's end by the board's VSYNC. The list tells of each if it was lit late."""
    late: list[bool] = []
    circuit, video = witness.circuit, witness.circuit.video
    assert video
    twin: Any = circuit.twins[0]
    wire_ns = (8 * len(video.encode([0] * setups.zones(config))) + 1) * 1e9 / _SPI_HZ

    def on_pulse(level: int) -> None:
        if not level:
            return
        if video.end_ns > circuit.now_ns - 1e9 / 120:
            wanted = _levels(config, len(late) - _WARM_UP) / 4095
            late.append(abs(sum(twin.light()) - wanted.sum()) > len(wanted) * _STEP)
        start_ns = 1e9 / 120 - 1000 * next(leads_us) - wire_ns
        circuit.wave(video.vsync_pin, None, 1000, start_ns)

    with witness.lock:
        circuit.watch(config["vsync"]["pin"], on_pulse)
    return late
