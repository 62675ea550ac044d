"""The .uf2 file that an RP2040's or RP2350's boot ROM takes: flash pages in blocks of 512 bytes."""

import struct
from collections.abc import Mapping
from dataclasses import dataclass

FLASH_ADDRESS = 0x10000000
SECTOR_BYTES = 4096
RP2040, RP2350_ARM, RP2350_RISCV = 0xE48BFF56, 0xE48BFF59, 0xE48BFF5A
MAX_BYTES = (32 << 20) + 512  # all the flash that either can address, and an absolute block

_ABSOLUTE = 0xE48BFF57
_FLASH_WINDOW_BYTES = 16 << 20
_PAGE_BYTES = 256
_BLOCK = struct.Struct("<8sIIIIII476s4s")
_START, _END = b"UF2\nWQ]\x9e", b"0o\xb1\n"
_NOT_FOR_FLASH, _HAS_FAMILY = 0x1, 0x2000


class OtherFamily(ValueError):
    """It is a .uf2, for another maker's microcontroller."""


@dataclass(frozen=True)
class Uf2:
    family: int
    sectors: Mapping[int, bytes]  # by their offsets in flash
    # A first block, counted apart, which works round erratum RP2350-E10. It holds no code.
    absolute_block: bytes = b""

    def flash(self) -> bytes:
        """From its start, erased where the file has nothing."""
        erased = b"\xff" * SECTOR_BYTES
        offsets = range(0, max(self.sectors) + 1, SECTOR_BYTES)
        return b"".join(self.sectors.get(offset, erased) for offset in offsets)

    def adding(self, offset: int, content: bytes) -> "Uf2":
        starts = range(0, len(content), SECTOR_BYTES)
        added = {offset + start: content[start : start + SECTOR_BYTES] for start in starts}
        return Uf2(self.family, {**self.sectors, **added}, self.absolute_block)

    def pack(self) -> bytes:
        """One count runs through all the blocks, since the ROM reboots when it has had that many.

        Sectors are whole: an RP2040 erases at every 16th block, whatever its address (RP2040-E14).
        """
        pages = [
            (FLASH_ADDRESS + offset + start, sector[start : start + _PAGE_BYTES])
            for offset, sector in sorted(self.sectors.items())
            for start in range(0, SECTOR_BYTES, _PAGE_BYTES)
        ]
        return self.absolute_block + b"".join(
            _BLOCK.pack(
                _START, _HAS_FAMILY, address, _PAGE_BYTES, number, len(pages), self.family, page,
                _END,
            )
            for number, (address, page) in enumerate(pages)
        )  # fmt: skip


def is_whole_sectors(address: int, size: int) -> bool:
    """Whether that is a stretch of flash which can be erased by itself."""
    edges = range(FLASH_ADDRESS, FLASH_ADDRESS + _FLASH_WINDOW_BYTES + 1, SECTOR_BYTES)
    return size > 0 and address in edges and address + size in edges


def unpack(content: bytes) -> Uf2:
    """Raises ValueError unless a boot ROM would take every block. The format has no checksum."""
    if not content or len(content) % _BLOCK.size:
        raise ValueError
    blocks = list(_BLOCK.iter_unpack(content))
    if any((block[0], block[-1]) != (_START, _END) for block in blocks):
        raise ValueError
    absolute_block = b""
    if blocks[0][6] == _ABSOLUTE and blocks[1:]:
        absolute_block, blocks = content[: _BLOCK.size], blocks[1:]
    family = blocks[0][6]
    if all(block[6] not in (RP2040, RP2350_ARM, RP2350_RISCV) for block in blocks):
        raise OtherFamily
    sectors: dict[int, bytearray] = {}
    for index, (_, flags, address, *layout, page, _) in enumerate(blocks):
        offset = address - FLASH_ADDRESS
        if (
            flags & (_HAS_FAMILY | _NOT_FOR_FLASH) != _HAS_FAMILY
            or layout != [_PAGE_BYTES, index, len(blocks), family]
            or offset not in range(0, _FLASH_WINDOW_BYTES, _PAGE_BYTES)
        ):
            raise ValueError
        start = offset % SECTOR_BYTES
        sector = sectors.setdefault(offset - start, bytearray(b"\xff" * SECTOR_BYTES))
        sector[start : start + _PAGE_BYTES] = page[:_PAGE_BYTES]
    if len({block[2] for block in blocks}) < len(blocks):
        raise ValueError
    return Uf2(family, {offset: bytes(data) for offset, data in sectors.items()}, absolute_block)
