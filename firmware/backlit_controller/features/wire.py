"""Tells a voltage that asks for full light from a lost wire, by how fast it gets there."""

from micropython import const

if False:  # for the type checker
    from backlit_controller.status import Status

_TOP = const(65535)
_RAIL = const(65_250)
_NEAR_RAIL = const(63_500)
_NOISE = const(900)
# No hand is this fast: from rest in two polls, and otherwise in one.
_LEAP_FROM_REST = const(5000)
_LEAP = const(20_000)


class Wire:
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
