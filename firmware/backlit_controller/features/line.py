"""The base of the controls that multiply the light, and leave the saved brightness alone."""

from backlit.checks import refuse
from backlit_controller.light import WHOLE, times

if False:  # for the type checker
    from backlit_controller.protocols import Checks, Section, SharedLight

_OFF_POLLS = 50  # a second of dark is no glitch: the monitor was switched off


def wiring_of(controller: "Section", key: str, optional: str, checks: "Checks") -> "Section":
    if not isinstance(controller[key], dict):
        pin = controller[key] if type(controller[key]) is int else 26
        refuse("controller." + key, controller[key], 'an object, such as {"pin": %d}' % pin)
    return checks.section("controller." + key, controller[key], "pin", optional)


class Line:
    """It allows no light until it knows better."""

    def __init__(self, light: "SharedLight") -> None:
        self._light, self.share = light, WHOLE
        self._dark_polls = 0
        light.lines.append(self)
        self._allow(0)

    def report(self, status: "Section") -> None:
        """Enter what `backlit status` says of this line."""

    def _allow(self, share: int) -> None:
        if share != self.share:
            self.share, product = share, WHOLE
            for line in self._light.lines:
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
