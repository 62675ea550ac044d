"""Decides how bright the panel is: the soft start, holding a frame, and the fade after it."""

import time

from micropython import const

if False:  # for the type checker
    from backlit.panel import Panel
    from backlit.protocols import Ticks
    from backlit_controller.protocols import Line, Section
    from backlit_controller.settings import Settings

FULL = const(256)
WHOLE = const(65536)  # of a line's share, and of a scale
_RAMP_MS = const(1024)
_WHITE = const(0x010101)
_DARK_FRAMES = const(2)  # sent before it says dark, since one may be lost

DARK, IDLE, STREAM, HELD, FADING = "dark", "idle", "stream", "held", "fading"


def times(scale: int, share: int) -> int:
    """Rounded up, so that only 0 is dark. In two halves, to stay a small int."""
    return scale * (share >> 8) + (scale * (share & 255) + 255 >> 8) + 255 >> 8


class Light:
    """Uses whole numbers between changes of a setting, since every float would allocate."""

    def __init__(self, panel: "Panel", settings: "Settings") -> None:
        self._panel, self.settings = panel, settings
        self.state = DARK
        self._since_ms = time.ticks_ms()
        self._envelope = self._dark_steps = 0
        self._derating = FULL
        self.lines: list[Line] = []
        self.share = WHOLE  # what they allow between them
        self.ceiling = WHOLE  # on the brightness, which stays as it is saved
        self.has_painter = False  # a feature draws in the idle level's place
        self._filled = False  # with the idle level
        self.stays_lit = False  # a monitor's lines ask for light, with or without a sender
        # Full light is no safe guess for a supply that nobody has vouched for.
        self.follow_settings(wake=self.brightness_is_set())
        self.changed = False  # since the panel was last shown

    def brightness(self) -> float:
        return self.settings["brightness"]

    def brightness_is_set(self) -> bool:
        return self.settings.is_set("brightness")

    def change(self, settings: "Section") -> None:
        self.settings.update(settings)
        if "idle_level" in settings:
            self.let_go()
        is_switched_on = bool(settings.get("on")) and self.brightness_is_set()
        self.follow_settings(is_switched_on or "brightness" in settings or "idle_level" in settings)

    def cap(self, ceiling: int) -> None:
        self.ceiling, self._brightness = ceiling, min(self._asked, ceiling)
        self.apply()

    def wait_for_frames(self) -> None:
        """Have no even light, unless `idle_level` is given. Call it before the first step."""
        self.settings.defaults["idle_level"] = 0
        if not self._has_idle_light():
            self.state = DARK

    def let_go(self) -> None:
        """Give up the frame that a silent sender left."""
        if self.state == HELD:
            self.state, self._since_ms = FADING, time.ticks_ms()

    def on_frame(self, now_ms: "Ticks") -> None:
        self._since_ms = now_ms
        if self.state != STREAM:
            self.state, self._envelope, self._dark_steps = STREAM, FULL, 0
            self.apply()

    def step(self, now_ms: "Ticks", derating: int) -> None:
        """Move the ramps on. One more variable would put them all on the heap, which is slow."""
        state, envelope = self.state, self._envelope
        if state == IDLE and not self._filled:
            self._filled = self.changed = True
            if not self.has_painter:
                self._panel.fill(self.settings["idle_level"] * (_WHITE if self._panel.color else 1))
            self._panel.packer.levels = self._panel.packer.pixel_levels
            self._since_ms = time.ticks_add(now_ms, -envelope * _RAMP_MS // FULL)
        passed_ms = time.ticks_diff(now_ms, self._since_ms)
        if state == STREAM:
            if self._hold_ms is None:
                self._since_ms = now_ms  # or the ticks would wrap round
            elif passed_ms > self._hold_ms:
                self.state, self._since_ms = HELD if self._keeps_frame() else FADING, now_ms
        elif state == FADING:
            envelope = max(0, FULL - passed_ms * FULL // _RAMP_MS)
            self._dark_steps += not envelope
            self.changed = True
            if self._dark_steps > _DARK_FRAMES:
                self.state = DARK
        elif state == IDLE and envelope < FULL:
            envelope = min(FULL, passed_ms * FULL // _RAMP_MS)
        if envelope != self._envelope or derating != self._derating:
            self._envelope, self._derating = envelope, derating
            self.apply()

    def follow_settings(self, wake: bool) -> None:
        self._asked = -int(-self.brightness() * 65536 // 1) * self.settings["on"]
        hold_s = self.settings["hold_s"]
        self._hold_ms = None if hold_s is None else int(hold_s * 1000)
        if wake and self.state == DARK and self._has_idle_light():
            self.state = IDLE
        self._filled = False  # not here, where it could overwrite a frame that has just arrived
        self.cap(self.ceiling)

    def apply(self) -> None:
        allowed = times(self.share, self._derating * FULL)
        # The envelope counts twice, which the eye sees as even.
        scale = times(self._brightness, times(allowed, self._envelope * self._envelope))
        self._panel.packer.dim(scale, allowed)
        self.changed = True

    def wake(self) -> None:
        if self.state == DARK and self._has_idle_light():
            self.follow_settings(wake=True)

    def _has_idle_light(self) -> bool:
        settings = self.settings
        return bool(
            self.has_painter or settings.defaults["idle_level"] or settings.is_set("idle_level")
        )

    def _keeps_frame(self) -> bool:
        """A monitor has to stay lit, and the even light could be far brighter than its frame."""
        if self.has_painter or self.settings.is_set("idle_level"):
            return False
        return self.stays_lit and self._has_idle_light()
