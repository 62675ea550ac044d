"""A potentiometer. It moves the brightness in steps that look even to the eye."""

from micropython import const

from backlit_controller.features.lines import Wire

if False:  # for the type checker
    from backlit.protocols import Ticks
    from backlit_controller.protocols import Checks, Host, Part, Section

_SLACK = const(900)  # of 65535: more than the noise left after smoothing
_END = const(2000)  # an ADC seldom reaches its ends, and the slack must fit in too
_NEVER = const(-65535)
_FOLLOW_POLLS = const(25)


def check(config: "Section", checks: "Checks") -> None:
    checks.pin("controller.knob", config["controller"]["knob"], "adc", to="the knob's wiper")


def imports(config: "Section") -> "list[str]":
    return ["backlit.ports.analog"]


def start(host: "Host") -> "list[Part]":
    return [_Knob(host.config["controller"]["knob"], host)]


class _Knob:
    def __init__(self, pin: int, host: "Host") -> None:
        from backlit.ports.analog import Analog

        self._analog, self._dimmer = Analog(pin, pull_down=True), host.light
        self._running = host.running
        self._smooth = self._analog.of_range()
        self._wire = Wire(host.status, "knob_open")
        self._wire.is_sound(self._smooth)
        # A saved brightness stands until the knob is turned.
        is_saved = host.light.brightness_is_set() or not host.light.settings["on"]
        self._acted_at = self._smooth if is_saved else _NEVER
        self._direction = self._polls_left = 0

    def tend(self, now_ms: "Ticks") -> None:
        reading = self._analog.of_range()
        if not self._wire.is_sound(reading):
            return
        self._smooth += (reading - self._smooth) // 4
        moved = self._smooth - self._acted_at
        if abs(moved) > _SLACK:
            self._direction, self._polls_left = 1 if moved > 0 else -1, _FOLLOW_POLLS
            self._act()
        elif self._polls_left:  # a step as large as the slack would jolt a dim light
            self._polls_left -= 1
            if moved * self._direction > 0:
                self._act()

    def _act(self) -> None:
        turn, night = _turn(self._smooth), self._running.get("night", (None,))[0]
        if night and night.active and self._acted_at != _NEVER:
            # By as much as the knob has moved: to where it stands would glare, even if turned down.
            shown = min(night.brightness, self._dimmer.brightness()) ** 0.5
            night.move(min(turn, max(0, shown + turn - _turn(self._acted_at))) ** 2)
        self._acted_at = self._smooth
        self._dimmer.change({"brightness": turn**2})


def _turn(reading: int) -> float:
    return min(1, max(0, (reading - _END) / (65535 - 2 * _END)))
