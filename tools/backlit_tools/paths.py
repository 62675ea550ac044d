"""Where the library, the firmware and the boards are: inside the wheel, or in the checkout."""

import re
import runpy
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_BUNDLE = _PACKAGE / "bundle"

ROOT = _BUNDLE if _BUNDLE.is_dir() else _PACKAGE.parents[1]
LIB = ROOT / "lib"
FIRMWARE = ROOT / "firmware"
BOARDS = ROOT / "boards"


def version() -> str:
    """backlit's, which stands in the library so that a board knows it too."""
    return runpy.run_path(str(LIB / "backlit/__init__.py"))["__version__"]


def is_com_name(name: str) -> bool:
    """On Windows even a stat of such a name opens the port, and that can reset an ESP32."""
    return bool(re.fullmatch(r"\s*([\\/]{2}[.?][\\/])?COM\d+:?\s*", name, re.IGNORECASE))
