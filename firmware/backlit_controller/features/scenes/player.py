"""The source of the lowest rank: it draws notices and scenes whenever no sender has the panel."""

import time

from machine import Pin
from micropython import const

from backlit_controller.features.scenes import AUTO, HUNG
from backlit_controller.features.scenes.playlist import Playlist
from backlit_controller.features.scenes.stage import Stage
from backlit_controller.light import DARK, IDLE
from backlit_controller.status import COUNTER_MASK

if False:  # for the type checker
    from backlit.protocols import Ticks
    from backlit_controller.dead_man import DeadMan
    from backlit_controller.features.scenes.notices import Notices
    from backlit_controller.features.scenes.values import Values
    from backlit_controller.protocols import Host, Section
    from backlit_controller.settings import Settings

_FRAME_MS = const(16)
_ERRAND_MS = const(3)  # the least rest between two turns of the errands
_LONG_PRESS_MS = const(1000)


class Player:
    """It has to be polled after the senders' sources."""

    def __init__(
        self, host: "Host", playlist: Playlist, stage: Stage, values: "Values | None",
        notices: "Notices | None", dead_man: "DeadMan | None",
    ) -> None:  # fmt: skip
        """`dead_man` is for a board with scripts."""
        self._light, self._status, self._dead_man = host.light, host.status, dead_man
        self._alphabets, self._errands = host.config.get("alphabets", []), host.errands
        self.playlist, self._stage, self._values, self._notices = playlist, stage, values, notices
        self.hold_for_night = playlist.hold
        self._received = self._drawn = self._drawn_before = self._fps = 0
        self._is_playing = False
        self._drawn_ms = self._due_ms = self._second_ms = self._errands_ms = time.ticks_ms()

    def poll(self) -> None:
        light, notices = self._light, self._notices
        if light.state == DARK:
            light.follow_settings(wake=True)
        # The light hears of a sender's frame only after every source has been polled.
        if light.state != IDLE or self._received != self._status.received:
            self._received = self._status.received
            if self._is_playing:
                self.close()
            return
        now_ms = time.ticks_ms()
        if not self._is_playing:
            self._is_playing, self._drawn_before = True, self._drawn
            self._drawn_ms = self._due_ms = self._second_ms = self._errands_ms = now_ms
        elif time.ticks_diff(now_ms, self._due_ms) < 0:
            if self._errands and not light.changed:
                self._run_errands(now_ms)
            return
        passed_ms = time.ticks_diff(now_ms, self._drawn_ms)
        if self._dead_man:
            self._dead_man.leave(HUNG)
        try:
            if not (notices and notices.waiting):
                self._stage.draw(passed_ms)
            elif not notices.draw(passed_ms):
                self._stage.draw(0)
        finally:
            if self._dead_man:
                self._dead_man.arrive()
        light.changed = True
        self._count_frame(now_ms)

    def close(self) -> None:
        self._is_playing = False
        self._stage.clear()
        if self._notices:
            self._notices.close()

    def check(self, changes: "Section") -> None:
        self.playlist.check(changes)
        if "values" in changes and not self._values:
            raise ValueError("values: the board file has no template or script among its scenes")
        if "notify" in changes and not self._notices:
            raise ValueError("notify: text needs a panel of 5 rows")

    def change(self, changes: "Section") -> None:
        self.playlist.follow(changes)
        if "text" in changes:
            self._stage.rewrite_text()
        if changes:  # so that they show at once
            self._due_ms = time.ticks_ms()

    def report(self, status: "Section") -> None:
        report = self.playlist.report() | {"drawn": self._drawn, "alphabets": self._alphabets}
        report["notices"], report["notice"] = 0, None
        if self._notices:
            self._notices.add_to(report)
        status["scenes"] = report
        if status["state"] == IDLE:
            status["state"], status["fps"] = "scenes", self._fps

    def _run_errands(self, now_ms: "Ticks") -> None:
        """Frames make a round of chores too long for a command to wait for the next."""
        if time.ticks_diff(now_ms, self._errands_ms) >= 0:
            for errand in self._errands:
                errand(now_ms)
            done_ms = time.ticks_ms()
            # As long a rest as they took, so that a flood leaves the other chores their time.
            rest_ms = min(max(time.ticks_diff(done_ms, now_ms), _ERRAND_MS), _FRAME_MS)
            self._errands_ms = time.ticks_add(done_ms, rest_ms)

    def _count_frame(self, now_ms: "Ticks") -> None:
        self._drawn_ms, self._drawn = now_ms, self._drawn + 1 & COUNTER_MASK
        self._due_ms = time.ticks_add(self._due_ms, _FRAME_MS)
        done_ms = time.ticks_ms()
        if time.ticks_diff(done_ms, self._due_ms) > 0:
            # After a slow scene, the chores need more turns than the one that a frame gives them.
            rest_ms = min(time.ticks_diff(done_ms, now_ms) >> 2, _FRAME_MS)
            self._due_ms = time.ticks_add(done_ms, rest_ms if rest_ms > 4 else 0)
        passed_ms = time.ticks_diff(now_ms, self._second_ms)
        if passed_ms >= 1000:
            self._fps = (self._drawn - self._drawn_before & COUNTER_MASK) * 1000 // passed_ms
            self._drawn_before, self._second_ms = self._drawn, now_ms


class Button:
    """A press holds the next scene, and a long one lets them take turns again."""

    def __init__(self, pin: int, playlist: Playlist, settings: "Settings") -> None:
        self._pin = Pin(pin, Pin.IN, Pin.PULL_UP)
        self._playlist, self._settings = playlist, settings
        self._was_down = self._is_pressed = True  # one that is down from the start is no press
        self._pressed_ms: Ticks | None = None

    def tend(self, now_ms: "Ticks") -> None:
        is_down, was_down = not self._pin(), self._was_down
        self._was_down = is_down
        if is_down == was_down != self._is_pressed:  # twice running, so no bounce
            self._is_pressed = is_down
            self._pressed_ms = now_ms if is_down else None
            if is_down:
                self._choose({"scene": self._playlist.following()})
        elif self._pressed_ms is not None and (
            time.ticks_diff(now_ms, self._pressed_ms) >= _LONG_PRESS_MS
        ):
            self._pressed_ms = None
            self._choose({"scene": AUTO})

    def _choose(self, choice: "Section") -> None:
        self._settings.update(choice)
        self._playlist.follow(choice)
