"""A board file on the emulated Pico W, as deployed, with a time server and a broker."""

import json
from pathlib import Path
from typing import Any, Self

import serial

from backlit_tools import boards, scenes
from backlit_tools.boards import Config
from backlit_tools.deploy import bundle, scripts
from backlit_tools.errors import Failure
from backlit_tools.link import control
from backlit_tools.virtual.emulator import EmulatedPico
from backlit_tools.virtual.wiring import wire
from bench.network.broker import Broker
from bench.network.browser import PASSWORD
from bench.network.displays import TOPIC
from bench.network.tasks import Steps, Task, until

_SECRETS = {"ssid": "backlit", "password": "emulated", "web_password": PASSWORD}
_NTP_PORT = 123
_NOON_IN_2030 = (4_102_444_800 + 12 * 3600).to_bytes(4) + bytes(4)
_ROUND_TRIP_S = 0.005
_START_S = 20
_PICO_W_HEAP_BYTES = 201_488  # free at the REPL of 1.27.0
_HEAP_PER_BYTE = 0.9765  # the rest goes to the collector's tables


class PicoW:
    """For an RP2350's board file, it gets the heap that `check` takes a Pico 2 W to have."""

    def __init__(self, config: Config, image: Path) -> None:
        made = scenes.prepare(config | {"mcu": "rp2040"})
        self.config, self.circuit = made.config | {"mcu": config["mcu"]}, wire(made.config)
        files = bundle.files(made.config, "armv6m") | scripts.compiled(made.files, "armv6m")
        files["wifi.json"] = json.dumps(_SECRETS).encode()
        self.heap_bytes = _PICO_W_HEAP_BYTES
        if config["mcu"] != "rp2040":
            self.heap_bytes = 1000 * boards.mcu(config).heap_kb[1]
        extra = round((self.heap_bytes - _PICO_W_HEAP_BYTES) / _HEAP_PER_BYTE / 16) * 16
        self.pico = EmulatedPico(self.circuit, files, image=image, extra_heap_bytes=extra)
        self.network = self.pico.network
        self.network.round_trip_s = _ROUND_TRIP_S
        self.network.programs.append(self._tell_time)
        self._has_told_time = False
        self.broker = Broker(self.network)

    def __enter__(self) -> Self:
        self.pico.__enter__()
        return self

    def __exit__(self, *error: Any) -> None:
        self.pico.__exit__(*error)

    def start(self, steps: Steps) -> Task:
        with self.pico.lock:
            return Task(self.network, steps)

    def run(self, steps: Steps, seconds: float = 60) -> Any:
        """Their result. `seconds` is emulated time."""
        with self.pico.lock:
            task = self.start(steps)
            if not self.pico._wait(lambda: task.is_done, seconds):
                raise Failure(f"still waiting; the board printed {self.pico.console[-500:]!r}")
        return task.result

    def await_start(self) -> None:
        def has_started() -> bool:
            return "Ada" in self.pico.console or ">>>" in self.pico.console

        self.run(until(self.network, has_started, _START_S))
        if "Ada" not in self.pico.console:
            raise Failure(f"the controller did not start: {self.pico.console[-500:]!r}")
        if "ntp" in self.config.get("time", {}):
            self.run(until(self.network, lambda: self._has_told_time, 3))

    def status(self) -> dict[str, Any]:
        """By USB, and after a garbage collection."""
        with serial.Serial(self.pico.port) as port:
            return control.ask(port, {}, timeout_s=300)

    def is_online(self) -> bool:
        return self.broker.retained.get(f"{TOPIC}/availability") == b"online"

    def publish(self, leaf: str, payload: str) -> Steps:
        """The board's answer to it."""
        counts, answers = self.broker.published, f"{TOPIC}/answer"
        before = counts[answers]
        self.broker.publish(f"{TOPIC}/{leaf}", payload.encode())
        if (yield from until(self.network, lambda: counts[answers] > before, 2)):
            return json.loads(self.broker.latest[answers])
        return {"error": "no answer"}

    def _tell_time(self) -> None:
        for asked in [each for each in self.network.received if each.destination[1] == _NTP_PORT]:
            self.network.received.remove(asked)
            answer = b"\x24\2" + bytes(22) + asked.data[40:] + 2 * _NOON_IN_2030
            self.network.send(answer, asked.source[1], from_port=_NTP_PORT)
            self._has_told_time = True
