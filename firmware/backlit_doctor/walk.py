"""Lights a chip's channels a few at a time, and asks it which are open or shorted."""

import time

from backlit.chips import LOST

if False:  # for the type checker
    from collections.abc import Iterable, Iterator

    from backlit_doctor.examiner import Examiner
    from backlit_doctor.protocols import Runs

BUDGET_MA = 100  # the mean of all that is lit at once
_STEPS = 12  # a walk that only the chip watches
_EYE_STEPS = 200
_EYE_WALK_MS = 20_000
_KINDS = ("open", "short")
_LISTED_AT_ONCE = 100


def _groups(channels: "Iterable[int]", size: int) -> "Iterator[list[int]]":
    """Made as they are needed: a long chain's channels would not fit the heap as one list."""
    group = []
    for channel in channels:
        group.append(channel)
        if len(group) == size:
            yield group
            group = []
    if group:
        yield group


def _channels(runs: "Runs") -> "Iterator[int]":
    for first, end in runs:
        yield from range(first, end)


def flash(examiner: "Examiner", group: "list[int]", lit_ms: int) -> None:
    chip = examiner.chip
    for duty, hold_ms in ((examiner.duty, lit_ms), (0, 0)):
        for channel in group:
            chip[channel] = duty
        chip.show()
        time.sleep_ms(examiner.latch_ms + hold_ms)


def _sweep(
    examiner: "Examiner", groups: "Iterable[list[int]]", lit_ms: int, states: bytearray
) -> bool:
    """Enter each channel's fault in `states`. False if the chip itself has one."""
    for group in groups:
        flash(examiner, group, lit_ms)
        for channel in group:
            states[channel] = 0
        if not examiner.dwell_ms:
            continue
        # A chip that has lost its power flags nothing, which must not pass for health.
        faults = [("reset", None)] if examiner.chip.poll() & LOST else examiner.chip.faults()
        for kind, faulty in faults:
            if faulty is None:
                detail = "%s, with channel %d lit" % (kind.replace("_", " "), group[0])
                advice = "Check its supply, its cooling and the parts around it."
                return examiner.check("under load", False, detail, advice)
            if faulty in group:
                states[faulty] = 1 + _KINDS.index(kind)
        if faults:
            examiner.chip.clear_faults()
    return True


def _having(states: bytearray, kind: str) -> "Iterator[int]":
    state = 1 + _KINDS.index(kind)
    return (channel for channel in range(len(states)) if states[channel] == state)


def walk(examiner: "Examiner", runs: "Runs", max_ma: "float | None") -> None:
    count = sum([end - first for first, end in runs])
    most = int(min(BUDGET_MA, BUDGET_MA if max_ma is None else max_ma) / examiner.mean_ma)
    if not count or not most:
        too_much = "one channel needs %.2g mA, which is above max_ma" % examiner.mean_ma
        examiner.cannot_check("LEDs", too_much if count else "the panel uses none of its channels")
        return
    by_eye = examiner.blind_spot
    size = min(most, 1 + (count - 1) // (_EYE_STEPS if by_eye else _STEPS))
    steps = 1 + (count - 1) // size
    lit_ms = examiner.dwell_ms
    if by_eye:
        lit_ms = max(lit_ms, 1500 if steps == 1 else min(250, max(100, _EYE_WALK_MS // steps)))
    what = "%d of %d channels at a time" % (size, count) if count > 1 else "its one channel"
    how = "%s, at %.4g mA and %d %% duty, for about %d s" % (
        what, examiner.walk_ma, (examiner.duty * 100 + 32767) // 65535,
        1 + steps * (lit_ms + 2 * examiner.latch_ms) // 1000,
    )  # fmt: skip
    examiner.tell({"note": ("watch the LEDs: " if by_eye else "lighting ") + how})

    examiner.start()
    states = bytearray(len(examiner.chip))
    whole = _sweep(examiner, _groups(_channels(runs), size), lit_ms, states)
    if whole and b"\1" in states and b"\2" in states and examiner.recover():
        whole = _sweep(examiner, _groups(_having(states, "short"), size), lit_ms, states)
    _report(examiner, states, count, whole)
    if whole:
        sound = (channel for channel in _channels(runs) if not states[channel])
        for group in _groups(sound, min(most, 18)):
            examiner.finish(group)
            break


def _report(examiner: "Examiner", states: bytearray, count: int, whole: bool) -> None:
    """The host knows where each LED is, and so words the findings about them."""
    for kind in _KINDS:
        if bytes((1 + _KINDS.index(kind),)) in states:
            for channels in _groups(_having(states, kind), _LISTED_AT_ONCE):
                examiner.tell({"fault": kind, "channels": channels})
    if examiner.blind_spot:
        advice = "Every LED should have lit. One that stayed dark is open or shorted."
        examiner.cannot_check("LEDs", examiner.blind_spot, advice)
    examiner.tell(
        {
            "walked": count,
            "all_tested": whole and not examiner.blind_spot,
            "short_advice": examiner.short_advice,
        }
    )
