"""The message on the state topic. It is watched without the status, which would cost frames."""

import json
from time import ticks_diff, ticks_ms

from micropython import const

from backlit_controller.light import DARK

if False:  # for the type checker
    from typing import Any

    from backlit.protocols import Ticks
    from backlit_controller.protocols import Host, Section

_GLANCE_MS = const(200)
_READING_MS = const(10_000)
_MOST_LETTERS = const(255)  # that Home Assistant keeps of a state


class State:
    def __init__(self, host: "Host", effects: "list[str]") -> None:
        self._host, self._light, self.effects = host, host.light, effects
        self._playlist: Any = effects and host.running["scenes"][-1].playlist
        self._now: Section = {"problem": None}
        self._glanced_ms = self._read_ms = ticks_ms()
        self._flags = 0  # that the chips have shown since the last reading
        self._signs: object = None
        self._faults: set[str] = set()  # the chips' kinds
        self.refresh()
        self._glance()

    def refresh(self) -> None:
        """Look at everything, and have it published."""
        self._is_stale = self.is_new = True

    def is_unlit(self) -> bool:
        """Whether it stays dark when it is switched on, until someone gives a brightness."""
        light = self._light
        if light.brightness_is_set():
            return not light.brightness()
        return light.state == DARK and light.settings["idle_level"] > 0

    def watch(self, now_ms: "Ticks") -> bool:
        """Whether there is something to read or to publish. It never allocates."""
        if not 0 <= ticks_diff(now_ms, self._glanced_ms) < _GLANCE_MS:
            self._glanced_ms = now_ms
            self._glance()
        return self.is_new or ticks_diff(now_ms, self._read_ms) >= _READING_MS

    def update(self, now_ms: "Ticks") -> None:
        if self._is_stale or ticks_diff(now_ms, self._read_ms) >= _READING_MS:
            self._read_ms, self._is_stale = now_ms, False
            self._read()
        self._glance()

    def _glance(self) -> None:
        settings = self._light.settings
        self._put("state", "ON" if settings["on"] and not self.is_unlit() else "OFF")
        self._put("brightness", settings["brightness"])
        if playlist := self._playlist:
            self._put("effect", self.effects[-1 if playlist.held is None else playlist.held])
            if playlist.text_index >= 0:
                self._put("text", playlist.text(playlist.text_index))
        self._note_flags()

    def _note_flags(self) -> None:
        for watch in self._host.supervisor.watches:
            self._flags |= watch.flags << 1 | watch.pin_active

    def spell(self) -> str:
        self.is_new = False
        state = dict(self._now)
        state["brightness"] = max(round(255 * state["brightness"]), int(state["brightness"] > 0))
        for key in ("text", "problem"):
            if state.get(key):  # MicroPython's JSON leaves halves of letters, which are no UTF-8
                letters = state[key][:_MOST_LETTERS]
                state[key] = "".join([each if ord(each) >> 11 != 0x1B else "?" for each in letters])
        return json.dumps(state)

    def _put(self, key: str, value: object) -> None:
        if self._now.get(key, self) != value:
            self._now[key], self.is_new = value, True

    def _signs_now(self) -> object:
        return self._flags, [sorted(found) for found in self._host.status.findings.values()]

    def _read(self) -> None:
        host, status = self._host, self._host.status
        readings: Section = {"derating": 1, "temperature_c": None}
        for part in host.running.get("ntc", ()):
            part.report(readings)
            self._put("temperature_c", readings["temperature_c"])
        current_ma = host.board.panel.current_ma()
        self._put("current_ma", current_ma and round(current_ma))
        causes = sorted(status.control_faults) + [status.problem(self._light.settings.problem())]
        for part in host.running.get("timekeeping", ())[:1]:
            causes.append(part.ntp_problem)
        for index in sorted(self._playlist.failures) if self._playlist else ():
            causes.append("scene %d is skipped" % index)
        # To read the chips' faults holds up a frame, so only when there is a sign of a change.
        if self._signs != self._signs_now():
            faults = host.command({"set": {}})["faults"]
            self._faults = {fault["kind"] for fault in faults if fault["chip"] is not None}
        self._signs, self._flags = self._signs_now(), 0
        self._put("problem", "; ".join(filter(None, sorted(self._faults) + causes)) or None)
