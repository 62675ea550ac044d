"""The `next` button. A press holds the next scene, and a long one lets them take turns again."""

import time

from machine import Pin
from micropython import const

from backlit_controller.features.scenes import AUTO

if False:  # for the type checker
    from backlit.protocols import Ticks
    from backlit_controller.features.scenes.playlist import Playlist

_LONG_PRESS_MS = const(1000)


class Button:
    def __init__(self, pin: int, playlist: "Playlist") -> None:
        self._pin, self._playlist = Pin(pin, Pin.IN, Pin.PULL_UP), playlist
        self._was_down = self._is_pressed = True  # one that is down from the start is no press
        self._pressed_ms: Ticks | None = None

    def poll(self, now_ms: "Ticks") -> None:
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
