"""Lights the channels that the PC asks for, at the walk's current, while a user looks at them."""

import time

from machine import Timer

from backlit_controller.dead_man import TIMERS
from backlit_doctor.run import Examination
from backlit_doctor.walk import BUDGET_MA

if False:  # for the type checker
    from backlit_controller.protocols import Section
    from backlit_doctor.examiner import Examiner
    from backlit_doctor.protocols import Emit

_lamps: "list[_Lamp]" = []  # the one that lasts from `begin` to `end`


def begin(config: "Section", patience_ms: int, emit: "Emit") -> None:
    """Runs the checks in the dark first. If they pass, it emits "ready". `end` has to follow."""
    _lamps[:] = [_Lamp(config, patience_ms, emit)]
    if _lamps[0].start():
        emit({"ready": True})


def show(channels: "list[int]", emit: "Emit") -> None:
    """`channels` count across all the chips. The rest go dark."""
    if not _lamps[0].show(channels):
        emit({"too_bright": True})


def end(_emit: "Emit") -> None:
    while _lamps:
        _lamps[0].end()
        _lamps.pop()


def _drawn_ma(examiner: "Examiner", duty: int) -> float:
    """At most, by one channel: a chip's few steps may round a low duty well up."""
    settings = examiner.chip.settings
    steps = max(-(-duty * settings.steps // 65535), settings.offset + 1)
    return examiner.mean_ma * 65535 / examiner.duty * steps / settings.steps


class _Lamp:
    def __init__(self, config: "Section", patience_ms: int, emit: "Emit") -> None:
        self._examination, self._patience_ms = Examination(config, emit), patience_ms
        self._examiners = self._examination.examiners
        max_ma = config["panel"].get("max_ma")
        self._budget_ma = BUDGET_MA if max_ma is None else min(BUDGET_MA, max_ma)
        self._timer = Timer(TIMERS.get(config["mcu"], -1))

    def start(self) -> bool:
        self._examination.in_the_dark()
        if not all(map(self._examination.may_light, self._examiners)):
            return False
        for examiner in self._examiners:
            examiner.start()
        return True

    def show(self, channels: "list[int]") -> bool:
        """False, and dark, if even the least duty would draw too much."""
        self._timer.deinit()
        self._go_dark()
        first, lots = 0, []
        for examiner in self._examiners:
            count = len(examiner.chip)
            lots.append((examiner, [at - first for at in channels if 0 <= at - first < count]))
            first += count
        # Only by halves, which keeps an AP4201's duty free of prohibited bits.
        for halvings in range(12):
            drawn = [len(own) * _drawn_ma(each, each.duty >> halvings) for each, own in lots]
            if sum(drawn) <= self._budget_ma:
                break
        else:
            return False
        # If the PC goes away, nothing else would switch them off.
        self._timer.init(mode=Timer.ONE_SHOT, period=self._patience_ms, callback=self._go_dark)
        for examiner, own in lots:
            chip = examiner.chip
            if own and examiner.reads and examiner.dwell_ms:
                chip.clear_faults()  # a supply that came on late has left channels switched off
            least = (chip.settings.offset + 1) * 65535 // chip.settings.steps
            for channel in own:
                chip[channel] = max(least, examiner.duty >> halvings)
        self._send()
        return True

    def end(self) -> None:
        self._timer.deinit()
        self._examination.end()

    def _go_dark(self, _timer: object = None) -> None:
        for examiner in self._examiners:
            examiner.chip.fill(0)
        self._send()

    def _send(self) -> None:
        for examiner in self._examiners:
            examiner.chip.show()
        time.sleep_ms(max([examiner.latch_ms for examiner in self._examiners]))
