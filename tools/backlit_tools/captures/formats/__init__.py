"""Opens a capture by what it holds, whatever its name."""

import codecs
import contextlib
import zipfile
from collections.abc import Iterator
from pathlib import Path

from backlit_tools.captures.changes import MOST_BYTES, Capture
from backlit_tools.captures.formats.dump import ValueChangeDump, is_dump
from backlit_tools.captures.formats.sigrok import SigrokSession
from backlit_tools.captures.formats.table import Table
from backlit_tools.captures.formats.text import Text
from backlit_tools.errors import BadInput


@contextlib.contextmanager
def open_capture(path: Path) -> Iterator[Capture]:
    if not path.is_file():
        raise BadInput("it is not a file" if path.exists() else "there is no such file")
    size_bytes = path.stat().st_size
    if size_bytes > MOST_BYTES:
        raise BadInput(
            f"it has {size_bytes / 1e9:.2f} GB; allowed: up to {MOST_BYTES / 1e9:g} GB. "
            "Save a shorter stretch, or save it as .sr"
        )
    with path.open("rb") as file:
        start = file.read(8)
    if start.startswith(b"PK\3\4"):
        try:
            archive = zipfile.ZipFile(path)
        except (zipfile.BadZipFile, NotImplementedError):
            raise BadInput("this .sr is damaged or cut short; save it again") from None
        with archive:
            yield SigrokSession(archive)
        return
    if start == b"<SALEAE>":
        raise BadInput("this is Saleae's binary format; export the raw data as CSV instead")
    is_wide = start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # from PowerShell's >
    with path.open(encoding="utf-16" if is_wide else "utf-8-sig", errors="replace") as file:
        text = Text(file, size_bytes)
        if not text.head.strip():
            raise BadInput("it is empty")
        if "\0" in text.head:
            raise BadInput("it is not a .sr, VCD or CSV file")
        yield ValueChangeDump(text) if is_dump(text.head) else Table(text)
