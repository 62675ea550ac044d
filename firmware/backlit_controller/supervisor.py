"""Sends frames, and between them watches the chips: one short read at a time."""

from time import ticks_diff, ticks_ms

from machine import Pin
from micropython import const

from backlit.bind import bind
from backlit.chips.chip import FAULT, HOT, LOST
from backlit_controller.boardfile import parts
from backlit_controller.en_pin import EnPin
from backlit_controller.light import FULL
from backlit_controller.status import COUNTER_MASK

if False:  # for the type checker
    from backlit.chips.contract import Driver
    from backlit.panel.packer import Packer
    from backlit.protocols import Sync, Ticks
    from backlit_controller.boardfile.board import Board
    from backlit_controller.light import Light
    from backlit_controller.protocols import Section
    from backlit_controller.status import Status

_SEND_TRIES = const(3)
_HUNG_MS = const(100)  # two time-outs
_LEAST_DERATING = const(64)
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


class Watch:
    """Stands before one chip, so that its failure neither holds up the others nor leaves it lit."""

    def __init__(
        self, chip: "Driver", entry: "Section", status: "Status", packer: "Packer"
    ) -> None:
        self.chip = chip
        self._status, self._packer = status, packer
        self.flags = 0  # what the polls of this round of the chain, and of the last, have found
        self.lost_device: int | None = None
        self.switched_off = False  # for a failure
        self.failed = False  # to be set up, since its pin last rose
        self.missed_frame = False
        self.kind = parts.kind(entry)
        self._pin = Pin(entry["fault"]) if "fault" in entry else None
        if self._pin:
            self._pin.init(Pin.IN, None if self.kind.fault_level else Pin.PULL_UP)  # type: ignore[arg-type]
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
        bind(chip, "send poll")
        bind(self, "send poll _ask _note")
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

    def poll(self, now_ms: "Ticks") -> bool:
        """Whether the chip is to be set up again now."""
        if self._pin:
            self.pin_active = self._pin() == self.kind.fault_level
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
        if self._state or self._relapses or found:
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
                self._set_aside(0, True)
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
        may_be_lit = not self._lost and self._state != _RESTING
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
            self._set_aside(self.stuck.most_ma() if self.stuck else 0, mute)
        self.wants_frame = self._muted and not self.en_pin

    def _set_aside(self, ma: float, mute: bool) -> None:
        self._muted = self.wants_frame = mute
        self._packer.set_aside(self.chip, ma)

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


class Supervisor:
    def __init__(
        self, board: "Board", vsync: "Sync | None", status: "Status", light: "Light"
    ) -> None:
        self._packer, self._vsync, self._light = board.panel.packer, vsync, light
        entries = board.config["chips"]
        self.watches = [Watch(*pair, status, self._packer) for pair in zip(board.chips, entries)]
        by_pin: dict[int, list[Watch]] = {}
        for watch, entry in zip(self.watches, entries):
            if watch.chip.en:
                by_pin.setdefault(entry.get("en", entry.get("enable")), []).append(watch)
        for watches in by_pin.values():
            en_pin = EnPin(watches)
            for watch in watches:
                watch.en_pin = en_pin
        self._stuck = [w.stuck for w in self.watches if w.stuck and w.chip.settings.reads]
        self._turn, self._next = 0, self.watches[0]
        self._missed_ms = ticks_ms()
        self.derating = FULL
        bind(self, "send poll _worth_retrying")

    def send(self) -> None:
        """Send the packed frame, and again after a bus error."""
        for attempt in range(_SEND_TRIES):
            self._packer.send_frame(self._vsync, self.watches)
            if not self._worth_retrying():
                break
            self._note_miss(attempt)
        # Polls see only some of the frames. That does for the status, but not for a shared limit.
        if self._stuck and self._packer.handover is not None:
            for stuck in self._stuck:
                stuck.note()

    def _worth_retrying(self) -> bool:
        for watch in self.watches:  # noqa: SIM110 - a generator would allocate
            if watch.missed_frame and not watch.flags & LOST:  # a dead chip would slow the others
                return True
        return False

    def _note_miss(self, attempt: int) -> None:
        """A hung bus cannot wait for polls, which its time-outs would hold up for seconds."""
        now_ms = ticks_ms()
        if not attempt:
            self._missed_ms = now_ms
        elif attempt == _SEND_TRIES - 1 and ticks_diff(now_ms, self._missed_ms) >= _HUNG_MS:
            for watch in self.watches:
                if watch.missed_frame and not watch.chip.off:
                    watch.give_up(now_ms)

    def take_next(self, now_ms: "Ticks") -> None:
        """Turn to the next chip, and work its `en` pin. At 480 Hz `poll` has no time for that."""
        self._turn = (self._turn + 1) % len(self.watches)
        self._next = watch = self.watches[self._turn]
        if watch.en_pin is not None:
            watch.en_pin.step(now_ms, not self._packer.brightness, not self._light.share)

    def poll(self, now_ms: "Ticks") -> None:
        """Look at the chip whose turn it is, and set it up again if that is due."""
        watch = self._next
        if watch.en_pin is not None and not watch.en_pin.is_high:
            return
        if watch.poll(now_ms):
            watch.restore(now_ms)
        if watch.wants_frame:
            watch.wants_frame, watch.owes_dark_frame = False, True
            self._light.changed = True

    def is_waking(self) -> bool:
        """Whether a sound chip has yet to come back from being switched off."""
        for watch in self.watches:  # noqa: SIM110 - a generator would allocate
            if watch.is_resting():
                return True
        return False

    def regulate(self) -> None:
        """Dim quickly while any chip is hot, and come back slowly. Call it every 20 ms or so."""
        for watch in self.watches:
            if watch.flags & HOT:
                self.derating = max(_LEAST_DERATING, self.derating - 3)
                return
        if self.derating < FULL:
            self.derating += 1
