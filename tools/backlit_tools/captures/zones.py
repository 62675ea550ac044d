"""Proposes the `layout` of a video chip's transfers.

Each layout is tried, and the one that describes the transfers in the fewest bits wins: a header
that stays the same is cheap, and so are levels that resemble their neighbours and a check that
holds. What other layouts describe nearly as well, the capture has not settled.
"""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from backlit_tools.captures.bus import Transfer
from backlit_tools.errors import BadInput

_DEPTHS = ((8, "big"), (12, "big"), (16, "big"), (16, "little"), (10, "big"))
_CHECKS = {"xor": np.bitwise_xor, "sum": np.add}
_MOST_HEADER_BYTES = 32
_MOST_PICTURES = 48
_UNEXPLAINED_BITS = 14  # the price of a byte that changes, and is neither a level nor a check
_DOUBT_BITS = 12
_USUAL_FULL = 4095  # of 12 bits that are sent in two bytes
_GRADIENT = "a smooth ramp from grey at the top left to white at the bottom right"
_NEXT = {
    "bits": _GRADIENT,
    "order": _GRADIENT,
    "header": "a white picture and then a black one, in one capture",
    "full": "a white picture, with the backlight at its highest",
    "check": "a few different pictures, in one capture",
}


@dataclass
class _Guess:
    cost_bits: float
    header: int
    bits: int
    order: str
    check: str | None
    levels: np.ndarray


@dataclass
class Proposal:
    layout: dict[str, Any]
    unsettled: dict[str, str]  # by key: why
    show_next: list[str]
    transfers: int
    pictures: int
    length: int
    spare_bytes: int  # after the levels and the check


def propose(transfers: Iterable[Transfer], mode: int, columns: int, rows: int) -> Proposal:
    zones, lengths = columns * rows, Counter(len(t.mosi) for t in transfers if _is_whole(t))
    fitting = [length for length, _ in lengths.most_common() if length >= zones]
    if not fitting:
        raise BadInput(
            f"{zones} zones need at least {zones} bytes, and its longest whole transfer has "
            f"{max(lengths, default=0)}. Check --zones; a picture must be one transfer"
        )
    frames = _pictures(t.mosi for t in transfers if _is_whole(t) and len(t.mosi) == fitting[0])
    guesses = sorted(_guesses(frames, columns, rows), key=lambda guess: guess.cost_bits)
    best = guesses[0]
    near = [each for each in guesses if each.cost_bits < best.cost_bits + _DOUBT_BITS]
    pictures, top = len(np.unique(best.levels, axis=0)), int(best.levels.max())
    is_steady = _steady(frames)
    header = [f"{frames[-1, at]:02X}" if is_steady[at] else "??" for at in range(best.header)]
    layout = {"mode": mode, "header": " ".join(header), "bits": best.bits, "order": best.order}
    layout["full"] = _full(top, best.bits)
    if best.check:
        layout["check"] = best.check
    unsettled = {}
    for key, unit in (("bits", ""), ("order", ""), ("header", " bytes")):
        if len(values := sorted({getattr(each, key) for each in near})) > 1:
            unsettled[key] = f"{' or '.join(map(str, values[:6]))}{unit} would fit"
    if best.header and pictures == 1:
        unsettled.setdefault("header", "with one picture, some of its bytes may depend on that")
    is_white = top == layout["full"] == _USUAL_FULL and np.mean(best.levels == top) > 0.01
    if top < (1 << best.bits) - 1 and not is_white:
        unsettled["full"] = (
            f"the highest level here is {top}. If that is white at full backlight, give it as full"
        )
    spare = fitting[0] - best.header - (zones * best.bits + 7) // 8 - bool(best.check)
    if best.check and len({*frames[:, fitting[0] - spare - 1]}) < 3:
        unsettled["check"] = f"{best.check} fits, but may do so by chance"
    elif spare and not is_steady[-spare:].all():
        unsettled["check"] = (
            "bytes after the levels change, and are no xor or sum. They may be another kind "
            "of check, which is ignored, or more zones than --zones gives"
        )
    show_next = list(dict.fromkeys(_NEXT[key] for key in unsettled))
    return Proposal(layout, unsettled, show_next, lengths[fitting[0]], pictures, fitting[0], spare)


def _is_whole(transfer: Transfer) -> bool:
    return not transfer.cut and not transfer.odd_bits


def _pictures(transfers: Iterable[bytes]) -> np.ndarray:
    """Different ones, from all over the capture."""
    kept: dict[bytes, None] = {}
    every = 1
    for index, (data, _) in enumerate(itertools.groupby(transfers)):
        if index % every == 0:
            kept[data] = None
        if len(kept) > _MOST_PICTURES:
            kept, every = dict.fromkeys(list(kept)[::2]), 2 * every
    return np.array([np.frombuffer(data, np.uint8) for data in kept])


def _steady(frames: np.ndarray) -> np.ndarray:
    return (frames == frames[0]).all(axis=0)


def _guesses(frames: np.ndarray, columns: int, rows: int) -> Iterator[_Guess]:
    length, is_steady = frames.shape[1], _steady(frames)
    byte_bits = np.where(is_steady, 8, _UNEXPLAINED_BITS * len(frames))
    tail_bits = np.where(is_steady & (frames[0] == 0), 1, byte_bits)  # zeros are likely padding
    for bits, order in _DEPTHS:
        size = (columns * rows * bits + 7) // 8
        for header in range(min(_MOST_HEADER_BYTES, length - size) + 1):
            end = header + size
            levels = _levels(frames[:, header:end], bits, order, columns * rows)
            check = _check(frames, end)
            cost_bits = byte_bits[:header].sum() + tail_bits[end + bool(check) :].sum()
            cost_bits += _picture_bits(levels.reshape(-1, rows, columns))
            yield _Guess(float(cost_bits), header, bits, order, check, levels)


def _levels(data: np.ndarray, bits: int, order: str, count: int) -> np.ndarray:
    if bits % 8 == 0:
        kind = "u1" if bits == 8 else ">u2" if order == "big" else "<u2"
        return np.ascontiguousarray(data).view(kind).astype(np.int32)
    digits = np.unpackbits(data, axis=1)[:, : count * bits].reshape(len(data), count, bits)
    return digits @ (1 << np.arange(bits, dtype=np.int32)[::-1])


def _check(frames: np.ndarray, end: int) -> str | None:
    """The kind that the byte at `end` is. One transfer in ten may have been misread."""
    for name, fold in _CHECKS.items() if end < frames.shape[1] else ():
        holds = fold.reduce(frames[:, :end], axis=1, dtype=np.uint8) == frames[:, end]
        if holds.mean() >= 0.9 and frames[:, end].any():
            return name
    return None


def _picture_bits(levels: np.ndarray) -> float:
    """By how far each zone is from the plane through its neighbours; or outright, if less."""
    misses = np.diff(np.diff(levels, axis=2, prepend=0), axis=1, prepend=0)
    outright = np.log2(1.0 + levels.max())
    steps = 1.4 * np.log2(1.0 + abs(misses))
    return float(np.minimum(steps.sum(axis=(1, 2)), outright * levels[0].size).sum())


def _full(top: int, bits: int) -> int:
    """Too low a guess is too bright, and a dimmed white looks just like a shorter range."""
    if bits == 16 and 0.9 * _USUAL_FULL <= top <= _USUAL_FULL:
        return _USUAL_FULL
    return (1 << bits) - 1
