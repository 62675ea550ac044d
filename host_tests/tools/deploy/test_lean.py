"""What `deploy` does to save heap changes nothing that a program can see."""

import ast
import subprocess

import pytest

from backlit_tools.deploy import lean, modules, mpy
from backlit_tools.deploy.crosscompile import compile_source
from rigs.support import micropython

PRIVATE = "backlit_controller.example"
SOURCE = b"""
import micropython
from micropython import const

_STEP = const(2)

class Counter:
    def count(self, first_one, second_one, color=0, *, only_by_name=0):
        def add(second_one):
            nonlocal first_one
            first_one += second_one
        add(_STEP)
        return [first_one + each for each in second_one], color, only_by_name

    def _fail(self, a_long_name):
        raise ValueError(a_long_name)
"""


def run(tmp_path, code, program):
    (tmp_path / "example.mpy").write_bytes(code)
    program = f"import gc, sys\n{program}"
    done = subprocess.run(
        [micropython().path, "-c", program], cwd=tmp_path, capture_output=True, text=True
    )
    return done.stdout + done.stderr


def compiled(source):
    return compile_source(source, "example", "armv6m")


def test_numbered_arguments_do_the_same(tmp_path):
    code = compiled(lean.source_of(PRIVATE, SOURCE))
    assert not [name for name in (b"first_one", b"a_long_name", b"micropython") if name in code]
    printed = run(
        tmp_path, code,
        "from example import Counter\n"
        "print(Counter().count(1, (10, 20), color=5, only_by_name=6))\nCounter()._fail('why')",
    )  # fmt: skip
    assert "([13, 23], 5, 6)" in printed
    assert 'File "example", line 1, in _fail\nValueError: why' in printed


@pytest.mark.parametrize("module", ["backlit.example", "backlit_controller.app"])
def test_a_public_call_keeps_its_keywords(tmp_path, module):
    program = "import example\nprint(example.Counter().count(second_one=[1], first_one=2))"
    assert run(tmp_path, compiled(lean.source_of(module, SOURCE)), program) == "([5], 0, 0)\n"


def test_nothing_with_numbered_arguments_is_called_with_a_dictionary_of_them():
    """Only keywords that are spelled out keep their names."""
    numbered, given_a_dictionary = set(), set()
    for module, path in modules.sources().items():
        for node in ast.walk(ast.parse(lean.source_of(module, path.read_bytes()))):
            if isinstance(node, ast.Call) and any(not each.arg for each in node.keywords):
                given_a_dictionary.add(ast.unparse(node.func).rpartition(".")[2])
            for each in node.body if isinstance(node, ast.Module | ast.ClassDef) else ():
                if isinstance(each, ast.FunctionDef) and "_0" in [a.arg for a in each.args.args]:
                    numbered.add(node.name if each.name == "__init__" else each.name)
    assert len(numbered) > 100 and "Panel" in given_a_dictionary
    assert numbered & given_a_dictionary == set()


def test_texts_as_names_are_the_same_and_take_less_heap(tmp_path):
    texts = [f"this is message number {n}" for n in range(200)]
    constants = (*texts, "", "Привет, мир", "x" * 256, b"bytes", 1.5, 1 << 70, ((None, "inner"),))
    plain = compiled(f"CONSTANTS = {constants!r}".encode())
    program = (
        "gc.collect(); before = gc.mem_alloc()\nfrom example import CONSTANTS\n"
        "gc.collect(); print(gc.mem_alloc() - before, *map(str, CONSTANTS))"
    )
    (before, old), (after, new) = (
        run(tmp_path, code, program).split(" ", 1)
        for code in (plain, mpy.with_names(plain, mpy.texts(plain)))
    )
    assert new == old and "Привет, мир" in new
    assert int(after) < int(before) - 16 * len(texts)
