"""What goes into the emulated flash: the stock firmware and a file system."""

import os
import struct
from http.client import HTTPException
from pathlib import Path, PurePosixPath

from littlefs import LittleFS, UserContext
from rp2040py.device.load_flash import load_uf2
from rp2040py.rp2040 import RP2040
from rp2040py.utils.firmware_retrieve import MICROPYTHON, flash_layout, retrieve

from backlit_tools import paths
from backlit_tools.deploy.crosscompile import compile_module
from backlit_tools.errors import Failure

_VERSION = "1.25.0"
_VARIABLE = "BACKLIT_PICO_IMAGE"
_ADVICE = (
    f"download MicroPython {_VERSION} (.uf2) from https://micropython.org/download/RPI_PICO/ "
    f"and set {_VARIABLE} to its path"
)
_UF2_BLOCK = 512
_LITTLEFS_2_0 = 0x20000


def find_image() -> Path:
    """The file that BACKLIT_PICO_IMAGE names, or else rp2040py's cached or downloaded copy."""
    try:
        named = os.environ.get(_VARIABLE)
        path = Path(named) if named else retrieve(MICROPYTHON, _VERSION)
        if path and _is_whole_uf2(path):
            return path
        problem = f"{path} is not a whole .uf2 file" if path else "the download failed"
    except (OSError, HTTPException) as error:
        problem = str(error)
    raise Failure(f"no Pico firmware image ({problem}): {_ADVICE}")


def _is_whole_uf2(path: Path) -> bool:
    with path.open("rb") as file:
        header = file.read(32).ljust(32, b"\0")
    (blocks,) = struct.unpack_from("<I", header, 24)
    return header.startswith(b"UF2\n") and path.stat().st_size == blocks * _UF2_BLOCK


def library_files() -> dict[str, bytes]:
    """The library as it is installed on a Pico, by path: lib/backlit/panel.mpy and so on."""
    return {
        path.relative_to(paths.ROOT).with_suffix(".mpy").as_posix(): compile_module(path, "armv6m")
        for path in sorted(paths.LIB.rglob("*.py"))
    }


def load(mcu: RP2040, files: dict[str, bytes]) -> None:
    load_uf2(find_image(), mcu)
    layout = flash_layout(MICROPYTHON, "pico")
    block_size, block_count = layout["fs_blocksize"], layout["fs_blockcount"]
    context = UserContext(buffsize=block_size * block_count)
    filesystem = LittleFS(
        context=context, block_size=block_size, block_count=block_count,
        prog_size=256, disk_version=_LITTLEFS_2_0,
    )  # fmt: skip
    for name, content in files.items():
        path = PurePosixPath("/", name)
        filesystem.makedirs(str(path.parent), exist_ok=True)
        with filesystem.open(str(path), "wb") as file:
            file.write(content)
    filesystem.unmount()
    mcu.flash[layout["fs_start"] : layout["fs_start"] + len(context.buffer)] = context.buffer
