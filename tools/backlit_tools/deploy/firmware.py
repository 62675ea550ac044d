"""A MicroPython .uf2 for an RP2040 or RP2350, and what it says about itself."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from backlit_tools.deploy import frozen, modules, uf2

_PROCESSORS = {
    uf2.RP2040: ("rp2040", "armv6m"),
    uf2.RP2350_ARM: ("rp2350", "armv6m"),
    uf2.RP2350_RISCV: ("rp2350", "rv32imc"),
}
# The Pico SDK's "binary info", which picotool reads too. An entry starts with its type and owner.
_INFO_MARKER = struct.pack("<I", 0x7188EBF2)
_FILE_SYSTEM = b"\x07\0MP"
_VERSION = b"\x06\0RP" + struct.pack("<I", 0x11A9BC3A)
_BOARD = b"\x06\0RP" + struct.pack("<I", 0xB63CFFBB)
_CODE_END = b"\x05\0RP" + struct.pack("<I", 0x68F465DE)
_FROZEN_MODULE = b"\x06\0MP" + struct.pack("<I", 0x4A99D719)
_RADIO_DRIVER = b"[CYW43]"
_BACKLIT_VERSION = re.compile(rb"backlit (\d+\.\d[\w.+-]*)\0")  # see lib/backlit/__init__.py


@dataclass(frozen=True)
class Image:
    file: uf2.Uf2
    code: bytes  # from the start of flash
    mcu: str  # as a board file names it
    arch: str  # as mpy-cross does
    files_offset: int
    files_bytes: int

    @property
    def has_radio(self) -> bool:
        return _RADIO_DRIVER in self.code

    @property
    def has_files(self) -> bool:
        return len(self.code) > self.files_offset

    @property
    def excess_bytes(self) -> int:
        """How far the program reaches into the file system. MicroPython's build does not check."""
        ends = (address - uf2.FLASH_ADDRESS for address, *_ in _entries(self.code, _CODE_END))
        return max(0, next(ends, 0) - self.files_offset)

    @property
    def board(self) -> str:
        """The Pico SDK's name, such as pico2_w."""
        return next(self._texts(_BOARD), self.mcu)

    @property
    def version(self) -> tuple[int, ...]:
        """MicroPython's. Empty for a build from a checkout that had no tags."""
        found = re.match(r"v(\d+)\.(\d+)(?:\.(\d+))?", next(self._texts(_VERSION), ""))
        return tuple(map(int, found.groups("0"))) if found else ()

    @property
    def frozen(self) -> frozen.Frozen:
        found = _BACKLIT_VERSION.search(self.code)
        packages = modules.PACKAGES.keys() & set(self._texts(_FROZEN_MODULE))
        return frozen.Frozen(frozenset(packages), found[1].decode() if found else None)

    def _texts(self, kind: bytes) -> Iterator[str]:
        return (_text(self.code, address) for address, *_ in _entries(self.code, kind))


def read_image(path: Path) -> Image:
    """Raises ValueError for anything but the whole of such a file."""
    with path.open("rb") as source:
        content = source.read(uf2.MAX_BYTES + 1)
    try:
        file = uf2.unpack(content)
    except uf2.OtherFamily:
        raise ValueError(f"{path} is for neither an RP2040 nor an RP2350") from None
    except ValueError:
        raise ValueError(f"{path} is not a whole .uf2 file") from None
    code = file.flash()
    for name, address, size in _entries(code, _FILE_SYSTEM):
        if _text(code, name) == "MicroPython" and uf2.is_whole_sectors(address, size):  # no ROMFS
            return Image(file, code, *_PROCESSORS[file.family], address - uf2.FLASH_ADDRESS, size)
    raise ValueError(f"{path} is not MicroPython: it declares no file system")


def _entries(code: bytes, kind: bytes) -> Iterator[tuple[int, ...]]:
    """The three words that follow, in each entry that starts so."""
    try:
        first, end = struct.unpack_from("<II", code, code.index(_INFO_MARKER) + 4)
        table = code[first - uf2.FLASH_ADDRESS : end - uf2.FLASH_ADDRESS]
        for (address,) in struct.iter_unpack("<I", table):
            if code.startswith(kind, address - uf2.FLASH_ADDRESS):
                yield struct.unpack_from("<III", code, address - uf2.FLASH_ADDRESS + len(kind))
    except (ValueError, struct.error):
        return


def _text(code: bytes, address: int) -> str:
    start = address - uf2.FLASH_ADDRESS
    return code[start : code.find(0, start)].decode(errors="replace")
