"""Reads a board file that `backlit deploy` has already checked, with this very firmware.

To skip the checker saves time, and the heap that its names would keep.
"""

import hashlib
import json
import os

if False:  # for the type checker
    from backlit_controller.protocols import Section

# Deploy fills this in. Any other way of installing vouches for nothing.
_BYTES, _SHA256 = -1, b""


def read_if_vouched_for(path: str) -> "Section | None":
    try:
        if os.stat(path)[6] != _BYTES:
            return None
        with open(path, "rb") as file:
            data = file.read(_BYTES)
    except OSError:
        return None
    return json.loads(data) if hashlib.sha256(data).digest() == _SHA256 else None
