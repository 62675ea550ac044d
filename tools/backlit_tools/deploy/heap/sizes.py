"""What one of CPython's objects would take on the heap of a 32-bit MicroPython."""

from array import array
from collections.abc import Iterable, Iterator
from types import MethodType

_BLOCK = 16
_WORD = 4
_SMALL_INTS = range(-(1 << 30), 1 << 30)


def reachable(roots: Iterable[object]) -> list[object]:
    """The roots and all that they hold, each once. Only the firmware's instances are opened."""
    found: dict[int, object] = {}
    waiting = list(roots)
    while waiting:
        each = waiting.pop()
        if id(each) not in found:
            found[id(each)] = each
            waiting += _held_by(each)
    return list(found.values())


def total_bytes(roots: Iterable[object]) -> int:
    return sum(map(_own_bytes, reachable(roots)))


def _is_firmwares(each: object) -> bool:
    return type(each).__module__.partition(".")[0] in ("backlit", "backlit_controller")


def _held_by(each: object) -> Iterator[object]:
    if isinstance(each, list | tuple | set):
        yield from each
    elif isinstance(each, dict):
        yield from each.values()  # the keys are numbers, or names that the code has interned
    elif isinstance(each, memoryview):
        yield each.obj
    elif isinstance(each, MethodType):
        yield each.__self__
    elif _is_firmwares(each):
        yield from vars(each).values()


def _own_bytes(each: object) -> int:
    if isinstance(each, bytes | bytearray | array):
        return _with_contents(memoryview(each).nbytes)
    if isinstance(each, str):
        return _with_contents(len(each.encode(errors="replace")))
    if isinstance(each, list | tuple | set):
        return _with_contents(_WORD * len(each))
    if isinstance(each, dict):
        return _with_contents(2 * _WORD * len(each))
    if _is_firmwares(each):
        return _with_contents(2 * _WORD * len(vars(each)))
    is_long = isinstance(each, int) and each not in _SMALL_INTS
    return _BLOCK * (is_long or isinstance(each, float | memoryview | MethodType))


def _with_contents(count: int) -> int:
    return _BLOCK + count + -count % _BLOCK
