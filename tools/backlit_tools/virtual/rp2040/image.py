"""Where to find the stock MicroPython image that the emulator runs."""

import os
from http.client import HTTPException
from pathlib import Path

from rp2040py.utils.firmware_retrieve import MICROPYTHON, retrieve

from backlit_tools.deploy.firmware import read_image
from backlit_tools.errors import Failure

_VERSION = "1.25.0"
_VARIABLE = "BACKLIT_PICO_IMAGE"
_ADVICE = (
    f"download MicroPython {_VERSION} (.uf2) from https://micropython.org/download/RPI_PICO/ "
    f"and set {_VARIABLE} to its path"
)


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
