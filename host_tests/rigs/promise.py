"""Random calls and mishaps, while the twins hold the drivers to docs/reference/current.md.

It uses only public calls and the supervisor's two, so that it also runs on a release's library.
"""

import contextlib
import random
import time
from collections import Counter

from backlit.panel import Panel
from backlit_tools.virtual import host
from backlit_tools.virtual.circuit import Circuit
from rigs.promise_chips import Ap4201, Ape, Apw, Cascade, Lp
from rigs.sync import VSYNC, Sync

_AUDIBLE = ("bus errors", "corrupted")  # a lost write is made good without an error
_BRIGHTNESSES = (1, 1, 1, 0.6, 0.3, 0.04, 0.005)
_SLACK = 1.001  # the twins' and the drivers' figures for a step of current differ in rounding

# Each board: its VSYNC's rate (0 for none, None for single pulses), and its chips.
BOARDS = {
    "ape5039": (0, [(Ape, {})]),
    "ape5035_vsync": (240, [(Ape, {"part": "APE5035", "devices": 2})]),
    "ape5035_peak": (240, [(Ape, {"part": "APE5035", "devices": 1, "peak": True})]),
    "ape5039_no_hdr": (0, [(Ape, {"obeys_hdr": False})]),
    "ape5039_pulsed": (None, [(Ape, {})]),
    "ape5039_blind": (0, [(Ape, {"reads": False})]),
    "lp_i2c": (0, [(Lp, {"on_spi": False})]),
    "lp_spi_pulsed": (None, [(Lp, {})]),
    "lp_16_sinks": (0, [(Lp, {"sinks": 16})]),
    "lp_7_sinks_vsync": (240, [(Lp, {"on_spi": False, "sinks": 7})]),
    "lp_blind": (0, [(Lp, {"reads": False})]),
    "lp_blind_vsync": (240, [(Lp, {"reads": False})]),
    "apw8739": (0, [(Apw, {})]),
    "apw8739_pwm": (0, [(Apw, {"pwm": True})]),
    "ap4201": (0, [(Ap4201, {})]),
    "ap4201_cascade": (0, [(Cascade, {})]),
    "three_at_once": (0, [(Ape, {"devices": 1}), (Lp, {"on_spi": False}), (Ap4201, {})]),
    "latched_and_not": (
        240,
        [(Apw, {"pwm": True}), (Ape, {"devices": 1}), (Lp, {}), (Cascade, {})],
    ),
}


class Broken(AssertionError):
    pass


class Trial:
    def __init__(self, board, seed, with_panel):
        self.random = random.Random(f"{board} {seed} {with_panel}")
        self.circuit = circuit = Circuit()
        host.attach(circuit)
        hz, chips = BOARDS[board]
        self.vsync = None if hz == 0 else Sync(circuit, hz)
        self.subjects = [kind(self, **options) for kind, options in chips]
        self.log, self.seen = [], Counter()
        self.max_ma = self.panel = None
        self._with_panel = with_panel
        self._frame_in_doubt = True  # until the panel's first frame has arrived
        self._mishap = None  # transfers still to come before it, and what it does
        self._showing = False
        circuit.watch(VSYNC, lambda level: self.check())

    def run(self, steps):
        for subject in self.subjects:
            self._call(subject, "construct", subject.construct, may_cut_power=False)
        if self._with_panel:
            self._make_panel()
        actions = [self._change] * 5 + [self._show] * 4 + [self._refused, self._recover]
        actions += [self._fade] * self._with_panel
        for _ in range(steps):
            self.random.choice([*actions, self._upset, self._other_call])()
        self._recover()
        for subject in self.subjects:
            self._call(subject, "deinit", subject.chip.deinit, may_harm=False)
        time.sleep_ms(20)
        self._require(not any(self.circuit.light()), "lit after deinit")
        return self.seen

    # The promise

    def after_transfer(self):
        self.check()
        if self._mishap:
            self._mishap[0] -= 1
            if self._mishap[0] < 0:
                happen, self._mishap = self._mishap[1], None
                happen()

    def check(self):
        self.seen["checks"] += 1
        for subject in self.subjects:
            if not subject.in_doubt:
                rows = zip(subject.twin.light(), subject.twin.channel_ma(), subject.most_ma)  # noqa: B905
                for channel, (duty, ma, most_ma) in enumerate(rows):
                    if duty and ma > most_ma * _SLACK:
                        self._require(False, f"channel {channel} carries {ma:.4g} of {most_ma:.4g}")
                    if duty * ma > subject.rated_ma * _SLACK and not self._frame_in_doubt:
                        self._require(False, f"channel {channel} has a mean of {duty * ma:.4g}")
        if self.max_ma and not self._frame_in_doubt and not any(s.in_doubt for s in self.subjects):
            drawn_ma = sum(subject.twin.supply_ma() for subject in self.subjects)
            self.seen["near the limit"] += drawn_ma > 0.8 * self.max_ma
            self._require(drawn_ma <= self.max_ma, f"the panel draws {drawn_ma:.4g}")

    def _require(self, condition, complaint):
        if not condition:
            story = "\n".join(self.log[-12:])
            raise Broken(f"{complaint} mA, with max_ma={self.max_ma}, after\n{story}")

    # Mishaps

    def _plan_mishap(self, subject, may_cut_power):
        kinds = [self._lose, self._lose, self._corrupt, self._fail]
        happen = self.random.choice(kinds + [self._cut_power] * may_cut_power)
        wait = int(self.random.choice([2, 8, 30, 90]) * self.random.random()) - 1
        device = self.random.randrange(subject.twin.devices)
        self._mishap = [wait, lambda: happen(subject, device)]
        if wait < 0:
            self.after_transfer()

    def _tamper_once(self, subject, device, what, alter):
        def tamper(addressed, data, is_frame):
            if addressed != device:
                return data
            subject.twin.tamper = None
            self.log.append(f"  {what} write {bytes(data[:8]).hex()} to device {device}")
            self.seen[what] += 1
            if is_frame and (self._showing or what == "corrupted"):
                self._frame_in_doubt = True
            elif what == "corrupted":
                subject.in_doubt = True
            return alter(data)

        subject.twin.tamper = tamper

    def _lose(self, subject, device):
        self._tamper_once(subject, device, "lost", lambda data: None)

    def _corrupt(self, subject, device):
        def flip(data):
            data = bytearray(data)
            data[self.random.randrange(len(data))] ^= 1 << self.random.randrange(8)
            return bytes(data)

        self._tamper_once(subject, device, "corrupted", flip)

    def _fail(self, subject, device):
        self.log.append("  a bus error")
        self.seen["bus errors"] += 1
        self._frame_in_doubt |= self._showing
        self.circuit.fail_transfer()

    def _cut_power(self, subject, device):
        self.log.append(f"  a power cut at device {device}")
        self.seen["power cuts"] += 1
        subject.twin.set_power(device, False)
        subject.twin.set_power(device, True)
        subject.was_cut = True
        # The devices behind it miss frames meanwhile and, if nothing can be read, settings too.
        # An unread LP586x with VSYNC that wakes amid a call takes its default range.
        self._frame_in_doubt |= subject.is_chain
        subject.in_doubt |= not subject.reads and (subject.is_chain or subject.latched)

    def _upset(self):
        """A write that strays into a current register is found by polls, in the time stated."""
        subject = self.random.choice(self.subjects)
        if not (subject.reads and subject.adjustable):
            return
        self._recover()
        polls = subject.upset()
        self.log.append(f"an upset, and then {polls} polls")
        self.seen["upsets"] += 1
        subject.in_doubt = True
        if any(subject.poll() & 1 for _ in range(polls)):
            subject.restore()
        subject.in_doubt = False
        self.check()

    # Calls

    def _call(self, subject, what, call, may_harm=True, may_cut_power=True):
        """False if it raised OSError, which only some mishaps may cause."""
        self.log.append(f"{subject.twin.part}: {what}")
        before = self.seen.copy()
        subject.twin.reset_us = self.random.choice(subject.resets_us)
        if may_harm and self.random.random() < 0.6:
            self._plan_mishap(subject, may_cut_power)
        try:
            call()
        except OSError as error:
            self.log.append(f"  raised {error!r}")
            cut = any(each.was_cut for each in self.subjects)
            if not cut and all(self.seen[kind] == before[kind] for kind in _AUDIBLE):
                raise
            if what == "construct":
                return self._call(subject, what, call, may_harm=False)
            return False
        finally:
            self._mishap = subject.twin.tamper = None
            self.circuit.forget_failures()
        if subject.reads and not subject.was_cut and what.startswith(subject.READ_BACK):
            subject.in_doubt = False
        self.check()
        return True

    def _change(self):
        subject = self.random.choice(self.subjects)
        if not subject.adjustable:
            return
        what, call, wanted = subject.change(self.random, bool(self.panel))
        old, most_ma = subject.wanted, subject.most_ma
        subject.most_ma = list(map(max, most_ma, subject.currents_ma(wanted)))
        transfers = self.circuit.transfers
        try:
            done = self._call(subject, what, call)
        except ValueError:  # as a Panel may, or the settings that are in force
            self.log.append("  refused")
            self._require(self.circuit.transfers == transfers, "a refused call used the bus; 0")
            subject.wanted, subject.most_ma = old, most_ma
            return
        if done:
            self.seen["changes"] += 1
            subject.wanted, subject.most_ma = wanted, subject.currents_ma(wanted)
            self.check()
        else:  # it may have taken effect or not: repeating it settles that
            self._recover()
            self._call(subject, what, call, may_harm=False)
            subject.wanted, subject.most_ma = wanted, subject.currents_ma(wanted)

    def _refused(self):
        subject = self.random.choice(self.subjects)
        what, call = subject.bad_call(self.random)
        self.log.append(f"{subject.twin.part}: {what}, which is bad")
        before = self.circuit.transfers, subject.reported_ma()
        with contextlib.suppress(ValueError):
            call()
            self._require(False, "a bad call was accepted; 0")
        self.seen["refusals"] += 1
        same = before == (self.circuit.transfers, subject.reported_ma())
        self._require(same, "a refused call changed something; 0")

    def _other_call(self):
        subject = self.random.choice(self.subjects)
        name = self.random.choice(subject.OTHER_CALLS)
        owner = subject if name == "restore" else subject.chip
        if not self._call(subject, name, getattr(owner, name)):
            self._recover()

    def _make_panel(self):
        channels = sum(len(subject.chip) for subject in self.subjects)
        full_ma = sum(subject.full_ma() for subject in self.subjects)
        self.max_ma = round(full_ma * self.random.uniform(0.3, 1.2), 1)
        chips = [subject.chip for subject in self.subjects]
        dither = self.random.random() < 0.3
        shape = {"width": channels}
        if channels >= 3 and self.random.random() < 0.4:
            shape = {"width": channels // 3, "color": self.random.choice(["RGB", "GRB"])}
            shape["white"] = self.random.choice([None, (1, 0.7, 0.3)])
        self.panel = Panel(chips, height=1, max_ma=self.max_ma, gamma=1, dither=dither, **shape)

    def _fade(self):
        start, end = self.random.sample(_BRIGHTNESSES, 2)
        self.seen["fades"] += 1
        for step in range(5):
            self._show(self.random.random() < 0.3, start * (end / start) ** (step / 4))

    def _show(self, may_harm=True, brightness=None):
        subject, chance = self.random.choice(self.subjects), self.random
        if not self.panel:
            subject.chip.fill(chance.choice([65535, 65535, 20000]))
            self._call(subject, "show", subject.chip.show, may_harm)
            return
        levels = b""
        for each in self.subjects:  # light moves from chip to chip
            palette = chance.choice([[255], [255], [0], [0, 1, 255], [0, 255], [90, 200]])
            own = chance.choices(palette, k=len(each.chip))
            levels += bytes(chance.choice([own, sorted(own), sorted(own, reverse=True)]))
        self.panel.buffer[:] = levels[: len(self.panel.buffer)]
        self.panel.brightness(min(1, brightness or chance.choice(_BRIGHTNESSES)))
        before, self._showing = self._mishaps(), True
        done = self._call(
            subject, f"panel.show at {self.panel.brightness():.3g}", self.panel.show, may_harm
        )
        self._showing = False
        time.sleep_ms(20 * (self._frame_in_doubt or chance.random() < 0.3))
        if done and before == self._mishaps() and not any(s.was_cut for s in self.subjects):
            self._frame_in_doubt = False
        self._frame_in_doubt |= not done
        # Drawn, but not shown.
        self.panel.buffer[:] = bytes([chance.choice([0, 255])]) * len(self.panel.buffer)

    def _mishaps(self):
        return [self.seen[kind] for kind in ("lost", "corrupted", "bus errors", "power cuts")]

    def _recover(self):
        """What the controller does: once power is back, a restore and a frame end all doubt."""
        time.sleep_ms(200)
        for subject in self.subjects:
            subject.was_cut = False
            self._call(subject, "restore", subject.recover, may_harm=False)
            subject.in_doubt = False
        self._show(may_harm=False)
        self.check()
