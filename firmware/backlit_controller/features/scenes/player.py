"""The source of the lowest rank: it draws the scenes whenever no sender has the panel."""

import time

from machine import Pin
from micropython import const

from backlit_controller.features.scenes.playlist import AUTO, CHOICES, Playlist
from backlit_controller.features.scenes.stage import Stage
from backlit_controller.light import DARK, IDLE
from backlit_controller.status import COUNTER_MASK

if False:  # for the type checker
    from backlit.protocols import Ticks
    from backlit_controller.features.scenes.clock import Timekeeper
    from backlit_controller.protocols import Host, Part, Section

_FRAME_MS = const(16)
_LONG_PRESS_MS = const(1000)


def start(host: "Host") -> "list[Part]":
    config = host.config
    parts: list[Part] = []
    timekeeper = _keep_time(host, parts) if "time" in config else None
    playlist = Playlist(config["scenes"], host.light.settings)
    if "next" in config["controller"]:
        parts.append(_Button(config["controller"]["next"], playlist))
    parts.append(Player(host, playlist, timekeeper))
    host.light.has_painter = True
    return parts


def _keep_time(host: "Host", parts: "list[Part]") -> "Timekeeper":
    from backlit_controller.features.scenes.clock import Timekeeper

    given = host.config["time"]
    timekeeper = Timekeeper(given.get("zone", "UTC0"), given.get("until", ()))
    parts.append(timekeeper)
    if "ntp" in given:
        try:
            network = host.network()
        except ValueError as error:
            timekeeper.ntp_problem = "NTP is off: %s" % error
        else:
            from backlit_controller.network.ntp import Ntp

            parts.append(Ntp(given["ntp"], timekeeper, network))
    return timekeeper


class Player:
    """It has to be polled after the senders' sources."""

    def __init__(self, host: "Host", playlist: Playlist, timekeeper: "Timekeeper | None") -> None:
        self._light, self._status = host.light, host.status
        self._playlist, self._time = playlist, timekeeper
        self._stage = Stage(host, playlist, timekeeper)
        self._received = self._drawn = self._drawn_before = self._fps = 0
        self._is_playing = False
        self._drawn_ms = self._second_ms = time.ticks_ms()

    def poll(self) -> None:
        light = self._light
        if light.state == DARK:
            light.follow_settings(wake=True)
        # The light hears of a sender's frame only after every source has been polled.
        if light.state != IDLE or self._received != self._status.received:
            self._received = self._status.received
            if self._is_playing:
                self._is_playing = False
                self._stage.clear()
            return
        now_ms = time.ticks_ms()
        if not self._is_playing:
            self._is_playing, self._second_ms, self._drawn_before = True, now_ms, self._drawn
        elif time.ticks_diff(now_ms, self._drawn_ms) < _FRAME_MS:
            return
        self._stage.draw(now_ms)
        light.changed = True
        self._count_frame(now_ms)

    def close(self) -> None:
        self._stage.clear()

    def check(self, changes: "Section") -> None:
        self._playlist.check(changes)
        if "time" in changes:
            if self._time is None:
                raise ValueError("time: the board file has no clock among its scenes")
            self._time.check(changes["time"])

    def change(self, changes: "Section") -> None:
        self._playlist.choose({key: changes[key] for key in CHOICES if key in changes})
        if self._time and "time" in changes:
            self._time.set(changes["time"], "pc")

    def report(self, status: "Section") -> None:
        status["scenes"] = self._playlist.report() | {"drawn": self._drawn}
        if status["state"] == IDLE:
            status["state"], status["fps"] = "scenes", self._fps

    def _count_frame(self, now_ms: "Ticks") -> None:
        self._drawn_ms, self._drawn = now_ms, self._drawn + 1 & COUNTER_MASK
        passed_ms = time.ticks_diff(now_ms, self._second_ms)
        if passed_ms >= 1000:
            self._fps = (self._drawn - self._drawn_before & COUNTER_MASK) * 1000 // passed_ms
            self._drawn_before, self._second_ms = self._drawn, now_ms


class _Button:
    """A press holds the next scene, and a long one lets them take turns again."""

    def __init__(self, pin: int, playlist: Playlist) -> None:
        self._pin, self._playlist = Pin(pin, Pin.IN, Pin.PULL_UP), playlist
        self._was_down = self._is_pressed = True  # one that is down from the start is no press
        self._pressed_ms: Ticks | None = None

    def tend(self, now_ms: "Ticks") -> None:
        is_down, was_down = not self._pin(), self._was_down
        self._was_down = is_down
        if is_down == was_down != self._is_pressed:  # twice running, so no bounce
            self._is_pressed = is_down
            self._pressed_ms = now_ms if is_down else None
            if is_down:
                self._playlist.choose({"scene": self._playlist.following()})
        elif self._pressed_ms is not None and (
            time.ticks_diff(now_ms, self._pressed_ms) >= _LONG_PRESS_MS
        ):
            self._pressed_ms = None
            self._playlist.choose({"scene": AUTO})
