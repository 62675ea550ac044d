"""What goes into the emulated flash: the stock firmware and a file system."""

from pathlib import PurePosixPath

from littlefs import LittleFS, UserContext

from backlit_tools import paths
from backlit_tools.deploy.crosscompile import compile_module
from backlit_tools.virtual.rp2040.image import Image

_BLOCK_BYTES = 4096
_LITTLEFS_2_0 = 0x20000


def library_files(arch: str = "armv6m") -> dict[str, bytes]:
    """The library as it is installed on a Pico, by path: lib/backlit/panel.mpy and so on."""
    return {
        path.relative_to(paths.ROOT).with_suffix(".mpy").as_posix(): compile_module(path, arch)
        for path in sorted(paths.LIB.rglob("*.py"))
    }


def contents(image: Image, files: dict[str, bytes]) -> bytes:
    """The flash from its start, with the files where this image looks for them."""
    context = UserContext(buffsize=image.files_bytes)
    filesystem = LittleFS(
        context=context, block_size=_BLOCK_BYTES, block_count=image.files_bytes // _BLOCK_BYTES,
        prog_size=256, disk_version=_LITTLEFS_2_0,
    )  # fmt: skip
    for name, content in files.items():
        path = PurePosixPath("/", name)
        filesystem.makedirs(str(path.parent), exist_ok=True)
        with filesystem.open(str(path), "wb") as file:
            file.write(content)
    filesystem.unmount()
    return image.code.ljust(image.files_offset, b"\xff") + bytes(context.buffer)
