"""Turns board source into .mpy files, with mpy-cross."""

import functools
import subprocess
import tempfile
from pathlib import Path

import mpy_cross

from backlit_tools.deploy import modules
from backlit_tools.errors import Failure


def suits(source: bytes, arch: str) -> bool:
    """Thumb assembly compiles only for an ARM."""
    return arch == "armv6m" or b"@micropython.asm_thumb" not in source


def compile_module(path: Path, arch: str, checked: bool = False) -> bytes:
    """The .mpy for a source file. `arch` is mpy-cross's name, such as armv6m or xtensawin.

    Unless `checked`, it has no asserts and no line numbers, which saves 6 % of its heap.
    """
    # Tracebacks give the module's name, which is clearer than __init__.py and on the heap anyway.
    names = {source: module for module, source in modules.sources().items()}
    return compile_source(path.read_bytes(), names.get(path, path.name), arch, checked)


@functools.cache
def compile_source(source: bytes, name: str, arch: str, checked: bool = False) -> bytes:
    # Only `name` goes into the .mpy, so the bytes are the same from any checkout.
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in.py").write_bytes(source)
        process = mpy_cross.run(
            f"-march={arch}", "-O0" if checked else "-O3", "-s", name, "-o", "out.mpy", "in.py",
            cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
        )  # fmt: skip
        complaint = process.communicate()[0]
        if process.returncode:
            raise Failure(f"cannot compile {name} for {arch}: {' '.join(complaint.split())}")
        return Path(folder, "out.mpy").read_bytes()
