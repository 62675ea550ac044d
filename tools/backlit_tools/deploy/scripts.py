"""A scene's Python file: what is wrong with it, what it is, and what has to go with it."""

import ast
import importlib.util
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from backlit_tools import compat
from backlit_tools.deploy import modules
from backlit_tools.deploy.crosscompile import compile_source
from backlit_tools.errors import BadInput, Failure

FOLDER = "backlit_scripts/"
_MOST_BYTES = 64 << 10  # compiled, more than any board's heap has to spare
_WAYS_OUT = (ast.Break, ast.Return, ast.Raise, ast.Yield, ast.YieldFrom)
_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda)


@dataclass
class Script:
    path: str  # on the board
    is_pattern: bool = False
    files: dict[str, bytes] = field(default_factory=dict)  # it, and the modules beside it
    imports: set[str] = field(default_factory=set)  # of backlit's own
    texts: list[str] = field(default_factory=list)  # all that it has in quotes


def read(path: Path, arch: str) -> Script:
    """Raises BadInput, with the file and the line, for what cannot run."""
    script = Script(FOLDER + re.sub(r"[^A-Za-z0-9_-]", "_", path.stem) + ".py")
    tree = _add(script, path, script.path, arch)
    script.is_pattern = not _has_draw(path, tree)
    compat.install()
    from backlit.effects import NAMES
    from backlit.fonts import BUNDLED

    # These are loaded by their names, as in Effect(panel, "fire").
    for package, names in (("backlit.effects", NAMES), ("backlit.fonts", BUNDLED)):
        if package in script.imports:
            script.imports |= {f"{package}.{name}" for name in names if name in script.texts}
    return script


def in_order(names: set[str]) -> list[str]:
    """Each after those that it imports, so that none nests deep on the board's stack."""
    needed = modules.closure(names, at_once=True)
    return sorted(needed, key=lambda name: len(modules.closure([name], at_once=True)))


def compiled(files: dict[str, bytes], arch: str) -> dict[str, bytes]:
    """With each script as its .mpy, which keeps its line numbers and asserts."""
    made = {path: content for path, content in files.items() if not path.startswith(FOLDER)}
    for path in sorted(files.keys() - made.keys()):  # so that an image is the same each time
        made[path.removesuffix("py") + "mpy"] = compile_source(files[path], path, arch, True)
    return made


def _add(script: Script, path: Path, on_board: str, arch: str) -> ast.Module:
    source, tree = _parse(path, on_board, arch)
    script.files[on_board] = source
    for loop in _endless_loops(tree):
        raise BadInput(
            f"{path}, line {loop.lineno}: this loop never ends, and would stop the controller; "
            "draw one frame and return, and you are called again for the next"
        )
    script.texts += [
        node.value
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    for name in modules.imports_in(tree):
        neighbour = path.with_name(f"{name}.py")
        if name in modules.sources():
            script.imports.add(name)
        elif neighbour.is_file() and FOLDER + neighbour.name not in script.files:
            _add(script, neighbour, FOLDER + neighbour.name, arch)
    return tree


def _parse(path: Path, on_board: str, arch: str) -> tuple[bytes, ast.Module]:
    """CPython words a mistake better, and MicroPython has the last word."""
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise BadInput(f"{path} is too large; allowed: {_MOST_BYTES >> 10} kB")
        text = importlib.util.decode_source(path.read_bytes())
    except OSError as error:
        raise BadInput(f"cannot read {path}: {error.strerror}") from None
    except (SyntaxError, UnicodeError):
        raise BadInput(f"{path} is not text in UTF-8; save it as that") from None
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text)
        compile_source(text.encode(), on_board, arch, True)
    except (SyntaxError, ValueError, RecursionError) as error:
        line = f", line {error.lineno}" if getattr(error, "lineno", None) else ""  # type: ignore[union-attr]
        why = getattr(error, "msg", error)
        raise BadInput(f"{path}{line}: {type(error).__name__}: {why}") from None
    except Failure as failure:
        found = re.search(r"(, line \d+)(?:, in \S+)? (\w+Error.*)", str(failure))
        place, why = found.groups() if found else ("", str(failure))
        raise BadInput(f"{path}{place}: {why}, in MicroPython") from None
    return text.encode(), tree


def _has_draw(path: Path, tree: ast.Module) -> bool:
    """False for a file that has a class in its place."""
    for node in _outside_functions(tree):
        if isinstance(node, ast.AsyncFunctionDef) and node.name == "draw":
            raise BadInput(f"{path}, line {node.lineno}: draw cannot be async")
        if isinstance(node, ast.FunctionDef) and node.name == "draw":
            count = len(node.args.posonlyargs + node.args.args)
            if count - len(node.args.defaults) > 3 or (count < 3 and not node.args.vararg):
                raise BadInput(f"{path}, line {node.lineno}: write def draw(panel, ms, values)")
            return True
        if isinstance(node, ast.alias) and (node.asname or node.name) in ("draw", "*"):
            return True
        if isinstance(node, ast.Name) and node.id == "draw":
            return True
    if not any(isinstance(node, ast.ClassDef) and node.bases for node in ast.walk(tree)):
        raise BadInput(f"{path} has neither def draw(panel, ms, values) nor a Pattern's class")
    return False


def _outside_functions(node: ast.AST) -> Iterator[ast.AST]:
    """What runs with the node itself. A board does not run a scene's file as __main__."""
    for child in ast.iter_child_nodes(node):
        if not (isinstance(child, ast.If) and "__main__" in ast.unparse(child.test)):
            yield child
            if not isinstance(child, (*_FUNCTIONS, ast.ClassDef)):
                yield from _outside_functions(child)


def _endless_loops(tree: ast.Module) -> Iterator[ast.While]:
    called = [
        node
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef) and node.name in ("draw", "paint")
    ]
    for node in (each for scope in (tree, *called) for each in _outside_functions(scope)):
        is_always = isinstance(node, ast.While) and getattr(node.test, "value", 0) in (True, 1)
        if is_always and not any(isinstance(each, _WAYS_OUT) for each in ast.walk(node)):
            yield node  # type: ignore[misc]
