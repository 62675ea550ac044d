"""Runs viper source on CPython, and refuses what a microcontroller would get wrong.

An index outside its buffer, a wide pointer at an odd address and arithmetic beyond 32 bits all
pass unnoticed on a 64-bit PC. Here each raises `ViperError`.
"""

import ast
import functools
import inspect
import textwrap
from collections.abc import Callable
from typing import Any, ClassVar, Literal


class ViperError(Exception):
    """The kernel would misbehave on a 32-bit microcontroller."""


class uint(int):
    """An unsigned word. Cast from a pointer, it is an address that remembers its buffer."""

    memory: memoryview | None

    def __new__(cls, value: Any, memory: memoryview | None = None) -> "uint":
        if not isinstance(value, int):
            pointer = value if isinstance(value, ptr8) else ptr8(value)
            value, memory = pointer.address, pointer.memory
        word = super().__new__(cls, value & 0xFFFFFFFF)
        word.memory = memory if memory is not None else getattr(value, "memory", None)
        return word


class ptr8:
    """A pointer into a buffer. Addresses count from the start of the object that owns it."""

    _CODE: ClassVar[Literal["B", "H", "I"]] = "B"
    _BYTES = 1
    memory: memoryview
    address: int

    def __init__(self, source: Any) -> None:
        if isinstance(source, ptr8):
            self.memory, self.address = source.memory, source.address
        elif isinstance(source, uint) and source.memory is not None:
            self.memory, self.address = source.memory, int(source)
        elif isinstance(source, str):  # MicroPython keeps a string as UTF-8, with a zero after it
            self.memory, self.address = memoryview(source.encode(errors="replace") + b"\0"), 0
        else:
            self.memory, self.address = memoryview(source).cast("B"), 0
        if self._BYTES > 1 and (self.address + _misalignment(self.memory)) % self._BYTES:
            raise ViperError(f"{type(self).__name__} at an unaligned address")
        whole = max(0, len(self.memory) - self.address) // self._BYTES * self._BYTES
        self._items = self.memory[self.address : self.address + whole].cast(self._CODE)

    def __getitem__(self, index: int) -> int:
        self._check(index)
        return self._items[index]

    def __setitem__(self, index: int, value: int) -> None:
        self._check(index)
        self._items[index] = value & (1 << 8 * self._BYTES) - 1

    def _check(self, index: int) -> None:
        if not 0 <= index < len(self._items):
            raise ViperError(f"index {index} outside a buffer of {len(self._items)} items")


class ptr16(ptr8):
    _CODE, _BYTES = "H", 2


class ptr32(ptr8):
    _CODE, _BYTES = "I", 4


TYPES = {"ptr8": ptr8, "ptr16": ptr16, "ptr32": ptr32, "uint": uint}


def _misalignment(memory: memoryview) -> int:
    """How far a sliced view starts from the start of its owner, which is word-aligned."""
    if memory.nbytes == memoryview(memory.obj).nbytes:
        return 0
    import numpy

    def address(buffer: Any) -> int:
        return int(numpy.frombuffer(buffer, numpy.uint8).ctypes.data)

    return address(memory) - address(memory.obj)


def _word(left: int, result: int) -> int:
    """Viper gives an operation the type of its left operand."""
    if isinstance(left, uint):
        if not 0 <= result <= 0xFFFFFFFF:
            raise ViperError(f"{result} overflows a 32-bit uint")
        return uint(result, left.memory)
    if not -0x80000000 <= result <= 0x7FFFFFFF:
        raise ViperError(f"{result} overflows a 32-bit int")
    return result


class _CheckArithmetic(ast.NodeTransformer):
    """Rewrites `a + b` as `_word(_left := a, _left + b)`."""

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        left = ast.NamedExpr(ast.Name("_left", ast.Store()), node.left)
        node.left = ast.Name("_left", ast.Load())
        return ast.Call(ast.Name("_word", ast.Load()), [left, node], [])

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.stmt:
        target = ast.parse(ast.unparse(node.target), mode="eval").body
        return ast.Assign([node.target], self.visit(ast.BinOp(target, node.op, node.value)))


def viper(function: Callable[..., Any]) -> Callable[..., Any]:
    lines, first_line = inspect.getsourcelines(function)
    tree = ast.parse(textwrap.dedent("".join(lines)))
    definition = tree.body[0]
    assert isinstance(definition, ast.FunctionDef)
    definition.decorator_list = []
    ast.increment_lineno(tree, first_line - 1)
    tree = ast.fix_missing_locations(_CheckArithmetic().visit(tree))
    function.__globals__["_word"] = _word
    scope: dict[str, Any] = {}
    exec(compile(tree, function.__code__.co_filename, "exec"), function.__globals__, scope)
    checked = scope[function.__name__]
    casts = [
        (lambda value: _word(0, value)) if parameter.annotation is int
        else parameter.annotation if parameter.annotation in TYPES.values()
        else (lambda value: value)
        for parameter in inspect.signature(function).parameters.values()
    ]  # fmt: skip

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        result = checked(*(cast(value) for cast, value in zip(casts, arguments, strict=True)))
        return None if result is None else int(result)

    return call
