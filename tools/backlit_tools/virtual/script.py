"""A user's script and its neighbours, as files for a virtual board."""

import ast
import contextlib
import itertools
import os
import warnings
from collections.abc import Iterator
from pathlib import Path

_OURS = (
    "board.json",
    "backlit",
    "backlit_controller",
    "backlit_clips",
    "backlit_scripts",
    "backlit_web",
)
_MOST_NEIGHBOURS = 500  # the script may lie in a home folder


def modules(script: Path) -> dict[str, bytes]:
    """The script, and what it imports from its folder or the lib folder there, by path."""
    found: dict[str, bytes] = {}
    waiting = [Path(script.name)]
    while waiting:
        path = waiting.pop()
        if path.as_posix() in found or not (script.parent / path).is_file():
            continue
        found[path.as_posix()] = source = (script.parent / path).read_bytes()
        for module in _imported(source, path):
            if module.parts and module.parts[0] not in _OURS:
                waiting += [Path(f"{module}.py"), Path(f"{module}.mpy"), module / "__init__.py"]
    return found


def _parse(source: bytes) -> ast.Module:
    """What CPython cannot read is left for the board to judge."""
    with contextlib.suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
        return ast.parse(source)
    return ast.Module([], [])


def _imported(source: bytes, path: Path) -> Iterator[Path]:
    for node in ast.walk(_parse(source)):
        if not isinstance(node, ast.Import | ast.ImportFrom):
            continue
        roots, package = [Path(), Path("lib")], ""
        if isinstance(node, ast.ImportFrom):
            package = node.module or ""
            if node.level:
                roots = list(path.parents[node.level - 1 : node.level])
        for root, alias in itertools.product(roots, node.names):
            names = [*package.split("."), *alias.name.split(".")]
            yield from (root.joinpath(*names[: count + 1]) for count in range(len(names)))


def neighbours(script: Path) -> Iterator[Path]:
    """The files beside and below the script, nearest first."""
    folders, seen = [script.parent], 0
    for folder in folders:
        for path in sorted(folder.iterdir()) if os.access(folder, os.R_OK | os.X_OK) else ():
            if path.name.startswith(".") or path.name in (*_OURS, "__pycache__"):
                continue
            if (seen := seen + 1) > _MOST_NEIGHBOURS:
                return
            if path.is_dir():
                folders.append(path)
            elif path.is_file() and os.access(path, os.R_OK):
                yield path


def link_into(flash: Path, script: Path) -> None:
    """Link the script's folder into the board's. Modules with loops become timed copies."""
    timed = {
        Path(path): changed
        for path, source in modules(script).items()
        if (changed := with_timed_loops(source)) != source
    }

    def link(folder: Path) -> None:
        for neighbour in (script.parent / folder).iterdir():
            path = folder / neighbour.name
            if path in timed:
                (flash / path).write_bytes(timed[path])
            elif any(path in module.parents for module in timed):
                (flash / path).mkdir()
                link(path)
            elif str(path) not in _OURS:
                (flash / path).symlink_to(neighbour)

    link(Path())


def with_timed_loops(source: bytes) -> bytes:
    """Have each `while` call the board's clock, which would stand still in `while True: pass`.

    Every line keeps its number.
    """
    insertions = []
    for test in _loop_tests(_parse(source)):
        insertions.append((test.lineno, test.col_offset, b" _loop_pass() and ("))
        insertions.append((test.end_lineno or 0, test.end_col_offset or 0, b")"))
    lines = source.splitlines(keepends=True)
    for number, column, text in sorted(insertions, reverse=True):
        line = lines[number - 1]
        lines[number - 1] = line[:column] + text + line[column:]
    return b"".join(lines)


def _loop_tests(node: ast.AST) -> Iterator[ast.expr]:
    if isinstance(node, ast.FunctionDef) and any(
        ast.unparse(decorator).endswith("viper") for decorator in node.decorator_list
    ):
        return  # its types do not mix with objects
    if isinstance(node, ast.While):
        yield node.test
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield from _loop_tests(child)
