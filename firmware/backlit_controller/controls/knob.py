"""A potentiometer. It moves the brightness in steps that look even to the eye."""

from micropython import const

if False:  # for the type checker
    from backlit.protocols import Ticks
    from backlit_controller.protocols import Checks, Control, Dimmer, Host, Section

_SLACK = const(900)  # of 65535: more than the noise left after smoothing
_END = const(2000)  # an ADC seldom reaches its ends, and the slack must fit in too


def check(controller: "Section", checks: "Checks") -> None:
    checks.pin("controller.knob", controller["knob"], "adc", to="the knob's wiper")


def start(controller: "Section", host: "Host") -> "Control":
    return _Knob(controller["knob"], host.light)


class _Knob:
    def __init__(self, pin: int, dimmer: "Dimmer") -> None:
        from backlit.ports.analog import Analog

        self._analog, self._dimmer = Analog(pin), dimmer
        self._smooth = self._analog.of_range()
        # A saved brightness stands until the knob is turned.
        self._acted_at = self._smooth if dimmer.brightness_is_set() else -65535

    def poll(self, now_ms: "Ticks") -> None:
        self._smooth += (self._analog.of_range() - self._smooth) // 4
        if abs(self._smooth - self._acted_at) > _SLACK:
            self._acted_at = self._smooth
            turn = min(1, max(0, (self._smooth - _END) / (65535 - 2 * _END)))
            self._dimmer.change({"brightness": turn**2})
