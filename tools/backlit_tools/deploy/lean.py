"""Takes out of a module's source the names that a board would keep on its heap and never use.

Functions, classes and attributes keep theirs, for tracebacks and for the user's own program.
"""

import ast
import functools
import re

from backlit_tools.deploy import modules

# Only the controller calls these. Programs call `app`, and the doctor calls `boardfile`.
_PRIVATE_MODULE = re.compile(r"backlit_controller\.(?!app|boardfile)")


@functools.cache
def source_of(module: str, source: bytes) -> bytes:
    """Its line numbers are lost, as they are in any case."""
    tree = ast.parse(source)
    is_private = _PRIVATE_MODULE.match(module)
    given_a_dictionary = set(re.findall(r"(\w+)\([^()]*\*\*", source.decode()))
    for node in tree.body:
        for each in node.body if isinstance(node, ast.ClassDef) else [node]:
            if not isinstance(each, ast.FunctionDef) or each.name in given_a_dictionary:
                continue
            if is_private or re.match("_[a-z]", each.name):
                _number_arguments(each)
        if isinstance(node, ast.ClassDef):
            node.body.insert(0, ast.parse("del __module__, __qualname__").body[0])
    text = ast.unparse(tree)
    # The compiler knows `const` and the decorators by their spelling.
    text = text.replace("from micropython import const\n", "")
    if not re.search(r"(?<!@)\bmicropython\.", text):
        text = re.sub(r"(?m)^import micropython$", "", text)
    return text.encode()


def _number_arguments(function: ast.FunctionDef) -> None:
    """All functions then share the names _0, _1 and so on. Machine code keeps no such names."""
    if any("asm_" in ast.unparse(decorator) for decorator in function.decorator_list):
        return
    given = [each.arg for each in function.args.args if each.arg != "self"]
    inside = [node for statement in function.body for node in ast.walk(statement)]
    numbers = {name: f"_{at}" for at, name in enumerate(given) if name not in _keywords()}
    for node in inside + list(function.args.args):
        if isinstance(node, ast.Name):
            node.id = numbers.get(node.id, node.id)
        elif isinstance(node, ast.arg):
            node.arg = numbers.get(node.arg, node.arg)
        elif isinstance(node, ast.Nonlocal):
            node.names = [numbers.get(name, name) for name in node.names]


@functools.cache
def _keywords() -> set[str]:
    """Every name by which an argument is given. Only those have no spaces around their sign."""
    texts = [path.read_text("utf-8") for path in modules.sources().values()]
    return set(re.findall(r"(\w+)=(?!=)", "".join(texts)))
