"""Displays on Wi-Fi: their frames and their delay by the twins' light, and their heap."""

import json
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from backlit_tools import scenes
from backlit_tools.boards import Config
from backlit_tools.deploy.heap.estimate import estimate
from bench.network import displays
from bench.network.browser import Answer, Browser, Page, curl
from bench.network.tasks import Steps, Task, pause, until
from bench.report import Row
from bench.rigs import Rig

if TYPE_CHECKING:
    from bench.network.pico_w import PicoW

_IMAGE = Path.home() / ".cache/rp2040py/RPI_PICO_W-20251209-v1.27.0.uf2"
_LEAST_FPS = 55
_MOST_DELAY_MS = 100
_MOST_ERROR = 0.1
_STILL_SCENE = 1
_VALUES = {"outside": 21, "tank": 70}
_NOTICE = {"text": "Doorbell", "seconds": 0.5}
_TIMED_COMMANDS = (
    *({"values": {"outside": degrees}} for degrees in (8, 35, 7)),
    *({"set": {"brightness": level}} for level in (0.2, 0.05, 0.3)),
    {"notify": _NOTICE},
)
_VISIBLE = 0.1  # a change of so much of all the light

Send = Callable[[object], Steps]


def network(rig: Rig) -> Iterator[Row]:
    what = "The wall display with NTP, the page and MQTT, in a Pico 2 W's heap"
    yield from _measure(rig, what, displays.wall("web", "mqtt", mcu="rp2350"))
    for feature in displays.FEATURES:
        estimated = estimate(scenes.prepare(displays.wall(feature)).config)
        yield Row(
            f"The wall display with NTP and {feature} on a Pico W, by `check`'s estimate",
            f"it needs {estimated.needed_bytes / 1000:.0f} kB of {estimated.free_bytes / 1000:.0f}",
        )


def page(rig: Rig) -> Iterator[Row]:
    return _measure(
        rig, "An 18 x 8 display with NTP and the page on a Pico W", displays.small("web")
    )


def mqtt(rig: Rig) -> Iterator[Row]:
    return _measure(rig, "An 18 x 8 display with NTP and MQTT on a Pico W", displays.small("mqtt"))


def _measure(rig: Rig, what: str, config: Config) -> Iterator[Row]:
    if not (rig.twins and _IMAGE.exists()):
        yield Row(what, f"skipped: it needs the emulator, and {_IMAGE.name} in {_IMAGE.parent}")
        return
    from bench.network.pico_w import PicoW

    with PicoW(config, _IMAGE) as board:
        board.await_start()
        if left_out := board.status()["left_out"]:
            yield Row(what, "too little heap", complaints=left_out)
        else:
            yield from _Trial(board).rows(what)


class _Trial:
    def __init__(self, board: "PicoW") -> None:
        self._board, self._network = board, board.network
        self._page = Page(Browser(board.network)) if "web" in board.config else None
        self._browser = Browser(board.network)
        self._send = self._by_mqtt if "mqtt" in board.config else self._by_curl
        self._complaints: list[str] = []

    def rows(self, what: str) -> Iterator[Row]:
        board = self._board
        if "mqtt" in board.config:
            board.run(until(self._network, board.is_online, 3))
        board.run(self._send({"values": _VALUES}))
        if page := self._page:
            board.run(page.load())
            board.start(page.stay_open())
            values = board.start(self._send_values())
            timed = [
                n for n, scene in enumerate(board.config["scenes"]) if not scene.get("only_held")
            ]
            rates = dict(board.run(self._frame_rate(page, n)) for n in (timed[0], timed[-1]))
            with board.pico.lock:
                values.cancel()
            yield Row(
                f"{what}, with the page open and a value each second",
                ", ".join(f"{name} {fps:.1f}" for name, fps in rates.items()) + " frames a second",
                f"{_LEAST_FPS} or more", min(rates.values()) >= _LEAST_FPS,
            )  # fmt: skip
            yield self._delay_row("HTTP, on an open connection as the page's is,", self._by_browser)
            with board.pico.lock:
                self._browser.close()
            # MicroPython leaves what came before `accept` to a timer of lwIP's, of 250 ms.
            yield self._delay_row("HTTP, on a new connection,", self._by_curl, has_target=False)
        if "mqtt" in board.config:
            yield self._delay_row("MQTT", self._by_mqtt)
        yield from self._heap_rows(what)

    def _delay_row(self, way: str, send: Send, has_target: bool = True) -> Row:
        delays_ms = self._board.run(self._delays_ms(send))
        return Row(
            f"From a command by {way} to the light",
            ", ".join(f"{ms:.0f}" for ms in delays_ms) + " ms: 3 values, 3 levels, a notice",
            f"{_MOST_DELAY_MS} ms or less" if has_target else None,
            max(delays_ms) <= _MOST_DELAY_MS,
        )

    def _by_browser(self, command: object) -> Steps:
        self._note(command, (yield from self._browser.fetch("/api", command)))

    def _by_curl(self, command: object) -> Steps:
        self._note(command, (yield from curl(self._network, command)))

    def _note(self, command: object, answer: Answer) -> None:
        if answer.code != 200:
            self._complaints.append(f"{command} got {answer.code} {answer.body.decode()}")

    def _by_mqtt(self, command: object) -> Steps:
        answer = yield from self._board.publish("command", json.dumps(command))
        if "error" in answer:
            self._complaints.append(f"{command} got {answer}")

    def _send_values(self) -> Steps:
        for level in range(30, 1000):
            Task(self._network, self._send({"values": dict.fromkeys(_VALUES, level)}))
            yield from pause(self._network, 1)

    def _frame_rate(self, page: Page, index: int) -> Steps:
        """From one of the page's statuses to the next: the frames that were drawn and latched."""
        page.waiting.append({"set": {"scene": index}})
        yield from until(self._network, lambda: not page.waiting, 1)
        marks = []
        for _ in range(3):  # the command's answer, the status soon after it, and the usual one
            yield from page.next_status()
            latched = min(twin.frames for twin in self._board.circuit.twins)
            marks.append((page.status_ns, page.status["scenes"]["drawn"], latched))
        took_ns, *frames = np.subtract(marks[2], marks[1])
        return page.status["scenes"]["name"], min(frames) * 1e9 / took_ns

    def _delays_ms(self, send: Send) -> Steps:
        """From before any connection is opened, on a scene that stands still."""
        network, delays_ms = self._network, []
        yield from send({"set": {"scene": _STILL_SCENE, "brightness": 0.3}, "values": _VALUES})
        yield from pause(network, 1)
        for command in _TIMED_COMMANDS:
            yield from self._await_stillness()
            before, start_ns, task = self._light(), network.now_ns, Task(network, send(command))
            yield from until(network, partial(self._differs_from, before), 1)
            delays_ms.append((network.now_ns - start_ns) / 1e6)
            yield from task.end()
        return delays_ms

    def _await_stillness(self) -> Steps:
        for _ in range(20):
            before = self._light()
            yield from pause(self._network, 0.107)  # in step with nothing
            if np.abs(self._light() - before).sum() <= before.sum() * _VISIBLE / 10:
                return
        self._complaints.append("the scene did not stand still")

    def _light(self) -> Any:
        twins = self._board.circuit.twins
        return np.concatenate([np.multiply(twin.light(), twin.channel_ma()) for twin in twins])

    def _differs_from(self, before: Any) -> bool:
        return bool(np.abs(self._light() - before).sum() > _VISIBLE * before.sum())

    def _heap_rows(self, what: str) -> Iterator[Row]:
        board, free = self._board, []
        for index in range(len(board.config["scenes"])):
            board.run(self._send({"set": {"scene": index}}))
            board.run(pause(self._network, 0.1))
            free.append((status := board.status())["free_heap"])
        complaints = [status["problem"], *status["scenes"]["failed"], *board.circuit.violations]
        complaints += self._complaints + (self._page.failures if self._page else [])
        used, estimated = board.heap_bytes - min(free), estimate(board.config)
        yield Row(
            f"{what}, with its largest scene",
            f"{used / 1000:.1f} kB used, {min(free) / 1000:.1f} kB free",
            "it runs whole, on NTP's time", status["time"]["set_by"] == "ntp",
            [str(each) for each in complaints if each],
        )  # fmt: skip
        error = estimated.running_bytes / used - 1
        yield Row(
            "`check`'s estimate of that",
            f"{estimated.running_bytes / 1000:.1f} kB, {100 * error:+.1f} %; "
            + ("it warns" if estimated.warning() else "no warning"),
            f"within {100 * _MOST_ERROR:.0f} %", abs(error) <= _MOST_ERROR,
        )  # fmt: skip
