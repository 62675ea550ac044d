"""Decides how bright the panel is: the soft start, holding a frame, and the fade after it."""

import time

from micropython import const

if False:  # for the type checker
    from typing import Any

    from backlit.panel import Panel
    from backlit_controller.settings import Settings

FULL = const(256)
_RAMP_MS = const(1024)

DARK, IDLE, STREAM, FADING = "dark", "idle", "stream", "fading"


class Light:
    """Uses whole numbers between changes of a setting, since every float would allocate."""

    def __init__(self, panel: "Panel", settings: "Settings") -> None:
        self._panel, self._settings = panel, settings
        self.state = DARK
        self._since_ms = time.ticks_ms()
        self._envelope = 0
        self._derating = FULL
        # Full light is no safe guess for a supply that nobody has vouched for.
        self.follow_settings(wake=settings.is_set("brightness"))

    def follow_settings(self, wake: bool) -> None:
        settings = self._settings
        self._brightness = -int(-settings["brightness"] * 65536 // 1)
        hold_s = settings["hold_s"]
        self._hold_ms = None if hold_s is None else int(hold_s * 1000)
        if wake and self.state == DARK:
            self.state = IDLE
        self._filled = False  # not here, where it could overwrite a frame that has just arrived
        self._apply()

    def on_frame(self, now_ms: "Any") -> None:
        self._since_ms = now_ms
        if self.state != STREAM:
            self.state, self._envelope = STREAM, FULL
            self._apply()

    def step(self, now_ms: "Any", derating: int) -> bool:
        """Move the ramps on. True when the panel needs showing again."""
        state, envelope = self.state, self._envelope
        if state == IDLE and not self._filled:
            self._filled = True
            self._panel.fill(self._settings["idle_level"] * (0x010101 if self._panel.color else 1))
            self._since_ms = time.ticks_add(now_ms, -envelope * _RAMP_MS // FULL)
            if envelope == FULL:
                return True
        passed_ms = time.ticks_diff(now_ms, self._since_ms)
        if state == STREAM:
            if self._hold_ms is None:
                self._since_ms = now_ms  # or the ticks would wrap round
            elif passed_ms > self._hold_ms:
                self.state, self._since_ms = FADING, now_ms
        elif state == FADING:
            envelope = max(0, FULL - passed_ms * FULL // _RAMP_MS)
            if not envelope:
                self.state = DARK
        elif state == IDLE and envelope < FULL:
            envelope = min(FULL, passed_ms * FULL // _RAMP_MS)
        if envelope == self._envelope and derating == self._derating:
            return False
        self._envelope, self._derating = envelope, derating
        self._apply()
        return True

    def _apply(self) -> None:
        scale = self._brightness
        for factor in (0, 1, 2):  # the envelope counts twice, which the eye sees as even
            scale = (scale * (self._envelope if factor else self._derating) + FULL - 1) // FULL
        self._panel._packer.brightness = scale
