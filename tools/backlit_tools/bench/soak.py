"""`make soak`: many frames through the firmware on real MicroPython, with things going wrong.

The board has a chip of every family and a Pico's heap. Its time runs as fast as the PC allows.
"""

import argparse
import contextlib
import json
import os
import random
import sys
import tempfile
from pathlib import Path

from tqdm import tqdm

from backlit_tools import boards, paths
from backlit_tools.deploy import crosscompile
from backlit_tools.link import senders
from backlit_tools.virtual import interpreter, simulation, wiring
from backlit_tools.virtual.process import BoardProcess
from backlit_tools.virtual.twin import Twin

_PICO_HEAP_KB = 2 * 228  # a PC's words, and so its objects, are twice the size
_HEAP_SLACK_BYTES = 1024  # the status report that measures the heap varies in size itself
_CALM_TICKS = 500  # two seconds to find and mend the last reset
_SPI_1 = {"id": 1, "sck": 10, "mosi": 11, "miso": 12}
_BOARD = {
    "format": 1,
    "mcu": "rp2040",
    "chips": [
        {"part": "APE5035", "devices": 2, "current_ma": 5, "cs": 17, "en": 20, "fault": 21,
         "spi": {"id": 0, "sck": 18, "mosi": 19, "miso": 16}},
        {"part": "LP5868T", "current_ma": 20, "spi": _SPI_1, "cs": 13, "en": 14},
        {"part": "AP4201", "current_ma": 15, "spi": _SPI_1, "cs": 9},
        {"part": "APW8739", "current_ma": 30, "i2c": {"id": 0, "sda": 4, "scl": 5}, "en": 6},
    ],
    "vsync": {"pin": 22, "hz": 240},
    "panel": {"width": 26, "height": 14, "gamma": 1},
}  # fmt: skip
_SET_UP_WRITES = {"APE5035": 35, "LP5868T": 10, "APW8739": 2}  # at least, after a reset
_PIXELS = 26 * 14


def _install(folder: Path) -> None:
    """Compiled, as `deploy` would leave it. Only viper has to be compiled where it runs."""
    for root in (paths.LIB, paths.FIRMWARE):
        for source in root.glob("backlit*/**/*.py"):
            target = folder / source.relative_to(root)
            target.parent.mkdir(parents=True, exist_ok=True)
            if source.parent.name == "kernels":
                target.write_bytes(source.read_bytes())
            else:
                target.with_suffix(".mpy").write_bytes(crosscompile.compile_module(source, "x64"))


class Soak:
    def __init__(self, flash: Path, frames: int, seed: int) -> None:
        (flash / "board.json").write_text(json.dumps(_BOARD))
        _, config = boards.load(flash / "board.json")
        simulation.prepare_flash(flash, config)
        _install(flash / "lib")
        self.circuit, self._chips = wiring.wire(config), config["chips"]
        self.injected = dict.fromkeys(
            ("bus errors", "lost writes", "chip resets", "bursts of noise"), 0
        )
        self.overdriven: set[str] = set()
        self.free_heap: list[int] = []
        self.last_frame = b""
        self._frames, self._random = frames, random.Random(seed)
        self._power_on: tuple[int, int, int] | None = None  # the tick, the twin and its device
        self._tick = self._calm_ticks = 0
        self._status: object = None
        self._port: int | None = None
        self.board = BoardProcess(
            self.circuit, interpreter.find(), flash, paced=False, heap_kb=_PICO_HEAP_KB,
            libraries=(flash / "lib",), on_tick=self._on_tick,
        )  # fmt: skip
        self._port = os.open(self.board.serial, os.O_RDWR | os.O_NONBLOCK | os.O_NOCTTY)

    @property
    def shown(self) -> int:
        return self.board.status.get("shown", 0)

    @property
    def done(self) -> bool:
        return self._calm_ticks > _CALM_TICKS

    def close(self) -> None:
        self.board.close()
        os.close(self._port or -1)

    def _on_tick(self) -> None:
        if self._port is None or not self.board.status or self.done:
            return
        self._tick += 1
        if self._status is not self.board.status:
            self._status = self.board.status
            self.free_heap.append(self.board.status["free_heap"])
        if self._power_on and self._tick >= self._power_on[0]:
            self.circuit.twins[self._power_on[1]].set_power(self._power_on[2], True)
            self._lose_a_setting(self.circuit.twins[self._power_on[1]], self._power_on[2])
            self._power_on = None
        for twin, entry in zip(self.circuit.twins, self._chips, strict=True):
            most_ma = entry["current_ma"]
            if max(twin.channel_ma()) > most_ma and any(
                duty and ma > most_ma
                for duty, ma in zip(twin.light(), twin.channel_ma(), strict=True)
            ):
                self.overdriven.add(twin.part)
        if self.shown < self._frames:
            self._disturb()
        else:
            self._calm_ticks += 1
        if self._calm_ticks < _CALM_TICKS // 2:
            self.last_frame = self._random.randbytes(_PIXELS)
            self._write(senders.tpm2(self.last_frame))

    def _disturb(self) -> None:
        chance = self._random.random()
        if chance < 0.01:
            self.injected["bus errors"] += 1
            self.circuit.fail_transfer(after=self._random.randrange(8))
        elif chance < 0.02:
            self.injected["bursts of noise"] += 1
            cut_frame = senders.tpm2(self._random.randbytes(_PIXELS))[:200]
            self._write(self._random.choice([cut_frame, self._random.randbytes(200)]))
        elif chance < 0.024 and not self._power_on:
            self.injected["chip resets"] += 1
            twin = self._random.randrange(len(self.circuit.twins))
            device = self._random.randrange(self.circuit.twins[twin].devices)
            self.circuit.twins[twin].set_power(device, False)
            self._power_on = self._tick + self._random.randrange(1, 20), twin, device
        elif chance > 0.99:
            lossy = self._random.choice(self.circuit.twins)
            if not lossy.tamper:
                self.injected["lost writes"] += 1
                lossy.lose_next_write(self._random.randrange(lossy.devices))

    def _lose_a_setting(self, twin: Twin, device: int) -> None:
        """Most writes are frames, so aim one loss at the set-up that follows a reset."""
        writes = _SET_UP_WRITES.get(twin.part)
        if writes:
            self.injected["lost writes"] += 1
            twin.lose_next_write(device, after_settings=self._random.randrange(writes))

    def _write(self, data: bytes) -> None:
        with contextlib.suppress(BlockingIOError):  # a full port cuts a frame: more noise
            os.write(self._port or -1, data)


def verdicts(soak: Soak) -> dict[str, bool]:
    heap = soak.free_heap
    # The first fault of each kind imports code, so the heap settles during the first half.
    earlier, later = max(heap[len(heap) // 2 : len(heap) * 3 // 4]), max(heap[len(heap) * 3 // 4 :])
    light = soak.circuit.light()
    worst = max(abs(duty - level / 255) for duty, level in zip(light, soak.last_frame, strict=True))
    return {
        f"the heap is flat: {earlier} bytes free in the third quarter, {later} in the last": (
            later >= earlier - _HEAP_SLACK_BYTES
        ),
        f"no lit channel above its current: {sorted(soak.overdriven)}": not soak.overdriven,
        f"no violation: {soak.circuit.violations}": not soak.circuit.violations,
        f"the last frame is right: the worst channel is off by {worst:.5f}": worst < 0.5 / 255,
    }


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="make soak", description=__doc__)
    parser.add_argument("--frames", type=int, default=1_000_000)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args(argv)
    if interpreter.find() is interpreter.CPYTHON:
        print("The soak needs a MicroPython with viper on PATH.", file=sys.stderr)
        return 1
    with (
        tempfile.TemporaryDirectory() as flash,
        contextlib.closing(Soak(Path(flash), args.frames, args.seed)) as soak,
        tqdm(total=args.frames, unit="frame", disable=None) as progress,
    ):
        while not soak.done and not soak.board.ended.wait(0.2):
            progress.update(min(soak.shown, args.frames) - progress.n)
    if not soak.done:
        print(f"FAILED after {soak.shown} frames: {soak.board.error or 'the firmware ended'}")
        return 1
    status = soak.board.status
    print(f"{soak.shown} frames shown on {soak.board.description}, heap {_PICO_HEAP_KB} kB")
    print("injected:", ", ".join(f"{count} {what}" for what, count in soak.injected.items()))
    print("counted: {bus_errors} bus errors, {restores} restores, {bad} bad".format(**status))
    results = verdicts(soak)
    for claim, holds in results.items():
        print("ok    " if holds else "FAILED", claim)
    return 0 if all(results.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
