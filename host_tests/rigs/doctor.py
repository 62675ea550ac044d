"""Runs the doctor's checks on twins, and watches every run for light."""

import json

from backlit_doctor.run import run
from backlit_tools import boards
from backlit_tools.doctor import visit
from backlit_tools.doctor.report import Report
from backlit_tools.virtual import host, wiring
from backlit_tools.virtual.onboard import link

SPI = {"id": 0, "sck": 18, "mosi": 19, "miso": 16}
NO_MISO = {"id": 0, "sck": 18, "mosi": 19}
I2C = {"id": 0, "sda": 4, "scl": 5}
VSYNC = {"pin": 22, "hz": 120}
APE = {"part": "APE5035", "devices": 3, "current_ma": 10, "spi": SPI, "cs": 17, "en": 20}
APE39 = APE | {"part": "APE5039", "current_ma": 60}
LP = {"part": "LP5868T", "current_ma": 20, "i2c": I2C, "en": 6}
LP_SPI = {"part": "LP5864", "current_ma": 20, "spi": SPI, "cs": 13}
SCI = {"part": "AP4201", "addresses": [0, 5], "current_ma": 15, "spi": SPI, "cs": 14}
CASCADE = {"part": "AP4201", "devices": 2, "current_ma": 15, "spi": NO_MISO, "latch": 15}
APW = {"part": "APW8739", "current_ma": 60, "i2c": I2C, "en": 7}
CHANNELS = {"APE5035": 96, "APE5039": 40, "LP5868T": 144, "LP5864": 72, "AP4201": 27, "APW8739": 1}
# The twin forbids what the driver assumes cannot be done. Two checks find out by trying it.
TRIED_ON_PURPOSE = ("I2C burst runs into 300h", "register written in standby")


def without(entry, key):
    return {name: value for name, value in entry.items() if name != key}


def examined(config, say):
    visit.examine(visit.Virtual(config), report := Report(config, say))
    return report


class Bench:
    """A board file, the twins that are really there, and what a run of the doctor did to them."""

    def __init__(self, folder, monkeypatch):
        self._folder, self._monkeypatch = folder, monkeypatch

    def build(self, *chips, really=None, panel=None, **sections):
        width = sum(
            CHANNELS[chip["part"]] * chip.get("devices", len(chip.get("addresses", [0])))
            for chip in chips
        )
        board = {"format": 1, "mcu": "rp2040", "chips": chips, **sections}
        board["panel"] = {"width": width, "height": 1} | (panel or {})
        path = self._folder / "board.json"
        path.write_text(json.dumps(board))
        self.config = boards.load(path)[1]
        self.circuit = wiring.wire(self.config | (really or {}))
        return self.circuit.twins[0] if self.circuit.twins else None

    def run(self, on_request=None, watch=True):
        self.lit, self.peak_ma, self.supply_ma, self.phase = set(), {}, 0, None
        self.lines = []
        self.report = report = Report(self.config, self.lines.append)
        apply = host.apply

        def watched(circuit, operation, *arguments):
            changes = operation in (link.DRIVE, link.SPI, link.I2C_WRITE, link.WAVE)
            if watch and changes:
                self._look()
            if on_request and changes:
                on_request()
            return apply(circuit, operation, *arguments)

        def take(event):
            self.phase = event.get("phase", self.phase)
            report.take(json.loads(json.dumps(event)))

        host.attach(self.circuit)
        with self._monkeypatch.context() as patch:
            patch.setattr(host, "apply", watched)
            try:
                run(self.config, report.fitted(), take)
            finally:
                self.circuit.advance_to(self.circuit.now_ns + 200_000_000)
                assert not any(self.circuit.light()), "it did not end dark"
        assert self.supply_ma <= 1.03 * min(100, self.config["panel"].get("max_ma", 100))
        return report

    def _look(self):
        lit = {channel for channel, duty in enumerate(self.circuit.light()) if duty}
        if not lit:
            return
        assert self.phase == "walk", "light in the dark phase"
        self.lit |= lit
        self.supply_ma = max(self.supply_ma, sum(twin.supply_ma() for twin in self.circuit.twins))
        for twin, entry in zip(self.circuit.twins, self.config["chips"], strict=False):
            if any(twin.light()):
                assert max(twin.channel_ma()) <= entry["current_ma"]
                assert max(twin.light()) < 0.26
                self.peak_ma[twin.part] = max(twin.channel_ma())

    def found(self, check, chip=0):
        (finding,) = [f for f in self.report.findings if (f["check"], f["chip"]) == (check, chip)]
        return f"{finding['result']}: {finding['detail']} -> {finding['advice']}"

    @property
    def problems(self):
        return [(f["chip"], f["check"]) for f in self.report.findings if f["problem"]]

    @property
    def violations(self):
        return [v for v in self.circuit.violations if not any(t in v for t in TRIED_ON_PURPOSE)]

    def assert_stops_at(self, check, *words):
        assert not self.run().healthy
        assert self.problems == [(0, check)]
        assert all(word in self.found(check) for word in words), self.found(check)
        assert not self.lit
