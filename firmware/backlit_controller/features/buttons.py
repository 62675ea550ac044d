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
        self._before_press = 0.0

    def tend(self, now_ms: "Ticks") -> None:
        before = self._pressed
        self._pressed = self._is_up_pressed() - bool(self._down and not self._down())
        # Twice running, so no bounce. Down does not wake a dark panel, which would brighten it.
        if self._pressed == before and (before > 0 or (before and self._light.state != DARK)):
            level = min(1, max(0, self._brightness() ** 0.5 + self._pressed * _STEP))
            self._light.change({"brightness": level**2})

    def _brightness(self) -> float:
        is_unlit = self._light.state == DARK and not self._light.brightness_is_set()
        return 0 if is_unlit else self._light.brightness()

    def _is_up_pressed(self) -> bool:
        if not self._up or self._up():
            self._up_polls = 0
            self._faults.discard("button_stuck")
            return False
        if self._up_polls == _STUCK_POLLS:
            self._faults.add("button_stuck")
            return False
        if not self._up_polls:
            self._before_press = self._brightness()
        self._up_polls += 1
        if self._up_polls == _STUCK_POLLS:
            self._light.change({"brightness": min(self._before_press, self._light.brightness())})
        return self._up_polls < _STUCK_POLLS
