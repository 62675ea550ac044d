"""What a controller is put through, in rounds: anything at once, a lull, and repair."""

import random
from collections import Counter
from collections.abc import Callable, Iterator
from math import inf
from typing import Any

from backlit_tools.boards import Config
from backlit_tools.link import control, senders
from backlit_tools.virtual import wiring
from backlit_tools.virtual.twin import Twin
from bench import referee
from bench.mishaps import Mishap, Mishaps

Waits = Iterator[float]  # in seconds

_PAUSES_S = (0, 0.004, 0.02, 0.05, 0.15, 0.4)
_BRIGHTNESSES = (1, 1, 1, 0.6, 0.3, 0.1, 0.02, 0.005)
_PALETTES = ((255,), (255,), (0,), (0, 1, 255), (0, 255), (90, 200), range(256))
_SENSORS = ((110, "ok"), (110, "ok"), (80, "ok"), (25, "open"), (25, "short"))
_SET_UP_WRITES = 35  # about as many as follow a reset
_LULL_S = 0.8  # for every mishap to be found
_REPAIR_S = 6.5  # the light rises for 4 s after heat, and a blind chip is set up every 5 s


class Ordeal:
    """The board needs `enable`, `ntc` and a `hold_s` of null. Call `tick` every few milliseconds
    of its time, wherever its firmware is, and keep `status` fresh while `wants_status`.

    A round has `steps`. With `frame_s`, only a moving picture is sent, that often; without it,
    each tick sends one.
    """

    def __init__(
        self, config: Config, seed: object, write: Callable[[bytes], object], *, steps: int,
        frame_s: float = 0, hang: Callable[[], None] | None = None,
    ) -> None:  # fmt: skip
        self.circuit, lines = wiring.wire_with_lines(config)
        assert lines.enable and lines.ntc
        self._enable, self._ntc = lines.enable, lines.ntc
        self.referee = referee.Referee(self.circuit, config)
        self.injected: Counter[str] = Counter()
        self.rounds = 0  # those that are over, which leaves the board sound
        self.status: dict[str, Any] | None = None
        self.wants_status = False
        self._random, self._write, self._frame_s = random.Random(str(seed)), write, frame_s
        self._mishaps = Mishaps(self.circuit, hang)
        self._lasting: list[Mishap] = []
        self._strobes = "strobe" in config["controller"]
        self._losing: set[Twin] = set()
        self._failing_until = 0  # the transfer
        self._picture, self._moving = bytes(self.referee.channels), False
        self._script, self._due_s, self._frame_due_s = self._run(steps), 0.0, 0.0

    def tick(self) -> None:
        now_s = self.referee.now_s
        if now_s >= self._due_s:
            self._due_s = now_s + next(self._script)
        if now_s >= self._frame_due_s and (self._moving or not self._frame_s):
            self._frame_due_s = now_s + self._frame_s
            self._move_picture() if self._moving else self._show()
        self.check()

    @property
    def violations(self) -> list[str]:
        """Firmware cannot know at once that a loose wire has left an LP586x in standby."""
        return [each for each in self.circuit.violations if "written in standby" not in each]

    def check(self) -> None:
        for twin in self.circuit.twins if self._failing_until else self._losing:
            self.referee.doubt(twin)
        self._losing = {twin for twin in self._losing if twin.tamper}
        if self.circuit.transfers > self._failing_until:
            self._failing_until = 0
        self.referee.check()

    def _run(self, steps: int) -> Waits:
        self._draw()
        self._show()
        yield 0.6  # the soft start
        actions = [self._strike] * 4 + [self._dim, self._draw, self._switch] * 2
        actions += [self._mend, self._mend, self._heat, self._lose_write, self._fail_transfer]
        actions += [self._restrobe] * 3 * self._strobes
        slow_actions = [self._fade, self._make_noise] + [self._change_unheard] * 3
        while True:
            for _ in range(steps):
                self._moving = self._random.random() < 0.8
                if self._random.random() < 0.25:
                    yield from self._random.choice(slow_actions)()
                self._random.choice(actions)()
                yield self._random.choice(_PAUSES_S)
            yield from self._calm_down()
            yield _LULL_S
            yield from self._await_right_state()
            while self._lasting:
                self._mend()
            self._switch(True)
            self._heat((25, "ok"))
            yield from self._await_right_state()
            self.rounds += 1

    def _calm_down(self) -> Waits:
        self._moving = True
        if self._random.random() < 0.5:  # or a lone chip would spend most lulls switched off
            self._mend()
        yield 0.05
        self._moving = False
        for twin in self.circuit.twins:
            twin.tamper = None
        self.circuit.forget_failures()
        self._failing_until = 0
        # A lost sensor's share depends on the moment at which it was lost.
        if self._ntc.sensor != "ok" or self._random.random() < 0.2:
            self._heat((110, "ok"))

    def _await_right_state(self) -> Waits:
        judge, end_s = self.referee, self.referee.now_s + _REPAIR_S
        while True:
            self.status, self.wants_status = None, True
            while not self.status:
                yield 0
            self.wants_status = False
            faults = judge.fault_in_light(), judge.fault_in_status(self.status)
            if not any(faults) or judge.now_s > end_s:
                judge.settle(referee.LIT, faults[0])
                judge.settle(referee.STATUS, faults[1])
                return
            yield 0.25

    # The sender

    def _draw(self) -> None:
        """The light leaps from one part of the panel to another."""
        chance, count = self._random, len(self._picture)
        edge = chance.randrange(count + 1)
        parts = [chance.choices(chance.choice(_PALETTES), k=size) for size in (edge, count - edge)]
        self._picture = bytes(parts[0] + parts[1])

    def _move_picture(self) -> None:
        if self._random.random() < 0.05:
            self._draw()
        self._picture = self._picture[3:] + self._picture[:3]
        self._show()

    def _show(self) -> None:
        self.referee.show(self._picture)
        self._write(senders.tpm2(self._picture))

    def _dim(self, brightness: float | None = None) -> None:
        brightness = brightness or self._random.choice(_BRIGHTNESSES)
        self.referee.dim(brightness)
        self._write(control.packet({"set": {"brightness": brightness}}))

    def _restrobe(self) -> None:
        """Only to lengths whose light the peak current wins back in full."""
        self.injected["change of the strobe"] += 1
        lit, start = self._random.choice((0.34, 0.5, 0.8, 1)), self._random.choice((0, 0.1, 0.5))
        self._write(control.packet({"set": {"strobe": lit, "strobe_start": start}}))

    def _fade(self) -> Waits:
        start, end = self._random.sample(_BRIGHTNESSES, 2)
        for step in range(1, 9):
            self._dim(round(start * (end / start) ** (step / 8), 4))
            yield 0.03

    def _make_noise(self) -> Waits:
        self.injected["burst of noise"] += 1
        frame, self._frame_due_s = senders.tpm2(self._picture), inf
        self.referee.show(None)
        self._write(self._random.choice([frame[: len(frame) // 2], self._random.randbytes(200)]))
        self._write(2 * frame)
        hung = any(mishap.kind == "hung bus" for mishap in self._lasting)
        yield 1 if hung else 0.2  # silence ends whatever the noise began
        self._frame_due_s = 0
        self._show()

    # The lines

    def _switch(self, on: bool | None = None) -> None:
        on = on or not self._enable.on or self._random.random() < 0.55
        self.injected["enable off"] += not on
        self._enable.set(on)
        self.referee.enable(on)

    def _heat(self, reading: tuple[int, str] | None = None) -> None:
        is_cool = (self._ntc.celsius, self._ntc.sensor) == (25, "ok")
        reading = reading or self._random.choice(_SENSORS + ((25, "ok"),) * (1 if is_cool else 5))
        self.injected["hot or lost NTC"] += reading != (25, "ok")
        self._ntc.set(*reading)
        self.referee.heat(*reading)

    # The hardware

    def _change_unheard(self) -> Waits:
        """The picture and the brightness change while a wire is loose."""
        self._strike()
        self._draw()
        self._show()
        self._dim()
        yield self._random.choice([0.015, 0.03, 0.4])
        self._mend()
        yield self._random.choice(_PAUSES_S)

    def _strike(self) -> None:
        twin = self._random.choice(self.circuit.twins)
        if any(twin in mishap.twins for mishap in self._lasting):
            self._mend()
            return
        mishap = self._mishaps.strike(twin, self._random, not self._lasting)
        self.injected[mishap.kind] += 1
        self._lasting.append(mishap)
        self.referee.begin(mishap)

    def _mend(self) -> None:
        if self._lasting:
            mishap = self._lasting.pop(self._random.randrange(len(self._lasting)))
            mishap.mend()
            self.referee.end(mishap)
            if self._moving and self._random.random() < 0.3:
                # Most writes are frames, so aim one loss at the set-up that follows.
                self._lose_write(mishap.twins[0], self._random.randrange(_SET_UP_WRITES))

    def _lose_write(self, twin: Twin | None = None, after_settings: int | None = None) -> None:
        twin = twin or self._random.choice(self.circuit.twins)
        self.injected["lost write"] += 1
        twin.lose_next_write(self._random.randrange(twin.devices), after_settings)
        if after_settings is None:
            self._losing.add(twin)

    def _fail_transfer(self) -> None:
        after = self._random.randrange(8)
        self.injected["bus error"] += 1
        self.circuit.fail_transfer(after)
        self._failing_until = max(self._failing_until, self.circuit.transfers + after + 1)
