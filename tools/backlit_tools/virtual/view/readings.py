"""What the page shows, read from the twins and from the firmware's last status."""

import copy
import io
import threading
import time
from collections.abc import Callable
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
from PIL import Image

from backlit_tools import boards
from backlit_tools.link import causes
from backlit_tools.media.pictures import Frame
from backlit_tools.virtual import geometry
from backlit_tools.virtual.simulation import Simulation
from backlit_tools.virtual.twins.ape503x import APE503xTwin
from backlit_tools.virtual.view.actions import heats

_PICTURE_PX = 640
_PIXEL_ART_PX = 160  # also in main.js
_REST_PER_WORK = 6
_LINES = ("enable", "adjust", "ntc")

T = TypeVar("T")


class _Rationed(Generic[T]):
    """Rests after each reading, so that no board or number of tabs can starve the simulation,
    with which it shares the interpreter and the circuit's lock."""

    def __init__(self, read: Callable[[], T]) -> None:
        self._read = read
        self._lock = threading.Lock()
        self._due_s = float("-inf")

    def __call__(self) -> T:
        with self._lock:
            time.sleep(max(0, self._due_s - time.monotonic()))
            started_s = time.thread_time()
            answer = self._read()
            self._due_s = time.monotonic() + _REST_PER_WORK * (time.thread_time() - started_s)
            return answer


class Readings:
    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._lock, self._twins = simulation.board.lock, simulation.circuit.twins
        self._frame: Frame | None = None
        self._frames_seen = 0
        self.light = _Rationed(self._read_light)
        self.drive = _Rationed(self._read_drive)
        self._supply_ma = _Rationed(self._sum_supply_ma)

    def board(self) -> dict[str, Any]:
        """What never changes. `pixels` has each one's channels, red first, with -1 for none."""
        config = self._simulation.config
        panel, controller = config["panel"], config["controller"]
        knob = {"knob": {"pin": controller["knob"]}} if "knob" in controller else {}
        depth = 3 if panel["color"] else 1
        pixels = [[-1] * depth for _ in range(panel["width"] * panel["height"])]
        for led in geometry.leds(config):
            pixels[led.y * panel["width"] + led.x]["RGB".index(led.color or "R")] = led.channel
        followed = self._simulation.lines.vsync
        vsync = {"vsync": {"pin": followed.pin, "hz": followed.top_hz}} if followed else {}
        return {
            "name": config["name"],
            "runner": self._simulation.board.description,
            "serial": self._simulation.serial,
            "width": panel["width"],
            "height": panel["height"],
            "color": panel["color"] and panel["color"].upper(),
            "max_ma": panel.get("max_ma"),
            "pixels": pixels,
            "lines": {key: line for key, line in controller.items() if key in _LINES}
            | knob
            | vsync,
            "chips": [
                {
                    "part": twin.part,
                    "devices": twin.devices,
                    "pins": [twin.pin_name(channel) for channel in range(size // twin.devices)],
                    "heats": heats(twin),
                }
                for twin, size in zip(self._twins, self._sizes, strict=True)
            ],
        }

    def state(self) -> dict[str, Any]:
        board, circuit = self._simulation.board, self._simulation.circuit
        supply_ma = self._supply_ma()
        with self._lock:
            return {
                "time_s": circuit.now_ns / 1e9,
                "latched": max(twin.frames for twin in self._twins),
                "supply_ma": supply_ma,
                "violations": list(circuit.violations),
                "knob": circuit.analog.get(self._simulation.config["controller"].get("knob")),
                "chips": [
                    {"leds": {**twin.leds}, "celsius": [*twin.celsius], "powered": [*twin.powered]}
                    for twin in self._twins
                ],
                "lines": self._lines(),
                "timing": self._timing(),
                "status": causes.explain(copy.deepcopy(board.status)),
                "finished": board.ended.is_set() and not board.error,
                "failure": self._simulation.failure,
            }

    def picture_number(self) -> int:
        """Changes when the source picture does. 0 until one plays."""
        if (frame := self._simulation.playing) is not self._frame:
            self._frame = frame
            self._frames_seen += 1
        return self._frames_seen

    def picture(self) -> bytes | None:
        if (frame := self._simulation.playing) is None:
            return None
        stride = max(1, max(frame.rgb.shape) // (2 * _PICTURE_PX))
        image = Image.fromarray(frame.rgb[::stride, ::stride])
        image = image.reduce(max(1, round(max(image.size) / _PICTURE_PX)))
        encoded = io.BytesIO()
        # The page shows a small picture's pixels as squares, and JPEG would smear their colours.
        if max(image.size) <= _PIXEL_ART_PX:
            image.save(encoded, "PNG", compress_level=1)
        else:
            image.save(encoded, "JPEG", quality=88)
        return encoded.getvalue()

    def _timing(self) -> dict[str, Any] | None:
        """The present frame of a board of APE503xs, in microseconds from VSYNC's rising edge."""
        chains = [twin for twin in self._twins if isinstance(twin, APE503xTwin)]
        period_ns = chains[0].period_ns() if len(chains) == len(self._twins) else None
        if not period_ns or not self._simulation.config.get("vsync", {}).keys() & {"hz", "follow"}:
            return None
        return {
            "period_us": period_ns / 1000,
            "pulse_us": chains[0].pulse_ns / 1000,
            "chips": [
                {
                    "transfer_us": twin.transfer_ns and [ns / 1000 for ns in twin.transfer_ns],
                    "lit": [
                        (device.window() or (0, 1)) if device.conducts() else None
                        for device in twin.chain
                    ],
                    "string_ma": [max(device.channel_ma()) for device in twin.chain],
                }
                for twin in chains
            ],
        }

    def _lines(self) -> dict[str, Any]:
        lines = self._simulation.lines
        enable, adjust, ntc, buttons = lines.enable, lines.adjust, lines.ntc, lines.buttons
        return {
            "vsync": lines.vsync and {"rates_hz": lines.vsync.rates()},
            "enable": enable and {"on": enable.on},
            "adjust": adjust and {"percent": adjust.percent, "hz": adjust.hz},
            "ntc": ntc and {"celsius": ntc.celsius, "sensor": ntc.sensor},
            "buttons": [
                {
                    "pin": pin,
                    "name": name,
                    "level": buttons.pressed_level(pin),
                    "pressed": pin in buttons.pressed,
                }
                for pin, name in buttons.names().items()
            ],
        }

    @cached_property
    def _sizes(self) -> list[int]:
        """By the board file. An LP586x twin's own size follows what the program last set."""
        return [chip.channels for chip in boards.plan(self._simulation.config).chips]

    def _read_light(self) -> bytes:
        with self._lock:
            light = self._simulation.eye.light_by_chip()
        return self._pack(light)

    def _read_drive(self) -> bytes:
        """Every duty, and then every sink current."""
        with self._lock:
            duties = [twin.light() for twin in self._twins]
            currents_ma = [twin.channel_ma() for twin in self._twins]
        return self._pack(duties) + self._pack(currents_ma)

    def _pack(self, values: list[list[float]]) -> bytes:
        """One little-endian float32 for each of the board file's channels."""
        return b"".join(
            np.array(each[:size], "<f4").tobytes().ljust(4 * size, b"\0")
            for each, size in zip(values, self._sizes, strict=True)
        )

    def _sum_supply_ma(self) -> float:
        with self._lock:
            return sum(twin.supply_ma() for twin in self._twins)
