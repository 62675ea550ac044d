"""A monitor's VSYNC, whose every period can be another."""

from itertools import pairwise

from backlit_tools.virtual.onboard import clock


class Monitor:
    """Drives `pin`, and notes in us the rising edges there and on `output`."""

    def __init__(self, circuit, pin, output, high_us=50):
        self._circuit, self._pin, self._high_ns = circuit, pin, high_us * 1000
        self._rates = iter(())
        self.edges, self.pulses, self.widths = [], [], []
        circuit.watch(pin, self._on_input)
        circuit.watch(output, self._on_output)

    def play(self, rates_hz, after_us=100):
        """An edge, and then one more for each rate. Returns the seconds until the last."""
        self.edges.clear()
        self._rates = iter(rates_hz)
        self._circuit.wave(self._pin, None, self._high_ns, after_us * 1000)
        clock.pin_changed(self._pin)  # a virtual board looks at an idle pin only every millisecond
        return after_us / 1e6 + sum(1 / hz for hz in rates_hz)

    def lags_us(self):
        """From each edge to its pulse. Fails unless there is exactly one for each."""
        pulses = [at for at in self.pulses if at >= self.edges[0]]
        assert len(pulses) == len(self.edges), (self.edges, pulses)
        return [pulse - edge for edge, pulse in zip(self.edges, pulses, strict=True)]

    def periods_us(self):
        return [later - earlier for earlier, later in pairwise(self.pulses)]

    def _on_input(self, level):
        if level:
            self.edges.append(self._circuit.now_ns / 1000)
        elif hz := next(self._rates, None):
            self._circuit.wave(self._pin, None, self._high_ns, 1e9 / hz - self._high_ns)

    def _on_output(self, level):
        now_us = self._circuit.now_ns / 1000
        if level:
            self.pulses.append(now_us)
        elif self.pulses:
            self.widths.append(now_us - self.pulses[-1])
