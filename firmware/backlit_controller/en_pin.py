"""Switches off the chips on one `en` pin, and on again, without ever waiting for them."""

from time import ticks_diff

from micropython import const

from backlit.bind import bind

if False:  # for the type checker
    from collections.abc import Sequence

    from backlit.protocols import Ticks
    from backlit_controller.switched import Switched

_HIGH = const(0)
_LOW = const(1)
_RISING = const(2)  # the chips may not be addressed yet


class EnPin:
    """A chip starts dark. So where several share the pin, one pulse darkens the one that is lost,
    and the pin then stays high for the others.
    """

    def __init__(self, watches: "Sequence[Switched]") -> None:
        self._watches, self._phase = watches, _HIGH
        self._blind = not all([watch.chip.settings.reads for watch in watches])
        self._start_ms = max([watch.chip.settings.start_ms[0] for watch in watches])
        self._was_lit, self.is_high = False, True  # the second: the chips can be addressed
        bind(self, "step _is_needed")

    def step(self, now_ms: "Ticks", dark: bool, forbidden: bool) -> None:
        """`dark`: no light is asked for. `forbidden`: by a line."""
        if self._phase == _HIGH:
            self._was_lit = self._was_lit or not dark
            # Nothing tells whether a chip that cannot be read has taken its dark frame.
            if (dark and self._blind and self._was_lit) or self._is_needed():
                self._lower(now_ms)
        elif self._stays_low(dark, forbidden):
            if self._phase == _RISING:
                self._lower(now_ms)
        elif self._phase == _LOW:
            self._rise_if_due(now_ms)
        elif ticks_diff(now_ms, self._since_ms) >= self._start_ms:
            self._resume()
        self.is_high = self._phase == _HIGH

    def note_fall(self) -> None:
        """The enable line has lowered the pin, perhaps between two steps."""
        if self._phase == _RISING:
            self._phase = _LOW

    def _resume(self) -> None:
        self._phase = _HIGH
        for watch in self._watches:
            watch.resume(self._since_ms)

    def _is_needed(self) -> bool:
        all_failed = True
        for watch in self._watches:
            if watch.chip.off:
                return True
            all_failed = all_failed and watch.failed
        return all_failed

    def _stays_low(self, dark: bool, forbidden: bool) -> bool:
        for watch in self._watches:
            if watch.chip.dark:
                return True
            if forbidden and (watch.switched_off or watch.chip.settings.latches_off):
                return True
        return self._blind and (forbidden or (dark and not self._start_ms))

    def _lower(self, now_ms: "Ticks") -> None:
        self._phase, self._since_ms, self._was_lit = _LOW, now_ms, False
        for watch in self._watches:
            watch.rest()

    def _rise_if_due(self, now_ms: "Ticks") -> None:
        for watch in self._watches:
            if watch.is_due(now_ms):
                self._phase, self._since_ms = _RISING, now_ms
                watch.chip.switch_on()
                return
