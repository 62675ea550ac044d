"""A stock MicroPython image: where to find one, and what it says about its board."""

import os
import struct
from dataclasses import dataclass
from http.client import HTTPException
from pathlib import Path

from rp2040py.utils.firmware_retrieve import MICROPYTHON, retrieve

from backlit_tools.errors import Failure

_VERSION = "1.25.0"
_VARIABLE = "BACKLIT_PICO_IMAGE"
_ADVICE = (
    f"download MicroPython {_VERSION} (.uf2) from https://micropython.org/download/RPI_PICO/ "
    f"and set {_VARIABLE} to its path"
)
_UF2_BLOCK = struct.Struct("<4s8xIIIII476s4x")
_RP2040_FAMILY, _ANY_FAMILY = 0xE48BFF56, 0xE48BFF57
_FLASH_ADDRESS, _FLASH_WINDOW_BYTES = 0x10000000, 16 << 20
# The Pico SDK's "binary info", which picotool reads too.
_INFO_MARKER = struct.pack("<I", 0x7188EBF2)
_FILE_SYSTEM_ENTRY = b"\x07\0MP"
_RADIO_DRIVER = b"[CYW43]"


@dataclass(frozen=True)
class Image:
    code: bytes  # from the start of flash
    is_for_rp2040: bool
    files_offset: int
    files_bytes: int

    @property
    def has_radio(self) -> bool:
        return _RADIO_DRIVER in self.code


def find_image() -> Path:
    """The file that BACKLIT_PICO_IMAGE names, or else rp2040py's cached or downloaded copy."""
    try:
        named = os.environ.get(_VARIABLE)
        path = Path(named) if named else retrieve(MICROPYTHON, _VERSION)
        if path and read_image(path).is_for_rp2040:
            return path
        problem = f"{path} is not for an RP2040" if path else "the download failed"
    except (OSError, HTTPException, ValueError) as error:
        problem = str(error)
    raise Failure(f"no Pico firmware image ({problem}): {_ADVICE}")


def read_image(path: Path) -> Image:
    """Raises ValueError for anything but the whole of a MicroPython .uf2 file."""
    try:
        code, family = _unpack(path.read_bytes())
    except (ValueError, struct.error):
        raise ValueError(f"{path} is not a whole .uf2 file") from None
    try:
        return Image(code, family == _RP2040_FAMILY, *_file_system(code))
    except (ValueError, struct.error):
        raise ValueError(f"{path} is not MicroPython: it declares no file system") from None


def _unpack(uf2: bytes) -> tuple[bytes, int]:
    code, blocks, total, family = bytearray(), 0, None, 0
    for magic, address, size, _, stated, its_family, data in _UF2_BLOCK.iter_unpack(uf2):
        if its_family == _ANY_FAMILY:  # no code: it works round an erratum of the RP2350
            continue
        offset = address - _FLASH_ADDRESS
        if magic != b"UF2\n" or not 0 <= offset < _FLASH_WINDOW_BYTES:
            raise ValueError
        code += b"\xff" * (offset - len(code))
        code[offset : offset + size] = data[:size]
        blocks, total, family = blocks + 1, stated, its_family
    if blocks != total:
        raise ValueError
    return bytes(code), family


def _file_system(code: bytes) -> tuple[int, int]:
    """Its offset in flash, and its size."""
    first, end = struct.unpack_from("<II", code, code.index(_INFO_MARKER) + 4)
    for (address,) in struct.iter_unpack("<I", code[first - _FLASH_ADDRESS : end - _FLASH_ADDRESS]):
        if code.startswith(_FILE_SYSTEM_ENTRY, address - _FLASH_ADDRESS):
            name, start, size = struct.unpack_from("<III", code, address - _FLASH_ADDRESS + 4)
            if code.startswith(b"MicroPython\0", name - _FLASH_ADDRESS):  # and not its ROMFS
                return start - _FLASH_ADDRESS, size
    raise ValueError
