"""VCD, the value change dump. A tokenizer in Python would take minutes, so NumPy splits it."""

import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from backlit_tools.captures.changes import Changes
from backlit_tools.captures.formats.text import Text, sample_ns
from backlit_tools.errors import BadInput

_UNITS_NS = {"s": 1e9, "ms": 1e6, "us": 1e3, "µs": 1e3, "ns": 1, "ps": 1e-3, "fs": 1e-6}
_MOST_DIGITS = 18
# Comments, keywords, and the values that a space parts from their wire's code.
_WORDY = re.compile(
    rb"(?<!\S)(?:\$comment\b.*?(?:\$end|\Z)|\$\w+|[bB]\S*(\S)\s+(\S+)|[rRsS]\S+\s+\S+)", re.DOTALL
)


def _among(letters: bytes) -> np.ndarray:
    return np.isin(np.arange(256), list(letters))


_IS_WORDY, _IS_KNOWN, _IS_HIGH = _among(b"$bBrRsS"), _among(b"01zZhHlL"), _among(b"1zZhH")
_IS_ALLOWED = _IS_KNOWN | _among(b"#xXuUwW-")


def is_dump(head: str) -> bool:
    return bool(re.search(r"\$(?:var|timescale|enddefinitions)\s", head))


class ValueChangeDump:
    def __init__(self, text: Text) -> None:
        self._text, self.size_bytes = text, text.size_bytes
        end = re.search(r"\$enddefinitions\s+\$end", text.head)
        if not end:
            raise BadInput("this VCD is cut short: it has no $enddefinitions")
        header, self._start = text.head[: end.start()], end.end()
        wires = re.findall(r"\$var\s+\w+\s+1\s+(\S+)\s+(.{1,200}?)\s+\$end", header)
        wires = list(dict.fromkeys(wires))  # one wire may be listed in several scopes
        self._codes, self.names = [code.encode() for code, _ in wires], [n for _, n in wires]
        scale = re.search(r"\$timescale\s+(\d{1,9}(?:\.\d+)?)\s*(\w+)", header)
        if not scale or scale[2].lower() not in _UNITS_NS or not float(scale[1]):
            raise BadInput("this VCD has no $timescale, such as 1 ns")
        if not wires:
            raise BadInput("this VCD has no wires of one bit")
        self._tick_ns = float(scale[1]) * _UNITS_NS[scale[2].lower()]
        stated = re.search(r"channels at (.*)", header)  # in sigrok's comment
        self.sample_ns = sample_ns(stated[1]) if stated else None

    def read(self, channels: Sequence[int], advance: Callable[[int], object]) -> Iterator[Changes]:
        tick: int | None = None
        last: list[int | None] = [None] * len(channels)
        for piece in self._text.pieces(self._start, advance):
            letters, starts, sizes = _words(piece)
            kinds = letters[starts]
            is_time = kinds == ord("#")
            ticks = _numbers(letters, starts[is_time] + 1, sizes[is_time] - 1)
            if (
                not piece.endswith(b"\n")
                and len(ticks) > 1
                and is_time[-1]
                and ticks[-1] < ticks[-2]
            ):
                ticks[-1] = ticks[-2]  # the file was cut in the middle of it
            ticks = np.concatenate([ticks[:1] if tick is None else [tick], ticks])
            if not len(ticks):
                ticks = np.zeros(1, np.int64)
            if len(back := np.flatnonzero(np.diff(ticks) < 0)):
                raise BadInput(f"its time runs backwards after #{ticks[back[0]]}")
            moments, is_value = np.cumsum(is_time), _IS_KNOWN[kinds]  # an x changes nothing
            levels = np.empty((len(channels), len(ticks)), np.uint8)
            for row, channel in enumerate(channels):
                code = self._codes[channel]
                own = np.flatnonzero(is_value & (sizes == 1 + len(code)))
                for place, letter in enumerate(code, 1):
                    own = own[letters[starts[own] + place] == letter]
                values = _IS_HIGH[kinds[own]]
                before = values[:1].any() if last[row] is None else last[row]
                so_far = np.cumsum(np.bincount(moments[own], minlength=len(ticks)))
                levels[row] = np.concatenate([np.array([before], bool), values])[so_far]
                last[row] = levels[row, -1]
            tick = ticks[-1]
            final = np.flatnonzero(np.append(np.diff(ticks) > 0, True))
            yield Changes(ticks[final] * float(self._tick_ns), levels.take(final, axis=1))


def _words(piece: bytes, plain: bool = False) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The letters, and each word's start and size. Every word is a time or one wire's value."""
    letters = np.frombuffer(b" " + piece + b" ", np.uint8)
    is_space = letters <= ord(" ")
    bounds = np.flatnonzero(is_space[1:] != is_space[:-1]) + 1
    starts, sizes = bounds[::2], bounds[1::2] - bounds[::2]
    if not plain and _IS_WORDY[letters[starts]].any():
        return _words(_WORDY.sub(rb"\1\2", piece), plain=True)
    if len(odd := np.flatnonzero(~_IS_ALLOWED[letters[starts]])):
        raise _refusal(letters, starts[odd[0]], sizes[odd[0]])
    return letters, starts, sizes


def _numbers(letters: np.ndarray, starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    numbers, is_odd = np.zeros(len(starts), np.int64), sizes > _MOST_DIGITS
    for place in range(min(sizes.max(initial=0), _MOST_DIGITS)):
        digits = letters.take(starts + sizes - 1 - place, mode="clip") - np.uint8(ord("0"))
        digits *= place < sizes
        is_odd |= digits > 9
        numbers += digits.astype(np.int64) * 10**place
    if is_odd.any():
        raise _refusal(letters, starts[is_odd][0] - 1, sizes[is_odd][0] + 1)
    return numbers


def _refusal(letters: np.ndarray, start: int, size: int) -> BadInput:
    word = letters[start : start + min(size, 40)].tobytes().decode(errors="replace")
    return BadInput(f"this VCD holds {word!r}, which is neither a time nor a value")
