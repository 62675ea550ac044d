"""`make soak`: many frames through the firmware on real MicroPython, with things going wrong.

The board has a chip of every family and a Pico's heap. Its time runs as fast as the PC allows.
"""

import argparse
import contextlib
import json
import os
import sys
import tempfile
from collections import Counter
from pathlib import Path

from tqdm import tqdm

from backlit_tools import boards, paths
from backlit_tools.deploy import crosscompile
from backlit_tools.virtual import interpreter, simulation
from backlit_tools.virtual.process import BoardProcess
from bench.ordeal import Ordeal
from bench.referee import RULES, Referee

_PICO_HEAP_KB = 2 * 228  # a PC's words, and so its objects, are twice the size
_HEAP_SLACK_BYTES = 1024  # the status report that measures the heap varies in size itself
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
    "panel": {"width": 26, "height": 14, "gamma": 1, "max_ma": 600},  # white would be 1,845 mA
    "controller": {"enable": {"pin": 2}, "ntc": {"pin": 27}, "hold_s": None, "brightness": 1},
}  # fmt: skip


def _install(folder: Path) -> None:
    """Compiled, as `deploy` would leave it. Only viper has to be compiled where it runs."""
    for root in (paths.LIB, paths.FIRMWARE):
        for source in root.glob("backlit*/**/*.py"):
            target = folder / source.relative_to(root)
            target.parent.mkdir(parents=True, exist_ok=True)
            if "kernels" in (source.parent.name, source.stem.removeprefix("rp2_")):
                target.write_bytes(source.read_bytes())
            else:
                target.with_suffix(".mpy").write_bytes(crosscompile.compile_module(source, "x64"))


class Soak:
    def __init__(self, flash: Path, frames: int, seed: int) -> None:
        (flash / "board.json").write_text(json.dumps(_BOARD))
        _, config = boards.load(flash / "board.json")
        simulation.prepare_flash(flash, config)
        _install(flash / "lib")
        self.ordeal = Ordeal(config, seed, self._write, steps=40)
        self.free_heap: list[int] = []
        self.done = False
        self._frames = frames
        self._status: object = None
        self._port: int | None = None
        self.board = BoardProcess(
            self.ordeal.circuit, interpreter.find(), flash, paced=False, heap_kb=_PICO_HEAP_KB,
            libraries=(flash / "lib",), on_tick=self._on_tick,
        )  # fmt: skip
        self._port = os.open(self.board.serial, os.O_RDWR | os.O_NONBLOCK | os.O_NOCTTY)

    @property
    def shown(self) -> int:
        return self.board.status.get("shown", 0)

    def close(self) -> None:
        self.board.close()
        os.close(self._port or -1)

    def _on_tick(self) -> None:
        if self._port is None or not self.board.status or self.done:
            return
        ordeal, rounds = self.ordeal, self.ordeal.rounds
        if self._status is not self.board.status:
            self._status = ordeal.status = self.board.status
            self.free_heap.append(self.board.status["free_heap"])
        with contextlib.suppress(BlockingIOError):
            os.read(self._port, 65536)  # the answers to commands
        ordeal.tick()
        self.done = ordeal.rounds > rounds and self.shown >= self._frames

    def _write(self, data: bytes) -> None:
        os.write(self._port or -1, data)


def verdicts(free_heap: list[int], referee: Referee, violations: list[str]) -> dict[str, bool]:
    # The first fault of each kind imports code, so the heap settles during the first half.
    half, last = len(free_heap) // 2, len(free_heap) * 3 // 4
    earlier, later = max(free_heap[half:last]), max(free_heap[last:])
    results = {
        f"the heap is flat: {earlier} bytes free in the third quarter, {later} in the last": (
            later >= earlier - _HEAP_SLACK_BYTES
        ),
        f"no violation: {violations}": not violations,
    }
    for rule in RULES:
        breach = referee.broken.get(rule)
        results[f"{rule}: {breach}" if breach else rule] = not breach
    return results


def _counts(counter: Counter[str]) -> str:
    return ", ".join(f"{what} {count}" for what, count in sorted(counter.items()))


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
    ordeal = soak.ordeal
    print(f"injected in {ordeal.rounds} rounds:", _counts(ordeal.injected))
    print("looks at the twins:", _counts(ordeal.referee.seen))
    print("counted: {bus_errors} bus errors, {restores} restores, {bad} bad".format(**status))
    results = verdicts(soak.free_heap, ordeal.referee, ordeal.violations)
    for claim, holds in results.items():
        print("ok    " if holds else "FAILED", claim)
    return 0 if all(results.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
