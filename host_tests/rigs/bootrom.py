"""What an RP2040's or RP2350's boot ROM does with a .uf2 on its drive."""

import struct

FAMILIES = {"rp2040": {0xE48BFF56}, "rp2350": {0xE48BFF57, 0xE48BFF59, 0xE48BFF5A}}
FLASH_BYTES = {"rp2040": 2 << 20, "rp2350": 4 << 20}


def drag(content, mcu, old):
    """The flash when the board reboots, which it does after the stated count of blocks."""
    flash, transfer = bytearray(old), None
    for at in range(0, len(content), 512):
        *magic, flags, address, size, number, count, family = struct.unpack_from("<8I", content, at)
        magic += struct.unpack_from("<I", content, at + 508)
        if magic != [0x0A324655, 0x9E5D5157, 0x0AB16F30] or flags & 0x2001 != 0x2000:
            continue
        if size != 256 or family not in FAMILIES[mcu] or number >= count:
            continue
        if transfer != (count, family):
            transfer, seen, erased = (count, family), set(), set()
        if number in seen:
            continue
        seen.add(number)
        offset = (address - 0x10000000) % len(flash)  # a flash chip ignores the high bits
        sector = offset // 4096
        mark = number // 16 if mcu == "rp2040" else sector  # erratum RP2040-E14
        if mark not in erased:
            erased.add(mark)
            flash[sector * 4096 : sector * 4096 + 4096] = b"\xff" * 4096
        before, page = flash[offset : offset + 256], content[at + 32 : at + 288]
        flash[offset : offset + 256] = (int.from_bytes(before) & int.from_bytes(page)).to_bytes(256)
        if len(seen) == count:
            return bytes(flash)
    raise AssertionError("the board waits for more blocks, and never reboots")
