"""Every kernel's machine code, from each release of MicroPython, against its source on CPython."""

import ast
import functools
import re
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import mpy_cross
import pytest

from backlit_tools import paths
from rigs import kernel_calls, machine_code

pytestmark = pytest.mark.slow

KERNELS = paths.LIB / "backlit" / "kernels"
SELF_CHECK = (KERNELS / "__init__.py").read_text()

_older = re.search(r"^OLDER_RELEASES := (.+)", (paths.ROOT / "Makefile").read_text(), re.MULTILINE)
COMPILERS = {
    release: paths.ROOT / ".venv" / "mpy-cross" / release / "mpy_cross" / "mpy-cross"
    for release in _older[1].split()
} | {"1.29": Path(mpy_cross.mpy_cross)}

# With the first release to run. Before 1.26, mpy-cross on a 64-bit PC gets the size of every RISC-V
# stack frame wrong. A board, whose words have 32 bits, does not.
PROCESSORS = {
    "xtensa": (machine_code.XTENSA, "1.24"),
    "thumb": (machine_code.THUMB, "1.24"),
    "thumb2": (machine_code.THUMB2, "1.24"),
    "riscv": (machine_code.RISCV, "1.26"),
    "riscv_zba": (machine_code.RISCV_ZBA, "1.27"),
}
EMITTERS = [
    (release, name)
    for release in COMPILERS
    for name, (_, first) in PROCESSORS.items()
    if release >= first
]


def viper_functions(source):
    return [
        node
        for node in ast.walk(ast.parse(source))
        if any("viper" in ast.unparse(mark) for mark in getattr(node, "decorator_list", ()))
    ]


MODULES = {path.stem: path.read_text() for path in sorted(KERNELS.glob("[!_]*.py"))}
NAMES = [f"{stem}.{node.name}" for stem, text in MODULES.items() for node in viper_functions(text)]
SOURCE = "\n".join(MODULES.values())


def tools(release, name):
    processor = PROCESSORS[name][0]
    if not shutil.which(processor.qemu):
        pytest.skip(f"no {processor.qemu}: `apt-get install qemu-user-static`")
    if not COMPILERS[release].exists():
        pytest.skip(f"no mpy-cross {release}: `make test` installs it")
    return COMPILERS[release], processor


@functools.cache
def promote_third(source):
    """Swap each function's second and third variables, so that mpy-cross gives the third a
    register, as a board would. Also returns, for each function, what to do to its arguments.
    """
    tree, reorders = ast.parse(source), []
    for node in tree.body:
        if isinstance(node, ast.FunctionDef):
            alone = compile(ast.Module([node], []), "", "exec")
            variables = next(c.co_varnames for c in alone.co_consts if hasattr(c, "co_varnames"))
            if len(variables) < 3:
                reorders.append(list)
                continue
            parameters = node.args.args
            added = [ast.arg(name, ast.Name("int")) for name in variables[len(parameters) : 3]]
            parameters[:] = _swapped(parameters + added)
            reorders.append(_swapped)
    return ast.unparse(tree), reorders


def _swapped(items):
    """A third that was no parameter becomes one, and is given 0."""
    first, second, third, *rest = [*items, 0] if len(items) == 2 else items
    return [first, third, second, *rest]


def wrong_kernels(compiler, processor, source=SOURCE, third_in_register=False):
    reorders = [list] * len(NAMES)
    if third_in_register:
        source, reorders = promote_third(source)
    codes = machine_code.compile_viper(compiler, processor, source)
    wrong, jobs = set(), []
    for name, code, reorder in zip(NAMES, codes, reorders, strict=True):
        for call in kernel_calls.recorded(name):
            jobs.append((name, code, reorder(call.arguments), call.result, reorder(call.after)))
    for offset in processor.offsets:
        outcomes = run_jobs(processor, jobs, offset)
        for (name, _, _, result, after), (got, left) in zip(jobs, outcomes, strict=True):
            if result not in (None, got) or left != after:
                wrong.add(name)
    return wrong


def run_jobs(processor, jobs, offset):
    try:
        return machine_code.run(processor, [job[1:3] for job in jobs], offset=offset)
    except machine_code.Crash:
        for name in NAMES:  # to say whose fault it is
            try:
                machine_code.run(processor, [job[1:3] for job in jobs if job[0] == name], 2, offset)
            except machine_code.Crash as crash:
                pytest.fail(f"{name}: {crash}")
        raise


def test_every_viper_function_has_calls():
    shipped = [*paths.LIB.rglob("*.py"), *paths.FIRMWARE.rglob("*.py")]
    holders = {path for path in shipped if viper_functions(path.read_text())}
    assert holders == {KERNELS / f"{stem}.py" for stem in (*MODULES, "__init__")}
    assert len(viper_functions(SELF_CHECK)) == 1
    assert set(NAMES) == set(kernel_calls.ARGUMENTS)


def test_no_function_is_native():
    """Frozen at an address that four does not divide, one would stop an RP2040 at its call."""
    shipped = [*paths.LIB.rglob("*.py"), *paths.FIRMWARE.rglob("*.py")]
    marked = re.compile(r"^ *@(micropython\.)?native", re.MULTILINE)
    assert [path.name for path in shipped if marked.search(path.read_text())] == []


def test_the_calls_reach_every_statement():
    reached = set()

    def trace(frame, *_):
        if frame.f_code.co_filename.startswith(str(KERNELS)):
            reached.add((Path(frame.f_code.co_filename).stem, frame.f_lineno))
            return trace

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        for name in NAMES:
            kernel_calls.record(name)
    finally:
        sys.settrace(before)
    statements = {
        (stem, node.lineno)
        for stem, text in MODULES.items()
        for function in viper_functions(text)
        for node in ast.walk(function)
        if isinstance(node, ast.stmt) and not isinstance(node, ast.Expr | ast.FunctionDef)
    }
    assert statements - reached == set()


@pytest.mark.parametrize("third_in_register", [False, True])
@pytest.mark.parametrize(("release", "name"), EMITTERS)
def test_machine_code_computes_what_the_source_does(release, name, third_in_register):
    assert wrong_kernels(*tools(release, name), SOURCE, third_in_register) == set()


def test_a_store_that_one_release_miscompiles_is_found():
    source = SOURCE.replace("ptr8(uint(sums) + 1)[0] = second", "sums[1] = second + first - first")
    assert wrong_kernels(*tools("1.25.0", "xtensa"), source) == {"streams.sum_awa"}
    assert wrong_kernels(*tools("1.24.1", "xtensa"), source) == set()


def test_a_bug_that_needs_the_third_register_is_found():
    source = SOURCE.replace("total += frame[at]", "total += -count + count; total += frame[at]")
    assert wrong_kernels(*tools("1.28.0", "thumb"), source) == set()
    assert wrong_kernels(*tools("1.28.0", "thumb"), source, True) == {"frames.sum_codes"}


def test_a_constant_that_a_frozen_build_misreads_is_found():
    source = SOURCE.replace("time -= time >> 18 << 18", "time &= 0x3FFFF")
    assert wrong_kernels(*tools("1.29", "thumb"), source) == {"effects.swing"}


@pytest.mark.parametrize("release", COMPILERS)
def test_no_thumb_kernel_reads_a_word_from_its_own_code(release):
    """Also on paths that no call takes. Each has one, to refuse a wrong count of arguments."""
    codes = machine_code.compile_viper(*tools(release, "thumb"), SOURCE + SELF_CHECK)
    loads = {
        name: sum(high >> 3 == 0b01001 for high in code[1::2])  # ldr r, [pc, #n]
        for name, code in zip([*NAMES, "the self-check"], codes, strict=True)
    }
    assert [name for name, count in loads.items() if count != 1] == []


def import_kernels(source, release, name, monkeypatch, offset=0):
    """Run the package's `__init__`, with its viper function as that emitter's machine code."""
    compiler, processor = tools(release, name)
    (code,) = machine_code.compile_viper(compiler, processor, source)

    def call(buffer, *numbers):
        calls = [(code, [bytes(buffer), *numbers])]
        ((result, after),) = machine_code.run(processor, calls, offset=offset)
        buffer[:] = after[0] or b""
        return result

    monkeypatch.setitem(sys.modules, "micropython", SimpleNamespace(viper=lambda _: call))
    exec(source, {})


@pytest.mark.parametrize(("release", "name"), EMITTERS)
def test_the_self_check_accepts_each_release(release, name, monkeypatch):
    for offset in PROCESSORS[name][0].offsets:
        import_kernels(SELF_CHECK, release, name, monkeypatch, offset)


# Each edit keeps the meaning but no longer goes round a bug, as if a firmware had it in a new form.
STORE = ("words[1] = words[at]", "words[1] = words[at] + total - total")
INDEX = ("at = total & 3; total += longs", "total += longs")
NEGATION = ("0 - at", "-at")


@pytest.mark.parametrize(
    ("edit", "name", "broken", "mended"),
    [
        (STORE, "xtensa", "1.25.0", "1.26.0"),
        (INDEX, "thumb", "1.26.0", "1.28.0"),
        (INDEX, "riscv", "1.27.0", "1.28.0"),
        (NEGATION, "xtensa", "1.24.0", "1.29"),
        (NEGATION, "thumb", "1.28.0", "1.29"),
        (NEGATION, "riscv", "1.28.0", "1.29"),
    ],
)
def test_the_self_check_refuses_a_broken_emitters_code(edit, name, broken, mended, monkeypatch):
    source = SELF_CHECK.replace(*edit)
    import_kernels(source, mended, name, monkeypatch)
    with pytest.raises(RuntimeError, match="viper gives wrong answers"):
        import_kernels(source, broken, name, monkeypatch)
