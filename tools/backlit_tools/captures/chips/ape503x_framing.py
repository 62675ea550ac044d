"""Reads the APE503x's messages, and finds the framing that a capture of them fits."""

import itertools
import struct
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from backlit_tools.captures.bus import Transfer

SAME_TO_ALL, EACH_ITS_OWN = 0x00, 0x7F
IDS = (0x535, 0x539)
_SURVEYED = 3000  # transfers
_TELLING_BITS = 3  # a word with fewer ones or zeros may be found anywhere


class Message(NamedTuple):
    target: int
    words_each: int
    reads: bool
    address: int
    words: tuple[int, ...]  # all that follow the header
    odd_bytes: int

    def lots(self, devices: int, farthest_first: bool) -> dict[int | None, tuple[int, ...]]:
        """A write's data by device, where None is all."""
        count = self.words_each
        if self.target != EACH_ITS_OWN:
            return {self.target - 1 if self.target else None: self.words[:count]}
        order = range(devices)[::-1] if farthest_first else range(devices)
        return {each: self.words[at * count : (at + 1) * count] for at, each in enumerate(order)}


def parse(mosi: bytes) -> Message | None:
    if len(mosi) < 4 or not mosi[0] & 0x80 or not mosi[1]:
        return None
    words = struct.unpack_from(f">{len(mosi) // 2}H", mosi)
    reads = bool(mosi[2] & 0x80)
    return Message(mosi[0] & 0x7F, mosi[1], reads, words[1] & 0xFFF, words[2:], len(mosi) % 2)


def answer(miso: bytes, bit: int, count: int) -> tuple[int, ...]:
    """The words from that bit on, as many as were clocked."""
    count = max(0, min(count, (8 * len(miso) - bit) // 16))
    number = int.from_bytes(miso) >> max(0, 8 * len(miso) - bit - 16 * count)
    return struct.unpack(f">{count}H", (number % (1 << 16 * count)).to_bytes(2 * count))


@dataclass
class Framing:
    """None is what the capture does not show."""

    padding: int | None = None
    devices: int | None = None  # by the length of a write that has a lot for each
    read_bit: int | None = None
    farthest_first: bool | None = None
    paddings: list[int] = field(default_factory=list)  # all that occur
    has_half_words: bool = False  # most writes end in one
    read_bits: dict[int, int] = field(default_factory=dict)  # by device


def find(
    transfers: Iterable[Transfer], devices: int, id_address: int, guesses: dict[int, int]
) -> Framing:
    """`guesses` are what registers may hold, if the capture does not show them being written."""
    pairs = [
        (message, each.miso)
        for each in itertools.islice(transfers, _SURVEYED)
        if (message := parse(each.mosi))
    ]
    framing = _lengths([message for message, _ in pairs if not message.reads], devices)
    votes: dict[int, Counter[int]] = defaultdict(Counter)
    for message, miso, held in _reads(pairs, devices, False, guesses):
        votes[message.target - 1].update(_places(message, miso, held, id_address))
    framing.read_bits = {device: _commonest(found) for device, found in votes.items() if found}
    if framing.read_bits:
        framing.read_bit = bit = _commonest(sum(votes.values(), Counter()))
        near, far = (
            sum(
                held.get(address) == word
                for message, miso, held in _reads(pairs, devices, order, {})
                for address, word in enumerate(
                    answer(miso, bit, message.words_each), message.address
                )
            )
            for order in (False, True)
        )
        framing.farthest_first = None if near == far else far > near
    return framing


def _commonest(counts: Counter[int]) -> int:
    return counts.most_common(1)[0][0]


def _lengths(writes: list[Message], devices: int) -> Framing:
    plain = Counter(len(m.words) - m.words_each for m in writes if m.target != EACH_ITS_OWN)
    spread = Counter((m.words_each, len(m.words)) for m in writes if m.target == EACH_ITS_OWN)
    paddings, framing = +Counter({k: n for k, n in plain.items() if k >= 0}), Framing()
    framing.has_half_words = 2 * sum(m.odd_bytes for m in writes) > len(writes)
    if spread:
        count, words = max(spread, key=lambda pair: (pair[0], spread[pair]))
        data = words - _commonest(paddings) if paddings else -1
        if data > 0 and not data % count:
            framing.devices = data // count
        elif not 0 <= words - count * devices < max(count, 2 * devices + 1):
            framing.devices = words // count or None
        for (count, words), times in spread.items():
            if (padding := words - count * (framing.devices or devices)) >= 0:
                paddings[padding] += times
    if paddings:
        framing.padding, framing.paddings = _commonest(paddings), sorted(paddings)
    return framing


def _reads(
    pairs: list[tuple[Message, bytes | None]], devices: int, order: bool, guesses: dict[int, int]
) -> Iterator[tuple[Message, bytes, dict[int, int]]]:
    """Each read, with what its device should then hold."""
    held = [dict(guesses) for _ in range(devices)]
    for message, miso in pairs:
        if not message.reads:
            for device, words in message.lots(devices, order).items():
                for each in held if device is None else held[device : device + 1]:
                    each.update(enumerate(words, message.address))
        elif miso and 0 < message.target <= devices:
            yield message, miso, held[message.target - 1]


def _places(message: Message, miso: bytes, held: dict[int, int], id_address: int) -> Iterator[int]:
    """Each bit at which the answer could start, once for each known word that is found."""
    bits = f"{int.from_bytes(miso):0{8 * len(miso)}b}"
    for index in range(message.words_each):
        word = held.get(message.address + index, 0)
        if message.address + index == id_address:
            patterns = [f"{each:012b}" for each in IDS]
        else:
            patterns = [f"{word:016b}"] * (_TELLING_BITS <= word.bit_count() <= 16 - _TELLING_BITS)
        for pattern in patterns:
            at = bits.find(pattern, 32 + 16 * index)
            while at >= 0:
                yield at - 16 * index
                at = bits.find(pattern, at + 1)
