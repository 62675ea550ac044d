"""The base of the controls that multiply the light, and leave the saved brightness alone."""

from backlit._check import refuse
from backlit_controller.light import DARK, WHOLE

if False:  # for the type checker
    from backlit_controller.protocols import Checks, Section, SharedLight


def wiring_of(controller: "Section", key: str, optional: str, checks: "Checks") -> "Section":
    if not isinstance(controller[key], dict):
        pin = controller[key] if type(controller[key]) is int else 26
        refuse("controller." + key, controller[key], 'an object, such as {"pin": %d}' % pin)
    return checks.section("controller." + key, controller[key], "pin", optional)


class Line:
    """It allows no light until it knows better."""

    def __init__(self, light: "SharedLight") -> None:
        self._light, self.share = light, WHOLE
        light.lines.append(self)
        self._allow(0)

    def report(self, status: "Section") -> None:
        """Enter what `backlit status` says of this line."""

    def _allow(self, share: int) -> None:
        if share != self.share:
            self.share, product = share, WHOLE
            for line in self._light.lines:
                product = (product * line.share + WHOLE - 1) // WHOLE
            self._light.share = product
            self._light.apply()

    def _keep_lit(self) -> None:
        """A monitor that drives a line wants light, with or without a sender or a brightness."""
        if self._light.state == DARK:
            self._light.follow_settings(wake=True)
