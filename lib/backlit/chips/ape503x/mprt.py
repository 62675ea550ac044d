"""Strobes a lit chain: each device's MPRT window, and the current that makes up for it.

The current times the lit share never passes the chain's set current, so a Panel's `max_ma` and the
chip's mean rating hold without knowing of the strobe. The datasheets do not say whether MPRT's
registers act at once or at VSYNC. So the windows move in small steps, a frame or more apart, the
current allows for both the old and the new, and what a step lowers is read back first. A step
comes in pieces, each short enough to go between two frames. Their functions have few variables,
since more would go on the heap, which is slow.
"""

from struct import pack_into
from time import ticks_diff, ticks_us

from micropython import const

from backlit import bind
from backlit.chips.ape503x import registers as reg
from backlit.chips.ape503x.link import HEADER_BYTES, is_id

if False:  # for the type checker
    from collections.abc import Sequence
    from typing import Any

    from backlit.chips.ape503x.link import Chain
    from backlit.chips.ape503x.settings import Settings

FRAME = 1023  # in MPRT's counts
_BOTTOM = const(256)  # the place of the lowest band; the highest is at 0
_STEP = const(32)  # a step changes the light by one part in so many, at most
_READS_GDAC = const(1)
_READS_ACTIVE = const(2)
_READS_CTRL = const(4)
_LAID_AT_ONCE = const(3)  # devices, in one piece
_SHORTEST_PERIOD_US = const(4040)  # the oscillator's 240 Hz, and 3 %

# A step's pieces, in their order.
_PLAN = const(0)
_WEIGH = const(1)
_LAY_OUT = const(2)
_SEND_WINDOWS = const(3)
_SEND_CURRENT = const(4)
_CONFIRM = const(5)


def obstacle(settings: "Settings") -> "str | None":
    """The chip setting that keeps a chain from strobing."""
    if settings.registers[settings.part.CTRL] & reg.MPRT_EN:
        return "mprt"
    return "channel_ma" if settings.part.IDAC_CH in settings.blocks else None


def top_code(settings: "Settings") -> int:
    """The highest current that a window may have.

    Above the set one, the window has to read back, and the chip to go dark if VSYNC stops.
    """
    part, registers = settings.part, settings.registers
    if settings.top_ma > part.RATED_MA[0] and settings.reads:  # noqa: SIM102
        if registers[part.CTRL] & reg.VSYNC_DETECT:
            return int(settings.top_ma * 1023 / part.DAC_MA)
    return registers[part.GDAC]


def most_light(settings: "Settings", lit: int) -> float:
    """The share of its light that a chain keeps in a window of so many counts."""
    return min(1, top_code(settings) * lit / FRAME / settings.registers[settings.part.GDAC])


def takes_period(settings: "Settings", period_us: int) -> bool:
    """At other rates nothing says how long the chip makes a window."""
    if not settings.registers[settings.part.CTRL] & reg.CLK_SEL1:
        return period_us >= _SHORTEST_PERIOD_US
    for hz in settings.part.DPLL_HZ:  # noqa: SIM110 - a generator would allocate
        if -31_000 < period_us * hz - 1_000_000 < 31_000:
            return True
    return False


def _copy(settings: "Settings") -> "Settings":
    """`changed` would load the code that checks settings, for which a command leaves no stack."""
    copy = object.__new__(type(settings))
    for name, value in settings.__dict__.items():
        setattr(copy, name, value)
    copy.registers, copy.blocks = dict(settings.registers), dict(settings.blocks)
    return copy


class Shape:
    """In counts: the windows' length, and when the highest and the lowest band's open."""

    def __init__(self, lit: int = FRAME, first: int = 0, last: int = 0) -> None:
        self.lit, self.first, self.last = lit, first, last

    def take(self, other: "Shape") -> None:
        self.lit, self.first, self.last = other.lit, other.first, other.last

    def approach(self, goal: "Shape") -> int:
        """Take a step. Returns the longest stretch that a band's old and new windows cover."""
        way = self._way_to(goal)
        if not way:
            return self.lit
        lit = self._part_of(goal.lit - self.lit, way)
        first = self._part_of(goal.first - self.first, way)
        last = self._part_of(goal.last - self.last, way)
        return self._move(lit, first, last)

    def _way_to(self, goal: "Shape") -> int:
        """The farthest that the length, or either end of a window, has to go."""
        lit, first, last = goal.lit - self.lit, goal.first - self.first, goal.last - self.last
        way = max(abs(first + lit), abs(last + lit))
        way = max(way, abs(lit))
        return max(way, abs(first), abs(last))

    def _part_of(self, distance: int, way: int) -> int:
        step = self.lit // _STEP if self.lit > 2 * _STEP else 2
        if step >= way:
            return distance
        return distance * step // way if distance > 0 else -(-distance * step // way)

    def _move(self, lit: int, first: int, last: int) -> int:
        span = max(0, lit, first + lit, last + lit)
        span = self.lit + max(span, -first, -last)
        self.lit, self.first, self.last = self.lit + lit, self.first + first, self.last + last
        return min(FRAME, span + 1)  # the bands between the two are rounded


def shape_of(lit: float, start: float, sweep: float) -> Shape:
    """A window cannot pass the frame's end, so the sweep gives way, and then the start."""
    counts = int(lit * FRAME + 0.5)
    first, last = [min(FRAME - counts, int(at * FRAME + 0.5)) for at in (start, start + sweep)]
    return Shape(counts, first, last)


WHOLE_FRAME = Shape()


class Mprt:
    """Light is counted as GDAC's code times the counts for which it flows.

    Only the constructor and `aim` allocate.
    """

    def __init__(self, chip: "Any", depths: "Sequence[float]") -> None:
        """`depths` says where each device's band lies, from 0 at the top to 1."""
        self._chip, self._upkeep = chip, chip.upkeep
        self._chain: Chain = chip.chain
        self._part, self._places = chip.PART, [int(depth * _BOTTOM + 0.5) for depth in depths]
        self._windows = chip.chain.broadcast(chip.PART.MPRT_CTRL_1, 2)
        starts = [HEADER_BYTES + 4 * self._turn_of(device) for device in range(len(depths))]
        self._lots = [memoryview(self._windows)[at : at + 4] for at in starts]
        self.shape, self._next = Shape(), Shape()
        self._goal, self._share, self._may_strobe = WHOLE_FRAME, 1.0, False
        self._unread = 0  # devices that have yet to show the last step
        self._reads = 0  # the registers that they are asked for
        self._piece, self._laid, self._sent_us = _PLAN, 0, ticks_us()
        self._follow(chip.settings)
        self._upkeep.mprt = self
        self._upkeep.settings = self._in_force
        bind(chip.chain, "peek transfer")
        bind(self, "step is_at_rest refresh pause _send _is_up _confirm _has_step _enter")
        bind(self, "_put_current _lay_out_window")

    def in_force(self, settings: "Settings") -> "Settings":
        """What Upkeep is to write for the chip's settings, so that a restore keeps the strobe."""
        if settings is not self._settings:
            self._upkeep.darken_first = True
            self._follow(settings)
        return self._in_force

    def aim(self, goal: Shape, share: float) -> None:
        """`share` of the light is to be kept, strobing or not: at most `most_light`."""
        self._goal, self._share, self._rests = goal, share, False
        whole = self._settings.registers[self._part.GDAC] * FRAME
        self._goal_light = min(whole, int(whole * share) + 2)  # a board's floats are coarse

    def skip_fade(self) -> None:
        """Go straight to the light that was aimed at, before the first frame."""
        self._light = self._goal_light
        self.prepare_pause()
        self.pause()

    def light(self) -> float:
        """The share of the set current that flows on average."""
        return self._code * self._lit / FRAME / self._settings.registers[self._part.GDAC]

    def prepare_pause(self) -> None:
        """`pause` has to follow. It then takes only one transfer."""
        self.shape.take(WHOLE_FRAME)
        self._next.take(WHOLE_FRAME)
        self._span, self._rests = FRAME, False
        self._coming_code, self._piece = self._light // FRAME, _CONFIRM
        self._choose_reads()
        self._enter()
        size = 2 * (self._part.CTRL + 1 - self._part.GDAC)
        for device in range(len(self._lots)):
            at = HEADER_BYTES + size * device
            pack_into(">H", self._opening, at, self._code)
            pack_into(">H", self._opening, at + size - 2, self._upkeep.ctrl)

    def pause(self) -> None:
        """Light the whole frame, at the same mean. It may be called again, as one may be lost."""
        self._send(self._opening)
        self._sent_us = ticks_us()

    def is_gated(self) -> bool:
        """Whether MPRT is on, or will be at the next step."""
        return self._lit < FRAME or self.shape.lit < FRAME or self._next.lit < FRAME

    def is_at_rest(self, may_strobe: bool) -> bool:
        return self._rests and not self._piece and may_strobe == self._may_strobe

    def step(self, may_strobe: bool, period_us: int) -> bool:
        """Do the next piece of a step. True if another can follow at once."""
        piece = self._piece
        if piece == _CONFIRM:
            return self._confirm()
        if piece == _LAY_OUT:
            start = self._laid
            self._laid = min(start + _LAID_AT_ONCE, len(self._lots))
            self._lay_out_windows(start, self._laid)
            self._piece += self._laid == len(self._lots)
        elif piece == _SEND_WINDOWS:
            if 0 <= ticks_diff(ticks_us(), self._sent_us) < period_us:
                return False
            self._send(self._windows)
            self._send(self._windows)  # one may be lost
            self._choose_reads()
            self._piece = _SEND_CURRENT
        elif piece == _SEND_CURRENT:
            self._send_current()
        elif piece == _WEIGH:
            self._weigh()
        elif self._suits:
            self._may_strobe = may_strobe
            self._plan(self._goal if may_strobe else WHOLE_FRAME)
        return self._suits

    def refresh(self) -> None:
        """Write the windows again, since polls do not reach them."""
        if self._rests and not self._piece and self.shape.lit < FRAME:
            self._send(self._windows)

    def _follow(self, settings: "Settings") -> None:
        """Start from the whole frame."""
        part, self._settings, self._suits = self._part, settings, not obstacle(settings)
        self._in_force = own = _copy(settings)
        self._top, self._code = top_code(settings), settings.registers[part.GDAC]
        self._light, self._span, self._lit = self._code * FRAME, FRAME, FRAME
        self.shape.take(WHOLE_FRAME)
        self._next.take(WHOLE_FRAME)
        self.aim(self._goal, self._share)
        self._piece, self._unread = _PLAN, 0
        self._lay_out_windows(0, len(self._lots))
        if self._suits:
            del own.registers[part.MPRT_CTRL_1], own.registers[part.MPRT_CTRL_2]
            own.blocks[part.MPRT_CTRL_1] = self._lots  # type: ignore[assignment]
        self._make_opening()

    def _turn_of(self, device: int) -> int:
        """Among the devices' data in a message to all."""
        outputs = self._part.OUTPUTS
        return (self._chip.slot(device * outputs) - HEADER_BYTES) // (2 * outputs)

    def _make_opening(self) -> None:
        """One message from GDAC to CTRL: no device can get a whole frame without its current."""
        part, blocks = self._part, self._settings.blocks
        self._opening = self._chain.broadcast(part.GDAC, part.CTRL + 1 - part.GDAC)
        for register in (part.CUR_ON, part.FB_SEL, part.FB_ON):
            for device in range(len(self._lots) * (register in blocks)):
                lot = blocks[register][device % len(blocks[register])]
                word = self._turn_of(device) * (part.CTRL + 1 - part.GDAC) + register - part.GDAC
                at = HEADER_BYTES + 2 * word
                self._opening[at : at + len(lot)] = lot

    def _is_up(self) -> bool:
        """Otherwise it is dark, and will be given what is in force before it is lit."""
        return not (self._chip.off or self._chip.restarted)

    def _send(self, message: bytearray) -> None:
        try:
            if self._is_up():
                self._chain.transfer(message)
        except OSError:
            pass  # polls find a chain that is out of reach

    def _plan(self, goal: Shape) -> None:
        """The windows are worked out a step ahead, so that the current can make room for them."""
        self._span_before = self._span
        self.shape.take(self._next)
        self._span = self._next.approach(goal)
        self._piece, self._laid = _WEIGH, 0

    def _weigh(self) -> None:
        light = self._light
        span, step = max(self._span_before, self._span), light // _STEP + 1
        self._light = min(
            max(light - step, min(self._goal_light, light + step)), self._top * span
        )  # fmt: skip
        self._rests = self._light == light and self._has_arrived()
        self._coming_code, self._piece = self._light // span, _LAY_OUT

    def _send_current(self) -> None:
        """In one piece with `_enter`, since a poll between the two would find a wrong current."""
        ctrl, self._piece = self._upkeep.ctrl, _CONFIRM
        self._enter()
        try:
            if self._is_up():
                self._put_current(ctrl)
                self._put_current(ctrl)  # one may be lost
        except OSError:
            pass  # the step is still unread, and polls find a chain that is out of reach
        self._sent_us = ticks_us()

    def _put_current(self, old_ctrl: int) -> None:
        if old_ctrl != self._upkeep.ctrl:
            self._chain.put(self._part.CTRL, self._upkeep.ctrl)
        self._chain.put(self._part.GDAC, self._code)

    def _has_arrived(self) -> bool:
        shape, goal = self.shape, self._goal if self._may_strobe else WHOLE_FRAME
        has_length = self._span_before == self._span == shape.lit == goal.lit
        return has_length and shape.first == goal.first and shape.last == goal.last

    def _choose_reads(self) -> None:
        """What is raised and lost leaves a device dimmer, and the next step or a poll mends it."""
        reads = self._reads if self._unread else 0
        if self._coming_code < self._code or self._rests:
            reads |= _READS_GDAC
        if self.shape.lit < self._lit or self._rests:
            reads |= _READS_ACTIVE
        if (self.shape.lit < FRAME) != (self._lit < FRAME):
            reads |= _READS_CTRL
        self._reads = reads
        self._unread = len(self._lots) if reads and self._settings.reads else 0

    def _enter(self) -> None:
        """Polls and restores go by it from now on."""
        registers, ctrl = self._in_force.registers, self._part.CTRL
        if (self.shape.lit < FRAME) != (self._lit < FRAME):
            registers[ctrl] ^= reg.MPRT_EN
            self._upkeep.ctrl = self._upkeep.ctrl & ~reg.MPRT_EN | registers[ctrl] & reg.MPRT_EN
        self._lit = self.shape.lit
        registers[self._part.GDAC] = self._code = self._coming_code or 1
        self._chain.has_kept = False

    def _lay_out_windows(self, start: int, end: int) -> None:
        for device in range(start, end):
            self._lay_out_window(device, self.shape)

    def _lay_out_window(self, device: int, shape: Shape) -> None:
        sweep = (shape.last - shape.first) * self._places[device] + _BOTTOM // 2
        blank = shape.first + sweep // _BOTTOM
        if blank + shape.lit > FRAME:
            blank = FRAME - shape.lit
        pack_into(">HH", self._lots[device], 0, blank, shape.lit)

    def _confirm(self) -> bool:
        """One device."""
        if self._unread:
            try:
                if self._is_up() and not self._has_step(self._unread - 1):
                    self._doubt(self._unread - 1)
                    return False
            except OSError:
                return False
            self._unread -= 1
        if self._unread:
            return True
        self._piece = _PLAN
        return False

    def _has_step(self, device: int) -> bool:
        if self._reads & _READS_GDAC and self._chain.peek(self._part.GDAC, device) != self._code:
            return False
        if self._reads & _READS_ACTIVE and self._lit < FRAME:  # noqa: SIM102
            if self._chain.peek(self._part.MPRT_CTRL_2, device) != self._lit:
                return False
        return (
            not self._reads & _READS_CTRL
            or self._chain.peek(self._part.CTRL, device) == self._upkeep.ctrl
        )

    def _doubt(self, device: int) -> None:
        """The next poll fails, and the chain is then set up again or switched off.

        A silent device is left to the polls, which have to go on finding heat in the others.
        """
        if is_id(self._chain.peek(self._part.ASICID, device)):
            self._upkeep.doubted, self._chain.has_kept = True, False
