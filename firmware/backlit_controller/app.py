"""The controller: from the board file to the frame loop, and back to a dark panel and the REPL."""

import gc
import io
import os
import sys
import time

from micropython import const

from backlit_controller import board
from backlit_controller.inputs import Inputs
from backlit_controller.light import FULL, Light
from backlit_controller.settings import LIVE, Settings
from backlit_controller.supervisor import COUNTER_MASK, Supervisor

if False:  # for the type checker
    from typing import Any

ERROR_FILE = "backlit_error.txt"
_SETTINGS_FILE = "backlit_settings.json"
_CHORE_MS = const(20)  # how often each chore comes round
_SEND_TRIES = const(3)
_START_RETRY_S = const(2)
_START_GARBAGE_BYTES = const(16384)


class Controller:
    def __init__(self, board_file: str = "board.json") -> None:
        self.error: Exception | None = None
        self._board_file = board_file
        self._board: Any = None
        self._inputs: Any = None
        self._settings: Any = None
        self._watchdog: Any = None
        self._problem: str | None = None

    def run(self) -> None:
        """Run until Ctrl-C or an error. Either leaves the LEDs dark, and an error in `error`."""
        try:
            self._start()
            while True:
                self._step()
        except KeyboardInterrupt:
            pass
        except Exception as error:
            self.error = error
        finally:
            self._stop()

    def status(self) -> dict:
        inputs, supervisor, panel = self._inputs, self._supervisor, self._panel
        faults = supervisor.faults()
        current_ma = panel.current_ma()
        gc.collect()
        return {
            "name": self._board.config["name"],
            "state": self._light.state,
            "source": inputs.source if self._light.state == "stream" else None,
            "fps": self._fps,
            "received": inputs.received,
            "shown": self._shown,
            "dropped": inputs.dropped,
            "bad": inputs.bad,
            "current_ma": None if current_ma is None else round(current_ma, 1),
            "limiting": panel.limiting,
            "derating": round(supervisor.derating / FULL, 2),
            "faults": faults,
            "bus_errors": supervisor.bus_errors,
            "restores": supervisor.restores,
            "free_heap": gc.mem_free(),
            "settings": {key: self._settings[key] for key in LIVE},
            "address": inputs.address,
            "problem": inputs.problem or self._problem,
        }

    def _command(self, request: dict) -> dict:
        try:
            if request.get("set"):
                if not isinstance(request["set"], dict):
                    raise ValueError("set: give an object of settings")
                self._change(request["set"])
            if request.get("clear_faults"):
                self._supervisor.clear_faults()
        except (ValueError, OSError) as error:
            return {"error": str(error)}
        return self.status()

    def _change(self, changes: dict) -> None:
        self._settings.update(changes)
        self._light.follow_settings(wake="brightness" in changes or "idle_level" in changes)
        self._stale = True

    def _start(self) -> None:
        # Objects that stay would otherwise lie scattered among garbage, all over the heap, and
        # leave no room in one piece for a long chain's buffers.
        gc.threshold(_START_GARBAGE_BYTES)
        config = board.load(self._board_file)
        while not self._board:
            try:
                self._board = board.build(config)
            except OSError as error:  # the LED supply may come up after the microcontroller's
                _record("%s" % error)
                time.sleep_ms(_START_RETRY_S * 1000)
        config["panel"].pop("map", None)  # Panel has its own, smaller copy
        wiring = config["controller"]
        self._panel = self._board.panel
        self._settings = Settings(_SETTINGS_FILE, wiring)
        self._light = Light(self._panel, self._settings)
        self._supervisor = Supervisor(self._board)
        self._chores = [self._supervise, self._ramp, self._keep_house]
        if "knob" in wiring or "up" in wiring or "down" in wiring:
            from backlit_controller.controls import Controls

            self._controls = Controls(wiring, self._settings.is_set("brightness"))
            self._chores.append(self._read_controls)
        self._inputs = Inputs(config, self._panel, self._command)
        if "watchdog_s" in wiring:
            from backlit.ports.watchdog import Watchdog

            self._watchdog = Watchdog(wiring["watchdog_s"])
        try:
            os.remove(ERROR_FILE)
        except OSError:
            pass
        self._dither = config["panel"].get("dither")
        self._turn = self._shown = self._counted = self._fps = 0
        self._stale = False  # the light has changed since the panel was last shown
        self._round_ms = self._second_ms = time.ticks_ms()
        gc.threshold(-1)
        gc.collect()

    def _step(self) -> None:
        """One frame, or one idle millisecond, and at most one chore."""
        fresh = self._inputs.poll()
        now_ms = time.ticks_ms()
        if fresh:
            self._light.on_frame(now_ms)
        showing = fresh or self._stale or self._dither
        if showing:
            self._stale = False
            self._panel._pack()  # while DMA is still sending the last frame

        turn = self._turn
        if turn or time.ticks_diff(now_ms, self._round_ms) >= _CHORE_MS:
            if not turn:
                self._round_ms = now_ms
            self._turn = (turn + 1) % len(self._chores)
            self._chores[turn](now_ms)

        if showing:
            tries = _SEND_TRIES
            while tries and not self._supervisor.send():
                tries -= 1
        if fresh:
            self._shown = self._shown + 1 & COUNTER_MASK
        else:
            time.sleep_ms(1)

    # The chores. Each fits between two frames.

    def _supervise(self, now_ms: "Any") -> None:
        if self._supervisor.poll(now_ms):
            self._stale = True

    def _ramp(self, now_ms: "Any") -> None:
        self._supervisor.regulate()
        if self._light.step(now_ms, self._supervisor.derating):
            self._stale = True

    def _keep_house(self, now_ms: "Any") -> None:
        if self._watchdog:
            self._watchdog.feed()
        passed_ms = time.ticks_diff(now_ms, self._second_ms)
        if passed_ms >= 1000:
            frames = self._shown - self._counted & COUNTER_MASK
            self._fps = (frames * 1000 + passed_ms // 2) // passed_ms
            self._counted, self._second_ms = self._shown, now_ms
            self._stale = True  # an AP4201 that lost power cannot say so
            try:
                self._settings.save_when_due(now_ms)
            except OSError as error:
                self._problem = "cannot save the settings (%s)" % error

    def _read_controls(self, now_ms: "Any") -> None:
        brightness = self._controls.poll(self._settings["brightness"])
        if brightness is not None:
            self._change({"brightness": brightness})

    def _stop(self) -> None:
        # The LEDs come first, and Ctrl-C comes back last, so that a second one cannot cut in.
        try:
            if self._board:
                self._board.deinit()
            if self._settings:
                self._settings.save()
        except Exception as error:
            self.error = self.error or error
        finally:
            if self._watchdog:
                self._watchdog.stop()
            if self.error:
                _record(self._describe(self.error))
            if self._inputs:
                self._inputs.close()

    def _describe(self, error: Exception) -> str:
        if isinstance(error, ValueError) and not self._board:
            return "the board file cannot be used: %s" % error
        text = io.StringIO()
        sys.print_exception(error, text)
        return "stopped by an error, with the LEDs dark\n" + text.getvalue().rstrip()


def _record(cause: str) -> None:
    """Print the cause, and keep it for whoever connects later. The same one is written once."""
    print("backlit:", cause)
    try:
        with open(ERROR_FILE) as file:
            if file.read() == cause:
                return
    except (OSError, UnicodeError):
        pass
    try:
        with open(ERROR_FILE, "w") as file:
            file.write(cause)
    except OSError:
        pass
