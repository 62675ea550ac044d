"""`make soak`: many frames through the firmware on real MicroPython, with things going wrong.

The board has a chip of every family and a Pico's heap, and its page and MQTT are in use on
loopback. Its time runs as fast as the PC allows.
"""

import argparse
import contextlib
import itertools
import json
import os
import sys
import tempfile
from collections import Counter
from pathlib import Path

from tqdm import tqdm

from backlit_tools import boards, paths
from backlit_tools.deploy import crosscompile
from backlit_tools.errors import Failure
from backlit_tools.link import control
from backlit_tools.virtual import interpreter, simulation
from backlit_tools.virtual.process import BoardProcess
from bench.network import traffic
from bench.network.broker import Broker
from bench.network.browser import PASSWORD
from bench.network.loopback import Loopback
from bench.network.tasks import Steps, Task, pause
from bench.ordeal import Ordeal
from bench.referee import RULES

_PICO_HEAP_KB = 2 * 228  # a PC's words, and so its objects, are twice the size
_HEAP_SLACK_BYTES = 1024  # the status report that measures the heap varies in size itself
_LEAST_ROUNDS = 4  # one for each quarter of the run
_REPORT_S = 0.3  # for a fresh one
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
        self._network = Loopback()
        self._broker = Broker(self._network, self._network.port)
        self.traffic: traffic.Traffic | None = None  # once the page has a port
        mqtt = {"host": "127.0.0.1", "port": self._network.port, "topic": traffic.TOPIC}
        (flash / "board.json").write_text(json.dumps(_BOARD | {"web": {"port": 0}, "mqtt": mqtt}))
        (flash / "wifi.json").write_text(json.dumps({"web_password": PASSWORD}))
        _, config = boards.load(flash / "board.json")
        simulation.prepare_flash(flash, config)
        _install(flash / "lib")
        self.ordeal = Ordeal(config, seed, self._write, steps=40)
        self.free_heap: list[int] = []  # after each round
        self.done = False
        self._frames = frames
        self._status: object = None
        self._port: int | None = None
        Task(self._network, self._run(seed))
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
        self._network.close()
        os.close(self._port or -1)

    def _on_tick(self) -> None:
        if self._port is None or not self.board.status or self.done:
            return
        if self._status is not self.board.status:
            self._status = self.ordeal.status = self.board.status
        with contextlib.suppress(BlockingIOError):
            os.read(self._port, 65536)  # the answers to commands
        self._network.tick(self.ordeal.circuit.now_ns)

    def _run(self, seed: int) -> Steps:
        """After each round, the heap is measured with the board sound and its clients gone."""
        ordeal, ports = self.ordeal, self.board.ports or {}
        if "web" not in ports or self.board.status["left_out"]:
            raise Failure(f"it did not start whole: {self.board.status}")
        self.traffic = traffic.Traffic(self._network, self._broker, ports["web"], seed)
        while self.shown < self._frames or ordeal.rounds < _LEAST_ROUNDS:
            rounds = ordeal.rounds
            while ordeal.rounds == rounds:
                ordeal.tick()
                yield
            for _ in itertools.chain(self.traffic.rest(), self._measure_heap()):
                ordeal.check()
                yield
            self.traffic.is_resting = False
        self.done = True

    def _measure_heap(self) -> Steps:
        """Only an empty command renews the figure. A stale pointer can lower any one reading."""
        readings = []
        for _ in range(3):
            self._write(control.packet({}))
            yield from pause(self._network, _REPORT_S)
            readings.append(self.board.status["free_heap"])
        self.free_heap.append(max(readings))

    def _write(self, data: bytes) -> None:
        os.write(self._port or -1, data)


def verdicts(
    free_heap: list[int], broken: dict[str, str], violations: list[str]
) -> dict[str, bool]:
    # The first fault of each kind imports code, so the heap settles during the first half.
    half, last = len(free_heap) // 2, len(free_heap) * 3 // 4
    earlier, later = max(free_heap[half:last]), max(free_heap[last:])
    results = {
        f"the heap is flat: {earlier} bytes free in the third quarter, {later} in the last": (
            later >= earlier - _HEAP_SLACK_BYTES
        ),
        f"no violation: {violations}": not violations,
    }
    for rule in (*RULES, *traffic.RULES):
        breach = broken.get(rule)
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
    assert soak.traffic
    print(f"{soak.shown} frames shown on {soak.board.description}, heap {_PICO_HEAP_KB} kB")
    ordeal = soak.ordeal
    print(f"injected in {ordeal.rounds} rounds:", _counts(ordeal.injected))
    print("on the network:", _counts(soak.traffic.done))
    print("looks at the twins:", _counts(ordeal.referee.seen))
    print("counted: {bus_errors} bus errors, {restores} restores, {bad} bad".format(**status))
    broken = ordeal.referee.broken | soak.traffic.broken
    results = verdicts(soak.free_heap, broken, ordeal.violations)
    for claim, holds in results.items():
        print("ok    " if holds else "FAILED", claim)
    return 0 if all(results.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
