"""What `deploy` does to save heap changes nothing that a program can see."""

import subprocess

from backlit_tools.deploy import mpy
from backlit_tools.deploy.crosscompile import compile_source
from rigs.support import micropython


def run(tmp_path, code, program):
    (tmp_path / "example.mpy").write_bytes(code)
    program = f"import gc, sys\n{program}"
    done = subprocess.run(
        [micropython().path, "-c", program], cwd=tmp_path, capture_output=True, text=True
    )
    return done.stdout + done.stderr


def compiled(source):
    return compile_source(source, "example", "armv6m")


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
