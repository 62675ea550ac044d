"""Up and down buttons. They move the brightness in steps that look even to the eye."""

if False:  # for the type checker
    from backlit.protocols import Ticks
    from backlit_controller.protocols import Checks, Control, Dimmer, Host, Section

_KEYS = ("up", "down")
_STEP = 0.01


def check(controller: "Section", checks: "Checks") -> None:
    for key in _KEYS:
        if key in controller:  # a button needs a pull-up, which input-only pins lack
            checks.pin("controller." + key, controller[key], "output", to=key + " button, to GND")


def start(controller: "Section", host: "Host") -> "Control":
    return _Buttons(controller, host.light)


class _Buttons:
    def __init__(self, controller: "Section", dimmer: "Dimmer") -> None:
        from machine import Pin

        self._up, self._down = [
            Pin(controller[key], Pin.IN, Pin.PULL_UP) if key in controller else None
            for key in _KEYS
        ]
        self._dimmer, self._pressed = dimmer, 0

    def poll(self, now_ms: "Ticks") -> None:
        before = self._pressed
        self._pressed = bool(self._up and not self._up()) - bool(self._down and not self._down())
        if self._pressed and self._pressed == before:  # twice running, so no bounce
            level = min(1, max(0, self._dimmer.brightness() ** 0.5 + self._pressed * _STEP))
            self._dimmer.change({"brightness": level**2})
