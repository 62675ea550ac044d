"""Strobes a lit chain: each device's MPRT window, and the current that makes up for it.

The current times the lit share never passes the chain's set current, so a Panel's `max_ma` and the
chip's mean rating hold without knowing of the strobe. The datasheets do not say whether MPRT's
registers act at once or at VSYNC. So the windows move in small steps, a frame or more apart, the
current allows for both the old and the new, and no step is taken until the last has read back.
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
BOTTOM = 256  # the place of the lowest band; the highest is at 0
_STEP = const(24)  # a step changes the light by one part in so many, at most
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


WHOLE_FRAME = Shape()


class Mprt:
    """Light is counted as GDAC's code times the counts for which it flows.

    Only the constructor and `aim` allocate.
    """

    def __init__(self, chip: "APE503x", places: "Sequence[int]") -> None:
        """`places` says where each device's band lies, from 0 to BOTTOM."""
        self._chip, self._chain, self._upkeep = chip, chip.chain, chip.upkeep
        self._part, self._places = chip.PART, places
        self._windows = chip.chain.broadcast(chip.PART.MPRT_CTRL_1, 2)
        starts = [HEADER_BYTES + 4 * self._turn_of(device) for device in range(len(places))]
        self._lots = [memoryview(self._windows)[at : at + 4] for at in starts]
        self.shape, self._next = Shape(), Shape()
        self._goal, self._share, self._may_strobe = WHOLE_FRAME, 1.0, False
        self._unread = self._watched = 0  # devices that have yet to show the last step; and a turn
        self._registers = 2 * len(places)
        self._follow(chip.settings)
        self._upkeep.mprt = self
        self._upkeep.settings = self._in_force
        bind(chip.chain, "peek")
        bind(self, "step watch pause _is_up _has")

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
        try:
            if self._is_up():
                self._chain.transfer(self._opening)
        except OSError:
            pass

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

    def watch(self) -> None:
        """Check one of MPRT's registers, which polls do not reach."""
        if self.shape.lit < FRAME and self._settings.reads and self._is_up():
            self._watched = (self._watched + 1) % self._registers
            try:
                if not self._has(self._watched >> 1, self._watched & 1):
                    self._doubt(self._watched >> 1)
            except OSError:
                pass

    def _follow(self, settings: "Settings") -> None:
        """Start from the whole frame."""
        part, self._settings, self._suits = self._part, settings, not obstacle(settings)
        self._in_force = own = settings.changed({})
        self._top, self._code = top_code(settings), settings.registers[part.GDAC]
        self._light, self._span = self._code * FRAME, FRAME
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
        self._reads_ctrl = bool(self._unread) or gate != upkeep.ctrl & reg.MPRT_EN
        registers[part.GDAC] = self._code = max(1, code)
        registers[part.CTRL] = registers[part.CTRL] & ~reg.MPRT_EN | gate
        upkeep.ctrl = upkeep.ctrl & ~reg.MPRT_EN | gate
        self._chain.has_kept = False
        self._unread = len(self._lots) * self._settings.reads

    def _lay_out_windows(self) -> None:
        lit, first = self.shape.lit, self.shape.first
        sweep = self.shape.last - first
        for device in range(len(self._lots)):
            blank = first + (sweep * self._places[device] + BOTTOM // 2) // BOTTOM
            pack_into(">HH", self._lots[device], 0, min(blank, FRAME - lit), lit)

    def _confirm(self) -> None:
        part, chain = self._part, self._chain
        for _ in range(min(self._unread, _DEVICES_AT_ONCE)):
            device = self._unread - 1
            if self._is_up() and not (
                chain.peek(part.GDAC, device) == self._code
                and (self.shape.lit == FRAME or self._has(device, 1))
                and (not self._reads_ctrl or chain.peek(part.CTRL, device) == self._upkeep.ctrl)
            ):
                self._doubt(device)
                return
            self._unread = device

    def _has(self, device: int, index: int) -> bool:
        word = self._chain.peek(self._part.MPRT_CTRL_1 + index, device)
        return word == self._lots[device][2 * index] << 8 | self._lots[device][2 * index + 1]

    def _doubt(self, device: int) -> None:
        """The next poll fails, and the chain is then set up again or switched off.

        A silent device is left to the polls, which have to go on finding heat in the others.
        """
        if is_id(self._chain.peek(self._part.ASICID, device)):
            self._upkeep.doubted, self._chain.has_kept = True, False
