"""What goes into the emulated flash: the stock firmware and a file system."""

from backlit_tools import paths
from backlit_tools.deploy import filesystem
from backlit_tools.deploy.crosscompile import compile_module, suits
from backlit_tools.deploy.firmware import Image


def library_files(arch: str = "armv6m") -> dict[str, bytes]:
    """The library as it is installed on a Pico, by path: lib/backlit/panel.mpy and so on."""
    return {
        path.relative_to(paths.ROOT).with_suffix(".mpy").as_posix(): compile_module(path, arch)
        for path in sorted(paths.LIB.rglob("*.py"))
        if suits(path.read_bytes(), arch)
    }


def contents(image: Image, files: dict[str, bytes]) -> bytes:
    """The flash from its start, with the files where this image looks for them."""
    content, _ = filesystem.build(files, image.files_bytes)
    return image.code[: image.files_offset].ljust(image.files_offset, b"\xff") + content
