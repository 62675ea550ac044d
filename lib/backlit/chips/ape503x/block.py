"""A run of per-channel registers, and its way to the devices. Imported on first use."""

import struct

from backlit.chips.ape503x.link import HEADER_BYTES, SAME_TO_ALL

if False:  # for the type checker
    from backlit.chips.ape503x.link import Chain


def write_words(chain: "Chain", register: int, data: bytes, device: "int | None" = None) -> None:
    """To one device, or to all."""
    address = SAME_TO_ALL if device is None else device + 1
    message = chain.message(address, register, len(data) // 2, len(data) // 2)
    message[HEADER_BYTES : HEADER_BYTES + len(data)] = data
    chain.transfer(message)


class Block:
    def __init__(self, register: int, words: "list[int]", each: int) -> None:
        """`words` has `each` for every device in turn, or one such lot that all share."""
        self._register, self._each = register, each
        self._lots = [
            struct.pack(">%dH" % each, *words[at : at + each]) for at in range(0, len(words), each)
        ]

    def write(self, chain: "Chain", device: "int | None") -> None:
        """To one device, or to all."""
        if device is not None or len(self._lots) == 1:
            write_words(chain, self._register, self._lots[(device or 0) % len(self._lots)], device)
        else:
            for each, data in enumerate(self._lots):
                write_words(chain, self._register, data, each)

    def word(self, device: int, index: int) -> int:
        data = self._lots[device % len(self._lots)]
        return data[2 * index] << 8 | data[2 * index + 1]

    def was_polled(self, chain: "Chain", device: int, only: "int | None" = None) -> bool:
        """Whether the last poll found every word in this device, or `only` one of them."""
        for at in range(only or 0, self._each if only is None else only + 1):
            if chain.polled(self._register + at) != self.word(device, at):
                return False
        return True
