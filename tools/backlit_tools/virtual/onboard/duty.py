"""Stands for each port's PWM meter. It asks the circuit, since timing each edge is too slow."""

from . import link

if False:  # for the type checker
    from typing import Any


class _Meter:
    noise = 100

    def __init__(self, pin: "Any") -> None:
        self._number = pin.number

    def read(self, now_ms: int) -> int:
        return link.current.request(link.DUTY, self._number, 0, 0)

    def hz(self) -> float:
        period_ns = link.current.request(link.DUTY, self._number, 1, 0)
        return period_ns and 1e9 / period_ns

    def deinit(self) -> None:
        pass


def start(pin: "Any") -> _Meter:
    return _Meter(pin)
