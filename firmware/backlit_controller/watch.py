"""Keeps each chip either sound or dark: polls it, sets it up again, and works its `en` pin."""

from time import ticks_diff, ticks_ms

from machine import Pin
from micropython import const

from backlit import bind
from backlit.chips import FAULT, LOST
from backlit_controller.status import COUNTER_MASK

if False:  # for the type checker
    from collections.abc import Sequence

    from backlit.chips.contract import Driver
    from backlit.panel.packer import Packer
    from backlit.protocols import Ticks
    from backlit_controller.protocols import Section
    from backlit_controller.status import Status

_LEAST_PAUSE_MS = const(20)
_RETRY_MS = const(500)
_MOST_DOUBLINGS = const(3)  # of that, for a chip that fails again as soon as it is lit
_BLIND_RESTORE_MS = const(5000)
_MOST_RELAPSES = const(3)  # losses in a row, until a chip is no longer just set up again
_STEADY_POLLS = const(8)  # beyond a round of its devices, until losses are not in a row
_TRIAL_POLLS = const(3)

# How a chip stands.
_SOUND = const(0)
_ON_TRIAL = const(1)  # it answers, and is kept dark until polls have found nothing wrong
_DOUBTED = const(2)  # a poll has failed, which may be one bus error
_RESTING = const(3)  # it is sound, but has been switched off or darkened
_DOWN = const(4)

# How an `en` pin stands.
_HIGH = const(0)
_LOW = const(1)
_RISING = const(2)  # the chips may not be addressed yet


class Watch:
    """Stands before one chip, so that its failure neither holds up the others nor leaves it lit."""

    def __init__(
        self, chip: "Driver", entry: "Section", status: "Status", packer: "Packer"
    ) -> None:
        from backlit_controller.boardfile import parts  # here, so that it can be unloaded

        self.chip = chip
        self._status, self._packer = status, packer
        self.flags = 0  # what the polls of this round of the chain, and of the last, have found
        self.lost_device: int | None = None
        self.switched_off = False  # for a failure
        self.failed = False  # to be set up, since its pin last rose
        self.missed_frame = False
        self._fault_level = parts.kind(entry).fault_level
        self._pin = Pin(entry["fault"]) if "fault" in entry else None
        if self._pin:
            self._pin.init(Pin.IN, None if self._fault_level else Pin.PULL_UP)  # type: ignore[arg-type]
        self.pin_active = False
        self.en_pin: EnPin | None = None
        self.stuck = None
        if not (chip.en or "pwm" in entry):
            from backlit_controller.stuck import StuckLight

            self.stuck = StuckLight(chip)
        self._state = _SOUND
        self._round_flags = self._round_polls = self._clean_polls = self._relapses = 0
        self._lost = self._muted = False
        self.wants_frame = False
        self.owes_dark_frame = False  # which is all that a muted chip is sent
        self._risen_ms: Ticks | None = None  # while a chip may still be starting
        self._pause(ticks_ms(), 0 if chip.settings.reads else _BLIND_RESTORE_MS)
        bind(chip, "send send_current repeat_current poll")
        bind(self, "send send_current repeat_current poll _ask _note _trust")
        if chip.burst:
            bind(chip.burst, "transfer")

    def send(self) -> None:
        try:
            if self._muted:
                self.missed_frame = False
                if not self.owes_dark_frame:
                    return
                self.owes_dark_frame = False
                self.chip.fill(0)
            self.chip.send()
            self.missed_frame = False
        except OSError:
            self._miss_frame()

    def _miss_frame(self) -> None:
        self.count_error()
        self.missed_frame = True
        if self._lost:
            self._muted = True  # a hung bus would hold up every frame
        elif self.stuck:
            self.stuck.note()

    def send_current(self, again: bool) -> None:
        if self._muted and self._state == _DOWN:  # it gets its current when it is set up again
            return
        try:
            self.chip.send_current(again)
        except OSError:
            self.count_error()

    def repeat_current(self) -> None:
        try:
            self.chip.repeat_current()
        except OSError:
            self.count_error()

    def poll(self, now_ms: "Ticks") -> bool:
        """Whether the chip is to be set up again now."""
        if self._pin is not None:
            self.pin_active = self._pin() == self._fault_level
        if self._state > _ON_TRIAL:
            if self._lost and not self._muted:  # devices that still take frames can overheat
                self.flags |= self._ask()
            return self.is_due(now_ms)
        if not self.chip.settings.reads:  # it may have lost its registers at any time
            return self.missed_frame or self.is_due(now_ms)
        found = self._ask()
        if self.chip.off:  # by the enable line, meanwhile
            return False
        self._note(found)
        if found & LOST:
            return self._doubt(now_ms)
        if self._state or self._relapses or (found and self.chip.settings.latches_off):
            self._trust(found)
        return False

    def _ask(self) -> int:
        """Apart from `poll`, whose variables a `try` would put on the heap."""
        try:
            return self.chip.poll()
        except OSError:
            self.count_error()
            return LOST

    def _note(self, found: int) -> None:
        self._round_flags |= found
        self.flags |= found
        self._round_polls += 1
        if self.stuck is not None and not self._lost:
            self.stuck.note()
        if self._round_polls == self.chip.settings.devices:
            if self.stuck and not (self._lost or self._round_flags & LOST):
                self.stuck.end_round()
            self.flags = self._round_flags | LOST * self._lost
            self._round_flags = self._round_polls = 0

    def _doubt(self, now_ms: "Ticks") -> bool:
        self._clean_polls = 0
        self._relapses = min(self._relapses + 1, _MOST_RELAPSES + _MOST_DOUBLINGS)
        if self._state == _ON_TRIAL or self._relapses >= _MOST_RELAPSES:
            self.give_up(now_ms)
            return False
        self._state, self.failed = _DOUBTED, False
        self._pause(now_ms, 0)
        return True

    def _trust(self, found: int) -> None:
        settings = self.chip.settings
        if found & FAULT and settings.latches_off:  # it has shut itself down
            self._clean_polls = 0
            if not self._state:
                self._state = _ON_TRIAL
                self._set_aside((0, 0), True)
            return
        self._clean_polls = min(self._clean_polls + 1, settings.devices + _STEADY_POLLS)
        if self._state:
            self.wants_frame = self._muted
            if self._clean_polls >= _TRIAL_POLLS:
                self._take_back()
        elif self._clean_polls == settings.devices + _STEADY_POLLS:
            self._relapses = 0

    def restore(self, now_ms: "Ticks") -> None:
        try:
            if self._muted:  # its pixels were packed without regard to `max_ma`
                self.chip.fill(0)
                if self.stuck:  # its frame may be one for a low current, which the next one raises
                    self.chip.current_share = 0
            self.chip.restore()
        except OSError:
            self._fail(now_ms)
            return
        if self.chip.off:  # by the enable line, meanwhile
            return
        self._risen_ms, self.failed = None, False
        self._pause(now_ms, _BLIND_RESTORE_MS)
        if self._state == _DOUBTED:
            self._count_restore()
        self._state = _ON_TRIAL if self._muted or self._lost else _SOUND
        self.wants_frame = True
        if self._state and not self.chip.settings.reads:
            self._take_back()

    def _fail(self, now_ms: "Ticks") -> None:
        if self.chip.off:  # by the enable line, meanwhile
            return
        since_ms = _RETRY_MS if self._risen_ms is None else ticks_diff(now_ms, self._risen_ms)
        if self._state == _SOUND or (self._state == _RESTING and not self.en_pin):  # a bus error?
            self._state = _DOUBTED
            self._pause(now_ms, 0)
        elif self._risen_ms is not None and since_ms < self.chip.settings.start_ms[1]:
            self._pause(now_ms, since_ms)  # it may still be starting
        elif self._state == _DOUBTED and not self._pause_ms:
            self._pause(now_ms, _LEAST_PAUSE_MS)  # one more try
        else:
            self.lost_device = self.chip.lost_device
            self.give_up(now_ms)

    def give_up(self, now_ms: "Ticks") -> None:
        # One that has not been lit since its pin rose is dark, so its neighbours can keep the pin.
        may_be_lit = not (self._lost or self.chip.restarted)
        if may_be_lit:
            self.chip.switch_off()
        if self._relapses >= _MOST_RELAPSES:
            self._pause(now_ms, _RETRY_MS << self._relapses - _MOST_RELAPSES)
        else:
            self._pause(now_ms, _LEAST_PAUSE_MS if may_be_lit and self.en_pin else _RETRY_MS)
        self._state, self._risen_ms, self.failed = _DOWN, None, True
        self.flags |= LOST
        if not self._lost:
            self._lost, self.switched_off = True, bool(self.en_pin)
            # Devices that still take frames would add to those that are stuck.
            mute = self.stuck is None or self._packer.panel.max_ma is not None
            self._set_aside(self.stuck.drawn_ma() if self.stuck else (0, 0), mute)
        self.wants_frame = self._muted and not self.en_pin

    def _set_aside(self, drawn_ma: "tuple[float, float]", mute: bool) -> None:
        self._muted = self.wants_frame = mute
        self._packer.set_aside(self.chip, drawn_ma[0], drawn_ma[1])

    def _take_back(self) -> None:
        if self._muted:
            self.chip.fill(0)  # what it shows, from which a Handover goes on
        self._packer.set_aside(self.chip, None)
        if self._lost:
            self._count_restore()
        self._state, self.lost_device = _SOUND, None
        self._lost = self._muted = self.switched_off = False
        self._clean_polls, self.wants_frame = 0, True

    def _count_restore(self) -> None:
        self.flags &= ~LOST
        self._round_flags &= ~LOST
        self._status.restores = self._status.restores + 1 & COUNTER_MASK

    def count_error(self) -> None:
        if not self.chip.off:  # by the enable line, in the middle of a call
            self._status.bus_errors = self._status.bus_errors + 1 & COUNTER_MASK

    def is_resting(self) -> bool:
        return self._state == _RESTING or (self.chip.off and not self._lost)

    def is_due(self, now_ms: "Ticks") -> bool:
        # A negative time has wrapped round.
        return not 0 <= ticks_diff(now_ms, self._paused_ms) < self._pause_ms

    def _pause(self, now_ms: "Ticks", pause_ms: int) -> None:
        self._paused_ms, self._pause_ms = now_ms, pause_ms

    def relight(self) -> None:
        """After `darken`. A chip with an `en` pin comes back through its EnPin."""
        self.chip.allow_light()
        if self.en_pin:
            self.en_pin.note_fall()
        elif self._state <= _ON_TRIAL:
            self._state = _RESTING
            self._pause(ticks_ms(), 0)

    # For its EnPin

    def rest(self) -> None:
        self.chip.switch_off()
        self.pin_active = False
        if not self._lost:  # one failed poll would otherwise be listed for as long as it rests
            self.flags &= ~LOST
            self._round_flags &= ~LOST
        if self._state != _DOWN:
            self._state = _RESTING
            self._pause(ticks_ms(), _LEAST_PAUSE_MS)

    def resume(self, risen_ms: "Ticks") -> None:
        self.chip.off = self.failed = False
        self._risen_ms = risen_ms
        if self._relapses < _MOST_RELAPSES:
            self._pause_ms = 0


class EnPin:
    """Switches off the chips on one `en` pin, and on again, without ever waiting for them.

    A chip starts dark. So where several share the pin, one pulse darkens the one that is lost,
    and the pin then stays high for the others.
    """

    def __init__(self, watches: "Sequence[Watch]") -> None:
        self._watches, self._phase = watches, _HIGH
        self._blind = not all([watch.chip.settings.reads for watch in watches])
        self._start_ms = max([watch.chip.settings.start_ms[0] for watch in watches])
        self._was_lit, self.is_high = False, True  # the second: the chips can be addressed
        bind(self, "step _is_needed")

    def step(self, now_ms: "Ticks", dark: bool, forbidden: bool) -> None:
        """`dark`: no light is asked for. `forbidden`: by a line."""
        if self._phase == _HIGH:
            self._was_lit = self._was_lit or not dark
            # Nothing tells whether a chip that cannot be read has taken its dark frame.
            if (dark and self._blind and self._was_lit) or self._is_needed():
                self._lower(now_ms)
        elif self._stays_low(dark, forbidden):
            if self._phase == _RISING:
                self._lower(now_ms)
        elif self._phase == _LOW:
            self._rise_if_due(now_ms)
        elif ticks_diff(now_ms, self._since_ms) >= self._start_ms:
            self._resume()
        self.is_high = self._phase == _HIGH

    def note_fall(self) -> None:
        """The enable line has lowered the pin, perhaps between two steps."""
        if self._phase == _RISING:
            self._phase = _LOW

    def _resume(self) -> None:
        self._phase = _HIGH
        for watch in self._watches:
            watch.resume(self._since_ms)

    def _is_needed(self) -> bool:
        all_failed = True
        for watch in self._watches:
            if watch.chip.off:
                return True
            all_failed = all_failed and watch.failed
        return all_failed

    def _stays_low(self, dark: bool, forbidden: bool) -> bool:
        for watch in self._watches:
            if watch.chip.dark:
                return True
            if forbidden and (watch.switched_off or watch.chip.settings.latches_off):
                return True
        return self._blind and (forbidden or (dark and not self._start_ms))

    def _lower(self, now_ms: "Ticks") -> None:
        self._phase, self._since_ms, self._was_lit = _LOW, now_ms, False
        for watch in self._watches:
            watch.rest()

    def _rise_if_due(self, now_ms: "Ticks") -> None:
        for watch in self._watches:
            if watch.is_due(now_ms):
                self._phase, self._since_ms = _RISING, now_ms
                watch.chip.switch_on()
                return
