"""A monitor's backlight with everything on: from the sender's last bit to the twins' light."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass

from backlit_tools import speed
from backlit_tools.boards import Config
from bench import setups
from bench.measuring import START, allocation_row, cost_each
from bench.report import Row
from bench.rigs import Rig, Session
from bench.stream import Stream, Verdict

_SKIPPED = "skipped: it needs the emulator's senders"
_WARM_UP = 24  # frames: a round of chores, and for the board to lock
_CAUGHT_UP = 96  # frames: a start can leave zones one behind, which they make up after 64
_FRAMES = 200
_SPARE = 0.2
_USB_SPARE = 0.05  # the port's interrupts and callbacks take the rest
_HARD_PHASES = [0.05, 0.45, 0.65, 0.9]
_CYCLES = 50
_CHECK_ERROR = 0.15
_OPEN_DEVICES = (0, 3, 4, 11)


@dataclass
class Run:
    config: Config
    session: Session
    stream: Stream
    allocated: int = 0

    def light(
        self, frames: int, phases: list[float], spare: float = 0, warm_up: int = _WARM_UP
    ) -> Verdict:
        """So many frames in all, shared among fresh starts. `spare` of each period is wasted."""
        each, whole = frames // len(phases), Verdict(0, 0, [])
        wasted_us = round(spare * 1e6 / self.stream.hz)
        assert self.session.witness
        for phase in phases:
            with self.session.witness.lock:
                self.stream.begin(phase)
            self.allocated += self.session.value(
                f"stream.receive(loop, {warm_up}, {each}, {wasted_us})"
            )
            with self.session.witness.lock:
                verdict = self.stream.judge(each)
            complaints = list(dict.fromkeys(whole.complaints + verdict.complaints))
            whole = Verdict(whole.new + verdict.new, whole.lost + verdict.lost, complaints)
        return whole

    def row(
        self, what: str, frames: int, phases: list[float], spare: float = 0, warm_up: int = _WARM_UP
    ) -> Row:
        seen = self.light(frames, phases, spare, warm_up)
        starts = f", from {len(phases)} phases" * (len(phases) > 1)
        wasted = f", with {spare:.0%} of each period wasted" * bool(spare)
        figure = f"{seen.new} of {frames} pulses lit a new frame{starts}{wasted}; {seen.lost} lost"
        return Row(what, figure, "all", (seen.new, seen.lost) == (frames, 0), seen.complaints)

    def open_leds(self) -> None:
        witness = self.session.witness
        assert witness
        for device in _OPEN_DEVICES:
            witness.open_leds(range(97 * device, 97 * device + 5, 4))
        self.session.run("from bench import running; running.settle_opens(loop)")

    def keeps_up(self, hz: int) -> bool:
        """Beyond the chips' own rates, so only the count of frames is looked at."""
        self.stream.hz = hz
        self.session.run(f"stream.set_rate(loop, {hz})")
        seen = self.light(50, [0.1])
        return (seen.new, seen.lost) == (50, 0)

    def check_row(self) -> Row:
        said_hz = speed.of(self.config).highest_hz
        low_hz, high_hz = round(said_hz / (1 + _CHECK_ERROR)), round(said_hz / (1 - _CHECK_ERROR))
        low, high = self.keeps_up(low_hz), self.keeps_up(high_hz)
        outcome = {True: "keeps up", False: "drops frames"}
        return Row(
            "Its highest rate",
            f"`check` says {said_hz:.0f} Hz; at {low_hz} it {outcome[low]}, and at {high_hz} it "
            f"{outcome[high]}",
            f"within {_CHECK_ERROR:.0%}", low and not high,
        )  # fmt: skip

    def allocation_row(self) -> Row:
        return allocation_row("From the sender to light", {"allocated": self.allocated}, "all", [])


@contextlib.contextmanager
def running(rig: Rig, config: Config) -> Iterator[Run]:
    with rig.open(config) as session:
        witness = session.witness
        assert witness
        with witness.lock:
            stream = Stream(witness.circuit, config, session.write_usb)
        # What is printed while the board is off the bus is lost, so wait until it is back.
        session.run(f"from bench import stream\n{START}\nimport time; time.sleep_ms(100)")
        session.run("stream.light_up(loop)")
        yield Run(config, session, stream)
        session.run("controller._stop()")


def monitor(rig: Rig) -> Iterator[Row]:
    what = "pico_ape5035_monitor, 1,152 12-bit zones at 480 Hz with everything on"
    if not rig.twins:
        yield Row(what, _SKIPPED)
        return
    with running(rig, setups.monitor()) as run:
        yield run.row(what, _FRAMES, [0, 0.15, 0.3, 0.55, 0.8], _SPARE)
        yield run.row("The same", 80, [0.15, 0.3, 0.5, 0.85])
        yield run.allocation_row()
        zones = setups.zones(run.config)
        ours_us, kernels_us, plain_us = run.session.value("stream.conversion_us(loop)")
        yield Row(
            "From 12-bit input to wire codes, the arithmetic",
            cost_each(rig, kernels_us / zones, "zone"),
            f"{_CYCLES} or fewer", kernels_us / zones * 125 <= _CYCLES,
        )  # fmt: skip
        yield Row("With the limit and all calls", cost_each(rig, ours_us / zones, "zone"))
        yield Row(
            "Frames a second",
            f"{1e6 / setups.wire_us(run.config):.0f} by the wire's limit, {1e6 / ours_us:.0f} by "
            f"our conversion, {1e6 / plain_us:.1f} by a plain Python loop",
        )
        yield run.check_row()


def one_chain(rig: Rig) -> Iterator[Row]:
    what = "1,536 12-bit zones by SPI on one chain, at 480 Hz with everything on"
    yield from _with_and_without_opens(rig, what, setups.monitor(1, 16), 4, _SPARE)


def usb_chain(rig: Rig) -> Iterator[Row]:
    what = "1,536 zones by the second USB port on one chain, at 480 Hz with everything on"
    yield from _with_and_without_opens(rig, what, setups.monitor(1, 16, usb=True), 10, _USB_SPARE)


def two_chains(rig: Rig) -> Iterator[Row]:
    what = "2,304 12-bit zones on two chains, at 240 Hz with everything on"
    if not rig.twins:
        yield Row(what, _SKIPPED)
        return
    with running(rig, setups.monitor(2, 12, 240)) as run:
        yield run.row(what, _FRAMES, [0, 0.1, 0.25, 0.4, 0.65], _SPARE)
        yield run.row("The same", 40, [0.2, 0.7])
        yield run.allocation_row()


def _with_and_without_opens(
    rig: Rig, what: str, config: Config, starts: int, spare: float
) -> Iterator[Row]:
    if not rig.twins:
        yield Row(what, _SKIPPED)
        return
    phases = [start / starts for start in range(starts)]
    with running(rig, config) as run:
        yield run.row(what, _FRAMES, phases)
        allocated = run.allocated
        run.open_leds()
        run.light(2, [0])
        run.allocated = allocated
        yield run.row("The same with open LEDs on four devices", 100, phases[:: starts // 2])
        yield run.allocation_row()
        faults = run.session.value("len(controller.status()['faults'])")
        opens = len(run.session.witness.circuit.twins[0].leds) if run.session.witness else 0
        yield Row("Open LEDs that the status lists", f"{faults} of {opens}", "all", faults == opens)
        warm_up = _CAUGHT_UP if "zones" in config["inputs"] else _WARM_UP
        yield run.row("The same", _FRAMES, _HARD_PHASES, spare, warm_up)
        if spare < _SPARE:
            overloaded = run.row("The same", 120, _HARD_PHASES, _SPARE)
            yield Row(overloaded.what, overloaded.figure)
        yield run.check_row()
