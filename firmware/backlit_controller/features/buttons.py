"""Up and down buttons. They move the brightness in steps that look even to the eye."""

from backlit_controller.light import DARK

if False:  # for the type checker
    from backlit.protocols import Ticks
    from backlit_controller.protocols import Checks, Host, Part, Section

_KEYS = ("up", "down")
_STEP = 0.01
_STUCK_POLLS = 500  # 10 s, five times as long as the whole range takes


def check(config: "Section", checks: "Checks") -> None:
    controller = config["controller"]
    for key in _KEYS:
        if key in controller:  # a button needs a pull-up, which input-only pins lack
            checks.pin("controller." + key, controller[key], "output", to=key + " button, to GND")


def start(host: "Host") -> "list[Part]":
    return [_Buttons(host.config["controller"], host)]


class _Buttons:
    def __init__(self, controller: "Section", host: "Host") -> None:
        from machine import Pin

        self._up, self._down = [
            Pin(controller[key], Pin.IN, Pin.PULL_UP) if key in controller else None
            for key in _KEYS
        ]
        self._light, self._faults, self._pressed = host.light, host.status.control_faults, 0
        self._up_polls = _STUCK_POLLS if self._up and not self._up() else 0
        self._running = host.running
        self._before_press = (0.0, 0.0, True)  # the saved brightness, the one shown, and `on`
        self._has_switched_on = False  # this press, which then does no more

    def tend(self, now_ms: "Ticks") -> None:
        before = self._pressed
        self._pressed = self._is_up_pressed() - bool(self._down and not self._down())
        if before and self._pressed == before:  # twice running, so no bounce
            self._act(before)
        else:
            self._has_switched_on = False

    def _act(self, direction: int) -> None:
        """Down does not wake a dark panel, which would brighten it."""
        if not self._light.settings["on"]:
            if direction > 0:
                self._has_switched_on = True
                self._light.change({"on": True})
        elif not self._has_switched_on and (direction > 0 or self._light.state != DARK):
            self._show(min(1, max(0, self._shown() ** 0.5 + direction * _STEP)) ** 2)

    def _show(self, brightness: float) -> None:
        """At night they move its brightness, and the day's only where that is in the way."""
        night = self._night()
        if night:
            night.move(brightness)
        if not night or brightness > self._saved() or self._light.state == DARK:
            self._light.change({"brightness": max(brightness, self._saved() if night else 0)})

    def _night(self) -> "Part":
        night = self._running.get("night", (None,))[0]
        return night if night and night.active else None

    def _saved(self) -> float:
        is_unlit = self._light.state == DARK and not self._light.brightness_is_set()
        return 0 if is_unlit else self._light.brightness()

    def _shown(self) -> float:
        night = self._night()
        return min(self._saved(), night.brightness if night else 1)

    def _is_up_pressed(self) -> bool:
        if not self._up or self._up():
            self._up_polls = 0
            self._faults.discard("button_stuck")
            return False
        if self._up_polls == _STUCK_POLLS:
            self._faults.add("button_stuck")
            return False
        if not self._up_polls:
            self._before_press = self._saved(), self._shown(), self._light.settings["on"]
        self._up_polls += 1
        if self._up_polls == _STUCK_POLLS:
            self._undo_press(*self._before_press)
        return self._up_polls < _STUCK_POLLS

    def _undo_press(self, saved: float, shown: float, was_on: bool) -> None:
        self._show(min(shown, self._shown()))
        is_on = was_on and self._light.settings["on"]
        self._light.change({"brightness": min(saved, self._light.brightness()), "on": is_on})
