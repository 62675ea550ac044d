"""A strobing controller, and a photometer that sees when within a frame each device is lit."""

import numpy as np

from rigs.controller import Board

VSYNC, INPUT, ENABLE = 22, 5, 6
SET_MA = 11.973  # what 12 mA is on the DAC
_CHAINS = [
    {"spi": {"id": 0, "sck": 18, "mosi": 19, "miso": 16}, "cs": 17, "en": 20},
    {"spi": {"id": 1, "sck": 10, "mosi": 11, "miso": 12}, "cs": 13, "en": 14},
]


def monitor(vsync=None, current_ma=12, panel=None, **settings):
    """Two chains of two APE5035s, each device a band of two rows."""
    chip = {"part": "APE5035", "devices": 2, "current_ma": current_ma}
    return {
        "format": 1,
        "mcu": "rp2040",
        "chips": [
            chip | each | {"settings": {"peak_current": True} | settings} for each in _CHAINS
        ],
        "vsync": {"pin": VSYNC} | ({"hz": 120} if vsync is None else vsync),
        "panel": {"width": 48, "height": 8} | (panel or {}),
    }


class Monitor(Board):
    """It shows a white picture, and `frames` has each frame's mean current a string, by device."""

    def __init__(self, config=None, input_hz=None, mprt_waits=False, **controller):
        controller = {"brightness": 1, "hold_s": None} | controller
        super().__init__(config or monitor(), start=False, **controller)
        self.twins = self.circuit.twins
        for twin in self.twins:
            twin.mprt_waits = mprt_waits
        if input_hz:
            self.feed(input_hz)
        self.frames, self.periods_ms, self.gated = [], [], []
        self.most_ma = 0  # the highest mean that the registers have allowed at any instant
        self._seen_ns = self._rise_ns = 0
        self._ma, self._spans, self._charge = 0, np.zeros((1, 2)), 0
        for pin in (VSYNC, 17, 13, 20, 14):
            self.circuit.watch(pin, lambda level, pin=pin: self._on_edge(pin, level))
        self.controller._start()
        self.show()

    def feed(self, hz):
        self.circuit.wave(INPUT, 1e9 / hz, 100_000, 1e9 / hz)

    def record(self, seconds):
        """The frames that end in that time."""
        self.frames, self.periods_ms, self.gated = [], [], []
        self.run(seconds)
        return np.array(self.frames)

    def windows(self):
        return [device.window() for twin in self.twins for device in twin.chain]

    def _on_edge(self, pin, level):
        if not level and pin in (VSYNC, 17, 13):
            return
        now_ns = self.circuit.now_ns
        start, end = np.clip(self._spans, self._seen_ns, now_ns).T
        self._charge = self._charge + self._ma * (end - start)
        if pin == VSYNC:
            self.frames.append(self._charge / (now_ns - self._rise_ns))
            self.periods_ms.append((now_ns - self._rise_ns) / 1e6)
            self.gated.append(any(self.windows()))
            self._charge, self._rise_ns = 0, now_ns
        devices = [device for twin in self.twins for device in twin.chain]
        self._ma = np.array([each.duties()[0] * each.channel_ma()[0] for each in devices])
        self._spans = np.array([span for twin in self.twins for span in twin.lit_spans_ns()])
        self._seen_ns = now_ns
        self.most_ma = max(self.most_ma, *(self._ma * [each.mprt_share() for each in devices]))
