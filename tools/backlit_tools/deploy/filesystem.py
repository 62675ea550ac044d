"""A board's files as the littlefs that MicroPython's rp2 port mounts."""

from pathlib import PurePosixPath
from typing import Any

from littlefs import LittleFS, LittleFSError, UserContext

from backlit_tools.deploy.uf2 import SECTOR_BYTES

# The port's own. A reader refuses a larger limit on names, or a newer disk than it knows.
_SETTINGS: dict[str, Any] = {
    "block_size": SECTOR_BYTES, "read_size": 32, "prog_size": 256, "cache_size": 1024,
    "lookahead_size": 32, "name_max": 255, "disk_version": 0x20000,
}  # fmt: skip


class Full(ValueError):
    pass


def build(files: dict[str, bytes], size_bytes: int) -> tuple[bytes, int]:
    """All of it, erased where it is free, and how many of its bytes are."""
    context, blocks = UserContext(buffsize=size_bytes), size_bytes // SECTOR_BYTES
    try:
        filesystem = LittleFS(context=context, block_count=blocks, **_SETTINGS)
        for name, content in files.items():
            path = PurePosixPath("/", name)
            filesystem.makedirs(str(path.parent), exist_ok=True)
            with filesystem.open(str(path), "wb", buffering=0) as file:
                file.write(content)
    except LittleFSError as error:
        if error.code == LittleFSError.Error.LFS_ERR_NOSPC:
            raise Full from None
        raise
    free_bytes = (blocks - filesystem.used_block_count) * SECTOR_BYTES
    filesystem.unmount()
    return bytes(context.buffer), free_bytes
