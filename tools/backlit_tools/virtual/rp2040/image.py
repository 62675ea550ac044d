"""The stock MicroPython image that the emulator runs: where to find it, and a larger heap."""

import os
import re
import struct
from dataclasses import replace
from http.client import HTTPException
from pathlib import Path

from rp2040py.utils.firmware_retrieve import MICROPYTHON, retrieve

from backlit_tools.deploy.firmware import Image, read_image
from backlit_tools.errors import Failure

_VERSION = "1.25.0"
_VARIABLE = "BACKLIT_PICO_IMAGE"
_ADVICE = (
    f"download MicroPython {_VERSION} (.uf2) from https://micropython.org/download/RPI_PICO/ "
    f"and set {_VARIABLE} to its path"
)
# Among main()'s constants: the stack's limit and top, then the heap's start and end.
_HEAP_BOUNDS = re.compile(b"(?<=\0\1\4\x20\0\x20\4\x20)...\x20\0\0\4\x20", re.DOTALL)
_SPARE_ADDRESS = 0x10800000  # beyond a Pico's flash, where rp2040py takes plain writes


def find_image() -> Path:
    """The file that BACKLIT_PICO_IMAGE names, or else rp2040py's cached or downloaded copy."""
    try:
        named = os.environ.get(_VARIABLE)
        path = Path(named) if named else retrieve(MICROPYTHON, _VERSION)
        if path and read_image(path).mcu == "rp2040":
            return path
        problem = f"{path} is not for an RP2040" if path else "the download failed"
    except (OSError, HTTPException, ValueError) as error:
        problem = str(error)
    raise Failure(f"no Pico firmware image ({problem}): {_ADVICE}")


def with_more_heap(image: Image, extra_bytes: int) -> Image:
    """A stand-in for a larger chip: the heap moves to memory that no RP2040 has."""
    (bounds,) = _HEAP_BOUNDS.findall(image.code)
    start, end = struct.unpack("<II", bounds)
    moved = struct.pack("<II", _SPARE_ADDRESS, _SPARE_ADDRESS + end - start + extra_bytes)
    return replace(image, code=_HEAP_BOUNDS.sub(lambda _: moved, image.code))
