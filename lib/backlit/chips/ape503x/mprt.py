"""Strobes a lit chain: each device's MPRT window, and the current that makes up for it.

The current times the lit share never passes the chain's set current, so a Panel's `max_ma` and the
chip's mean rating hold without knowing of the strobe. The datasheets do not say whether MPRT's
registers act at once or at VSYNC. So the windows move in small steps, a frame or more apart, the
current allows for both the old and the new, and what a step lowers is read back first.
"""

from struct import pack_into

from micropython import const

from backlit import bind
from backlit.chips.ape503x import registers as reg
from backlit.chips.ape503x.link import HEADER_BYTES, is_id

if False:  # for the type checker
    from collections.abc import Sequence

    from backlit.chips.ape503x import APE503x
    from backlit.chips.ape503x.settings import Settings

FRAME = 1023  # in MPRT's counts
_BOTTOM = const(256)  # the place of the lowest band; the highest is at 0
_STEP = const(32)  # a step changes the light by one part in so many, at most
_READS_GDAC = const(1)
_READS_ACTIVE = const(2)
_READS_CTRL = const(4)
_DEVICES_AT_ONCE = const(16)  # that are read back in one turn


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
        lit, first, last = goal.lit - self.lit, goal.first - self.first, goal.last - self.last
        way = max(abs(lit), abs(first), abs(last), abs(first + lit), abs(last + lit))
        if not way:
            return self.lit
        step = min(way, max(2, self.lit // _STEP))
        lit, first, last = _part(lit, step, way), _part(first, step, way), _part(last, step, way)
        span = self.lit + max(0, lit, first + lit, last + lit, -first, -last)
        self.lit, self.first, self.last = self.lit + lit, self.first + first, self.last + last
        return min(FRAME, span + 1)  # the bands between the two are rounded


def _part(distance: int, step: int, way: int) -> int:
    return distance * step // way if distance > 0 else -(-distance * step // way)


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

    def __init__(self, chip: "APE503x", depths: "Sequence[float]") -> None:
        """`depths` says where each device's band lies, from 0 at the top to 1."""
        self._chip, self._chain, self._upkeep = chip, chip.chain, chip.upkeep
        self._part, self._places = chip.PART, [int(depth * _BOTTOM + 0.5) for depth in depths]
        self._windows = chip.chain.broadcast(chip.PART.MPRT_CTRL_1, 2)
        starts = [HEADER_BYTES + 4 * self._turn_of(device) for device in range(len(depths))]
        self._lots = [memoryview(self._windows)[at : at + 4] for at in starts]
        self.shape, self._next = Shape(), Shape()
        self._goal, self._share, self._may_strobe = WHOLE_FRAME, 1.0, False
        self._unread = 0  # devices that have yet to show the last step
        self._reads = 0  # the registers that they are asked for
        self._follow(chip.settings)
        self._upkeep.mprt = self
        self._upkeep.settings = self._in_force
        bind(chip.chain, "peek")
        bind(self, "step refresh pause _send _is_up _has_step")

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

    def shares(self) -> "list[float]":
        """Of a frame: the windows' length, the first one's start, and the sweep."""
        shape = self.shape
        return [counts / FRAME for counts in (shape.lit, shape.first, shape.last - shape.first)]

    def light(self) -> float:
        """The share of the set current that flows on average."""
        return self._code * self.shape.lit / FRAME / self._settings.registers[self._part.GDAC]

    def prepare_pause(self) -> None:
        """`pause` has to follow. It then takes only one transfer."""
        self.shape.take(WHOLE_FRAME)
        self._next.take(WHOLE_FRAME)
        self._span, self._rests = FRAME, False
        self._enter(self._light // FRAME)
        size = 2 * (self._part.CTRL + 1 - self._part.GDAC)
        for device in range(len(self._lots)):
            at = HEADER_BYTES + size * device
            pack_into(">H", self._opening, at, self._code)
            pack_into(">H", self._opening, at + size - 2, self._upkeep.ctrl)

    def pause(self) -> None:
        """Light the whole frame, at the same mean. It may be called again, as one may be lost."""
        self._send(self._opening)

    def is_gated(self) -> bool:
        """Whether MPRT is on, or will be at the next step."""
        return self.shape.lit < FRAME or self._next.lit < FRAME

    def step(self, may_strobe: bool) -> bool:
        """Call it no more than once a frame. False if there was nothing left to do."""
        if self._rests and not self._unread and may_strobe == self._may_strobe:
            return False
        try:
            if self._unread:
                self._confirm()
            elif self._suits:
                self._may_strobe = may_strobe
                self._move(self._goal if may_strobe else WHOLE_FRAME)
        except OSError:
            pass  # the step is still unread, and polls find a chain that is out of reach
        return True

    def refresh(self) -> None:
        """Write the windows again, since polls do not reach them. Call it only at rest."""
        if self.shape.lit < FRAME:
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
        self._lay_out_windows()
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

    def _move(self, goal: Shape) -> None:
        """The windows are worked out a step ahead, so that the current can make room for them."""
        before, shape = self._span, self.shape
        was_gated, light = shape.lit < FRAME, self._light
        shape.take(self._next)
        self._span = self._next.approach(goal)
        span = max(before, self._span)
        step = light // _STEP + 1
        self._light = min(
            max(light - step, min(self._goal_light, light + step)), self._top * span
        )  # fmt: skip
        self._rests = (
            before == self._span == goal.lit and self._light == light and self._is_at(goal)
        )
        self._enter(self._light // span)
        self._lay_out_windows()
        for _ in range(2 * self._is_up()):  # one may be lost
            self._chain.transfer(self._windows)
            if was_gated != (shape.lit < FRAME):
                self._chain.put(self._part.CTRL, self._upkeep.ctrl)
            self._chain.put(self._part.GDAC, self._code)
        self._confirm()

    def _is_at(self, goal: Shape) -> bool:
        shape = self.shape
        return shape.lit == goal.lit and shape.first == goal.first and shape.last == goal.last

    def _enter(self, code: int) -> None:
        """Polls and restores go by it from now on."""
        registers, part, upkeep = self._in_force.registers, self._part, self._upkeep
        gate = reg.MPRT_EN * (self.shape.lit < FRAME)
        if not self._unread:
            self._reads = 0
        # What is raised and lost leaves a device dimmer, and the next step or a poll mends that.
        if code < self._code or self._rests:
            self._reads |= _READS_GDAC
        if self.shape.lit < self._lit or self._rests:
            self._reads |= _READS_ACTIVE
        if gate != upkeep.ctrl & reg.MPRT_EN:
            self._reads |= _READS_CTRL
        self._lit = self.shape.lit
        registers[part.GDAC] = self._code = max(1, code)
        registers[part.CTRL] = registers[part.CTRL] & ~reg.MPRT_EN | gate
        upkeep.ctrl = upkeep.ctrl & ~reg.MPRT_EN | gate
        self._chain.has_kept = False
        self._unread = len(self._lots) if self._reads and self._settings.reads else 0

    def _lay_out_windows(self) -> None:
        lit, first = self.shape.lit, self.shape.first
        sweep = self.shape.last - first
        for device in range(len(self._lots)):
            blank = first + (sweep * self._places[device] + _BOTTOM // 2) // _BOTTOM
            pack_into(
                ">HH", self._lots[device], 0, blank if blank + lit < FRAME else FRAME - lit, lit
            )

    def _confirm(self) -> None:
        for _ in range(min(self._unread, _DEVICES_AT_ONCE)):
            device = self._unread - 1
            if self._is_up() and not self._has_step(device):
                self._doubt(device)
                return
            self._unread = device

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
