"""What the wired controls share: multiplying the light, and telling when a wire has come off."""

from micropython import const

from backlit import bind
from backlit.checks import refuse
from backlit_controller.light import WHOLE, times

if False:  # for the type checker
    from backlit_controller.light import Light
    from backlit_controller.protocols import Checks, Section
    from backlit_controller.status import Status

_OFF_POLLS = const(50)  # a second of dark is no glitch: the monitor was switched off
_TOP = const(65535)
_RAIL = const(65_250)
_NEAR_RAIL = const(63_500)
_NOISE = const(900)
# No hand is this fast: from rest in two polls, and otherwise in one.
_LEAP_FROM_REST = const(5000)
_LEAP = const(20_000)


def wiring_of(config: "Section", key: str, optional: str, checks: "Checks") -> "Section":
    given = config["controller"][key]
    if not isinstance(given, dict):
        pin = given if type(given) is int else 26
        refuse("controller." + key, given, 'an object, such as {"pin": %d}' % pin)
    return checks.section("controller." + key, given, "pin", optional)


class Line:
    """Multiplies the light, and leaves the saved brightness alone. It starts by allowing none."""

    def __init__(self, light: "Light") -> None:
        self._light, self.share = light, WHOLE
        self._dark_polls = 0
        light.lines.append(self)
        bind(self, "_allow _keep_lit")
        self._allow(0)

    def _allow(self, share: int) -> None:
        if share != self.share:
            self.share, product = share, WHOLE
            for line in self._light.lines:
                if line.share != WHOLE:
                    product = times(product, line.share)
            self._light.share = product
            self._light.apply()

    def _keep_lit(self) -> None:
        """A monitor that drives a line wants light, with or without a sender or a brightness."""
        self._light.stays_lit = True
        self._light.wake()
        self._dark_polls = 0 if self.share else min(_OFF_POLLS, self._dark_polls + 1)
        if self._dark_polls == _OFF_POLLS:
            self._light.let_go()


class Wire:
    """Tells a voltage that asks for full light from a lost wire, by how fast it gets there."""

    def __init__(self, status: "Status", fault: str) -> None:
        self._faults, self._fault = status.control_faults, fault
        self.forget()

    def forget(self) -> None:
        """Believe the next reading, whatever it is."""
        self._last = self._rest = _TOP
        self._moving_polls, self._is_off = 0, False
        self._faults.discard(self._fault)

    def is_sound(self, level: int) -> bool:
        """Whether to act on this reading, in which 65535 is full light."""
        rise, self._last = level - self._last, level
        if -_NOISE < rise < _NOISE or self._rest == _TOP:
            self._rest, self._moving_polls = level, 0
        elif self._moving_polls < 3:
            self._moving_polls += 1
        from_rest = self._moving_polls < 3 and level - self._rest > _LEAP_FROM_REST
        if level >= _RAIL and (from_rest or rise > _LEAP):
            self._is_off = True
            self._faults.add(self._fault)
        elif self._is_off and level < _NEAR_RAIL:
            self._is_off = False
            self._faults.discard(self._fault)
        # The first reading of a rise may have been taken as the wire came off. The next will tell.
        return not (self._is_off or (self._moving_polls == 1 and rise > 0))
