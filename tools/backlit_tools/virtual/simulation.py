"""A whole virtual board: the twins, what runs the firmware, and a picture playing to it."""

import contextlib
import math
import re
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import serial

from backlit_tools import boards, paths, scenes
from backlit_tools.boards import Config
from backlit_tools.deploy import bundle, modules, scripts, web
from backlit_tools.deploy.update import WIFI_FILE
from backlit_tools.errors import BadInput, Failure
from backlit_tools.link import control, senders
from backlit_tools.media import player
from backlit_tools.media.pictures import Frame, Source
from backlit_tools.terminal import warn
from backlit_tools.virtual import wiring
from backlit_tools.virtual.eye import Eye
from backlit_tools.virtual.interpreter import Interpreter
from backlit_tools.virtual.onboard import link
from backlit_tools.virtual.process import BoardProcess
from backlit_tools.virtual.recorder import Recorder
from backlit_tools.virtual.script import link_into, with_timed_loops
from backlit_tools.virtual.shared_port import SharedPort
from backlit_tools.virtual.trace import Trace

if TYPE_CHECKING:
    from backlit_tools.virtual.emulated import EmulatedBoard

_START_S = 300  # the emulator takes a minute, on a PC that has nothing else to do
_SAMPLE_S = 0.04
_STALL_S, _EMULATED_STALL_S = 5, 60
_LATCH_NS = 100_000_000  # two periods of the slowest VSYNC


def _as_deployed(config: Config) -> tuple[Config, dict[str, bytes]]:
    """The board file and its clips. A virtual board asks no server beyond this PC."""
    prepared = scenes.prepare(config)
    if excess := prepared.excess():
        raise BadInput(excess)
    for warning in prepared.warnings:
        warn(warning)
    if not prepared.config.get("time", {}).get("ntp", "127.").startswith("127."):
        del prepared.config["time"]["ntp"]
    if mqtt := prepared.config.get("mqtt"):
        if mqtt["host"] == "localhost":
            mqtt["host"] = "127.0.0.1"
        if not re.fullmatch(r"127(\.\d+){3}", mqtt["host"]):
            warn('MQTT is left out: a virtual board reaches only a broker at "127.0.0.1"')
            del prepared.config["mqtt"]
    return prepared.config, prepared.files


def prepare_flash(folder: Path, config: Config, script: Path | None = None) -> None:
    """Lay out the board's files. A user's script brings its neighbours, which it may import."""
    config, clips = _as_deployed(config)
    if config.get("web", {}).get("port", 0) in range(1, 1024):  # which a PC keeps for its own
        config = config | {"web": config["web"] | {"port": 0}}
    for path, content in (clips | web.files(config)).items():
        (folder / path).parent.mkdir(exist_ok=True)
        is_script = path.startswith(scripts.FOLDER)
        (folder / path).write_bytes(with_timed_loops(content) if is_script else content)
    (folder / "board.json").write_bytes(bundle.board_file(config))
    if script is None:
        (folder / "main.py").write_bytes((paths.FIRMWARE / "main.py").read_bytes())
        if "scenes" in config:
            fonts = {name for name in modules.sources() if name.startswith("backlit.fonts.")}
            (folder / link.MISSING_FILE).write_text(
                " ".join(fonts.difference(bundle.needed(config)))
            )
    else:
        link_into(folder, script.resolve())


class Simulation:
    """Hold `board.lock` to read or change `circuit`. No interpreter means the emulator.

    `wifi` is the content of the board's wifi.json.
    """

    def __init__(
        self,
        config: Config,
        interpreter: Interpreter | None,
        script: Path | None = None,
        output: IO[Any] | None = None,
        wifi: bytes | None = None,
        traced: bool = False,
        unique_id: bytes = link.unique_id,
    ) -> None:
        self.config = config
        self.circuit, self.lines = wiring.wire_with_lines(config)
        self.trace = Trace(config, self.circuit, late=interpreter is None) if traced else None
        self.eye = Eye(self.circuit, merges=bool(script or config["panel"].get("dither")))
        self.playing: Frame | None = None  # the source picture that was sent last
        self.played = threading.Event()
        self.failure: str | None = None  # the program's, once `check` has found it
        self._script = script
        self._shared_port: SharedPort | None = None
        self._asking = threading.Lock()
        self._stop = threading.Event()
        self._player: threading.Thread | None = None
        self._player_error: Exception | None = None
        self._cleanup = contextlib.ExitStack()
        self.board: BoardProcess | EmulatedBoard
        if interpreter is None:
            from backlit_tools.virtual import emulated

            deployed, clips = _as_deployed(config)
            self.board = emulated.EmulatedBoard(self.circuit, deployed, script, output, clips)
        else:
            flash = Path(self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="backlit")))
            prepare_flash(flash, config, script)
            if wifi:
                (flash / WIFI_FILE).unlink(missing_ok=True)  # a link to one beside the script
                (flash / WIFI_FILE).write_bytes(wifi)
            name = script.resolve().name if script else None
            self.board = BoardProcess(
                self.circuit, interpreter, flash, mcu=config["mcu"], script=name, output=output,
                usb=boards.has_second_port(config), unique_id=unique_id,
            )  # fmt: skip
        self._cleanup.callback(self.board.close)
        self.serial, self.usb = self.board.serial, self.board.usb  # the ports for the user

    def wait_until_listening(self) -> None:
        deadline_s = time.monotonic() + _START_S
        while self.board.ports is None and not self._script:
            self.check()
            if self.board.ended.wait(0.01) or time.monotonic() > deadline_s:
                self.check()
                raise Failure("the firmware did not start")
        if "time" in self.config and not self._script:  # as a deploy does
            with serial.Serial(self.board.serial) as port:
                try:
                    control.ask(port, scenes.time_request(), timeout_s=_START_S, tries=1)
                except BadInput as refusal:  # as when the scenes were left out
                    print(f"warning: {refusal}", file=sys.stderr)

    def play(self, source: Source, loop: bool) -> None:
        sender = self._sender()

        def run() -> None:
            try:
                with sender as send:
                    player.play(
                        source, self.config, self._paced(send), loop=loop, stop=self._stop,
                        on_frame=lambda frame: setattr(self, "playing", frame),
                    )  # fmt: skip
            except Exception as error:
                self._player_error = error
            finally:
                self.played.set()

        self._player = threading.Thread(target=run, daemon=True)
        self._player.start()

    def _sender(self) -> contextlib.AbstractContextManager[senders.Send]:
        ddp_port = (self.board.ports or {}).get("ddp")
        if self.circuit.video and not self._script:
            return contextlib.nullcontext(self._hand_to_video_chip)
        if self.board.usb and not self._script:
            self.usb = (shared := self._share(self.board.usb)).name
            return contextlib.nullcontext(shared.send)
        if self.config["inputs"]["serial"] or self.config["inputs"].get("usb") or self._script:
            self.serial = (shared := self._share(self.board.serial)).name
            return contextlib.nullcontext(shared.send)
        if ddp_port:
            return senders.open_sender(f"ddp://127.0.0.1:{ddp_port}", self.config)
        raise BadInput('--play needs "serial": true or "ddp": {} among the board\'s inputs')

    def _share(self, port: str) -> SharedPort:
        stall_s = _STALL_S if isinstance(self.board, BoardProcess) else _EMULATED_STALL_S
        self._shared_port = SharedPort(port, stall_s)
        return self._shared_port

    def _hand_to_video_chip(self, pixels: bytes) -> None:
        assert self.circuit.video
        with self.board.lock:
            self.circuit.video.show_pixels(pixels)

    def _paced(self, send: senders.Send) -> senders.Send:
        """The emulator is far slower than a Pico: wait for it, and the player drops frames."""

        def send_and_wait(pixels: bytes) -> None:
            taken_ns = self.circuit.now_ns + 10_000_000 + 12_000 * len(pixels)
            send(pixels)
            while self.circuit.now_ns < taken_ns and not self._stop.wait(0.01):
                pass

        return send if isinstance(self.board, BoardProcess) else send_and_wait

    def run(
        self,
        stop: threading.Event,
        seconds: float | None,
        *,
        linger: bool,
        recorder: Recorder | None,
    ) -> dict[str, Any]:
        """Wait for `stop`, the time, or the end of the playing, and say how it all stands.

        The end of the board's program ends the run too, unless it is to `linger`.
        """
        end_s = time.monotonic() + (math.inf if seconds is None else seconds)
        while not stop.wait(_SAMPLE_S) and time.monotonic() < end_s:
            self.check()
            if recorder:
                recorder.add(self.light(), time.monotonic())
            if self.played.is_set() or (self.board.ended.is_set() and not linger):
                break
        self.settle()
        self.check()
        return self._result()

    def _result(self) -> dict[str, Any]:
        with self.board.lock:
            if self.trace:
                self.trace.stop()
            latched = max(twin.frames for twin in self.circuit.twins)
            return {
                "runtime": self.board.runtime,
                "frames": self.board.status.get("shown", latched),
                "violations": list(self.circuit.violations),
                "light": self.light(),
                "status": self.board.status,
            }

    def light(self) -> list[float]:
        with self.board.lock:
            return [light for chip in self.eye.light_by_chip() for light in chip]

    def clear_faults(self) -> None:
        if isinstance(self.board, BoardProcess):
            self.board.refresh(clear_faults=True)
        elif not self._script:  # the emulator takes seconds to answer
            threading.Thread(target=self._ask_to_clear_faults, daemon=True).start()

    def _ask_to_clear_faults(self) -> None:
        """As `backlit set` would, so that a port that the user holds is left alone."""
        with self._asking, contextlib.suppress(Failure, BadInput):
            control.ask_board(self.serial, {"clear_faults": True})

    def check(self) -> None:
        self.failure = self.board.error
        if self.failure:
            raise Failure(f"the program stopped: {self.failure}")
        if self._player_error:
            raise self._player_error

    def settle(self) -> None:
        """Stop playing, and let what has been sent reach the LEDs."""
        self._stop_playing()
        end_ns, deadline_s = self.circuit.now_ns + _LATCH_NS, time.monotonic() + 5
        while self.circuit.now_ns < end_ns and time.monotonic() < deadline_s:
            time.sleep(0.01)
        self.board.refresh()

    def close(self) -> None:
        self._stop_playing()
        self._cleanup.close()

    def _stop_playing(self) -> None:
        self._stop.set()
        if self._player:
            self._player.join()
        if self._shared_port:
            self._shared_port.close()
