"""The modules that can run on a board, and which of them import which."""

import ast
import functools
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from backlit_tools import compat, paths

PACKAGES = {"backlit": paths.LIB, "backlit_controller": paths.FIRMWARE}


@functools.cache
def sources() -> dict[str, Path]:
    """Each module's file, by dotted name. A package's is its __init__.py."""
    return {
        ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__"): path
        for package, root in PACKAGES.items()
        for path in sorted((root / package).rglob("*.py"))
    }


def relative_path(module: str) -> str:
    """The module's source file, as seen from a folder on sys.path."""
    return sources()[module].relative_to(PACKAGES[module.partition(".")[0]]).as_posix()


def is_unloaded(module: str) -> bool:
    """Whether the controller lets go of it once it has started."""
    compat.install()
    from backlit_controller.boardfile import ASSEMBLING, FOR_THE_START

    return module.endswith(tuple((FOR_THE_START + ASSEMBLING).split()))


@functools.cache
def imported_by(path: Path, at_once: bool = False) -> frozenset[str]:
    """Our modules that a file imports: at its top, and unless `at_once`, inside its functions."""
    return frozenset(sources().keys() & set(imports_in(ast.parse(path.read_bytes()), at_once)))


def closure(roots: Iterable[str], unused: Collection[str] = (), at_once: bool = False) -> list[str]:
    """The roots, their packages and all that they import, short of the `unused` modules."""
    found: set[str] = set()
    waiting = list(roots)
    while waiting:
        module = waiting.pop()
        if module and module not in found and module not in unused:
            found.add(module)
            waiting += [module.rpartition(".")[0], *imported_by(sources()[module], at_once)]
    return sorted(found)


def imports_in(node: ast.AST, at_once: bool = False) -> Iterator[str]:
    match node:
        case ast.Import(names=names):
            yield from (alias.name for alias in names)
        case ast.ImportFrom(module=str(module), names=names):
            yield module
            yield from (f"{module}.{alias.name}" for alias in names)
        case ast.If(test=ast.Constant(value=False)):  # for the type checker
            pass
        case ast.FunctionDef() if at_once:
            pass
        case _:
            for child in ast.iter_child_nodes(node):
                yield from imports_in(child, at_once)
