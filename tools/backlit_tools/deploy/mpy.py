"""Has a compiled module's texts kept in MicroPython's table of names, which packs them closely.

A text of its own takes 16 bytes, and its letters a multiple of 16. The loader uses a name in its
place if there is one with the same letters. Names are never freed.
"""

import io
from collections.abc import Iterable, Iterator

_HEADER_BYTES = 4
_STR, _BYTES, _TUPLE = 5, 6, 10  # kinds of constant. Those below have no contents
_LONGEST_NAME_BYTES = 255


def names_and_rest(code: bytes) -> tuple[list[bytes | None], int]:
    """Its names, and how many bytes its functions and its other constants have."""
    file, names, _ = _read_to_constants(code)
    return names, len(file.read()) - sum(len(text) for text in texts(code) if text in names)


def texts(code: bytes) -> list[bytes]:
    """Those among the module's constants."""
    file, _, constant_count = _read_to_constants(code)
    return [text for _ in range(constant_count) for text in _read_texts(file)]


def with_names(code: bytes, wanted: Iterable[bytes]) -> bytes:
    file, names, constant_count = _read_to_constants(code)
    added = sorted({text for text in wanted if 0 < len(text) <= _LONGEST_NAME_BYTES} - {*names})
    start = _HEADER_BYTES + len(_number(len(names)) + _number(constant_count))
    return b"".join([
        code[:_HEADER_BYTES], _number(len(names) + len(added)), _number(constant_count),
        code[start : file.tell()], *[_number(2 * len(text)) + text + b"\0" for text in added],
        file.read(),
    ])  # fmt: skip


def _read_to_constants(code: bytes) -> tuple[io.BytesIO, list[bytes | None], int]:
    """Format 6 has a header, two counts, the names, the constants, and then the functions."""
    file = io.BytesIO(code)
    file.seek(_HEADER_BYTES)
    name_count, constant_count = _read_number(file), _read_number(file)
    return file, [_read_name(file) for _ in range(name_count)], constant_count


def _read_name(file: io.BytesIO) -> bytes | None:
    """None for one of MicroPython's own, which is given by its number."""
    length, is_built_in = divmod(_read_number(file), 2)
    return None if is_built_in else file.read(length + 1)[:-1]


def _read_texts(file: io.BytesIO) -> Iterator[bytes]:
    """Those in the next constant."""
    kind = file.read(1)[0]
    length = _read_number(file) if kind >= _STR else 0
    if kind == _TUPLE:
        for _ in range(length):
            yield from _read_texts(file)
    elif kind == _STR:
        yield file.read(length + 1)[:-1]
    else:
        file.read(length + (kind == _BYTES))


def _read_number(file: io.BytesIO) -> int:
    number = 0
    while (byte := file.read(1)[0]) & 128:
        number = (number | byte & 127) << 7
    return number | byte


def _number(number: int, more: int = 0) -> bytes:
    """Seven bits to a byte, the highest first."""
    return (_number(number >> 7, 128) if number >> 7 else b"") + bytes([number & 127 | more])
