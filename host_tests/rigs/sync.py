"""A VSYNC made by the circuit."""

import time

VSYNC = 22


class Sync:
    """Stands in for VSync."""

    width_us = 250
    follows = False

    def __init__(self, circuit, hz):
        self._circuit, self._hz = circuit, hz
        if hz:
            circuit.wave(VSYNC, 1e9 / hz, 250_000)

    def hz(self):
        return self._hz

    def wait(self):
        for level in (0, 1) if self._hz else (1,):
            while self._circuit.level(VSYNC) == level:
                time.sleep_us(50)

    def pulse(self):
        if not self._hz:
            self._circuit.wave(VSYNC, None, 250_000)
