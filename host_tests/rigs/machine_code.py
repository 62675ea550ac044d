"""Runs the machine code that mpy-cross makes of viper functions, under qemu-user.

There is no MicroPython around it and no toolchain. A static ELF holds the code, a few instructions
that make a list of calls and print the memory, and the helpers that viper calls. In place of
objects the functions get machine words, so that converting an argument does nothing.
"""

import io
import struct
import subprocess
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

_CODE, _DATA = 0x3F0000, 0x410000
_RECORD_BYTES = 64  # a call: the code's address, the count of arguments, the result, the arguments
_GUARD = b"\xa5" * 16
# Places in mp_fun_table, which the .mpy format fixes.
_TRUE, _FROM_OBJECT, _TO_OBJECT, _DIVIDE, _MODULO, _HELPERS = 2, 3, 4, 46, 47, 50


class Crash(Exception):
    """The code did not compile, or did not come to its end."""


@dataclass(frozen=True)
class Processor:
    """Listings have an instruction a line, in hex and then in words.

    Division rounds towards zero, so a kernel that divided a negative number would fail here.
    """

    qemu: str
    options: tuple[str, ...]  # for mpy-cross
    elf_machine: int
    elf_flags: int
    main: str
    helper: str  # which spoils the argument registers, as C may
    divide: str
    modulo: str
    thumb_bit: int = 0
    offsets: tuple[int, ...] = (0, 2)  # from a word's start, at which a frozen build puts code


XTENSA = Processor(
    "qemu-xtensa-static", ("-march=xtensawin",), 94, 0x300,
    main="""
        41a042  movi a4, 0x41
        114400  slli a4, a4, 16
        205440  mov a5, a4
        40c552  next: addi a5, a5, 64
        002582  l32i a8, a5, 0
        014816  beqz a8, done
        20a440  mov a10, a4
        0125b2  l32i a11, a5, 4
        00a0c2  movi a12, 0
        0cc5d2  addi a13, a5, 12
        0008e0  callx8 a8
        0265a2  s32i a10, a5, 8
        fff846  j next
        01a062  done: movi a6, 1
        203440  mov a3, a4
        002442  l32i a4, a4, 0
        0da022  movi a2, write
        005000  syscall
        00a062  movi a6, 0
        76a022  movi a2, exit
        005000  syscall""",
    helper="""
        004136  entry a1, 32
        {}
        55a032  movi a3, 85
        55a042  movi a4, 85
        000090  retw""",
    divide="d22230  quos a2, a2, a3",
    modulo="f22230  rems a2, a2, a3",
    offsets=(0,),
)  # fmt: skip

RISCV = Processor(
    "qemu-riscv32-static", ("-march=rv32imc",), 243, 1,
    main="""
        004104b7  lui s1, 0x410
        00048993  mv s3, s1
        04098993  next: addi s3, s3, 64
        0009a283  lw t0, 0(s3)
        02028063  beqz t0, done
        00048513  mv a0, s1
        0049a583  lw a1, 4(s3)
        00000613  li a2, 0
        00c98693  addi a3, s3, 12
        000280e7  jalr t0
        00a9a423  sw a0, 8(s3)
        fddff06f  j next
        00100513  done: li a0, 1
        00048593  mv a1, s1
        0004a603  lw a2, 0(s1)
        04000893  li a7, write
        00000073  ecall
        00000513  li a0, 0
        05d00893  li a7, exit
        00000073  ecall""",
    helper="""
        {}
        05500593  li a1, 85
        05500613  li a2, 85
        00008067  ret""",
    divide="02b54533  div a0, a0, a1",
    modulo="02b56533  rem a0, a0, a1",
)  # fmt: skip

THUMB = Processor(
    "qemu-arm-static", ("-march=armv6m",), 40, 0x5000000,
    main="""
        2441  movs r4, 0x41
        0424  lsls r4, r4, 16
        0025  movs r5, r4
        3540  next: adds r5, 64
        682e  ldr r6, [r5]
        2e00  cmp r6, 0
        d007  beq done
        0020  movs r0, r4
        6869  ldr r1, [r5, 4]
        2200  movs r2, 0
        002b  movs r3, r5
        330c  adds r3, 12
        47b0  blx r6
        60a8  str r0, [r5, 8]
        e7f3  b next
        2001  done: movs r0, 1
        0021  movs r1, r4
        6822  ldr r2, [r4]
        2704  movs r7, write
        df00  svc 0
        2000  movs r0, 0
        2701  movs r7, exit
        df00  svc 0""",
    helper="""
        {}
        2155  movs r1, 85
        2255  movs r2, 85
        4770  bx lr""",
    divide="f0f1fb90  sdiv r0, r0, r1",
    modulo="""
        f2f1fb90  sdiv r2, r0, r1
        0011fb02  mls r0, r2, r1, r0""",
    thumb_bit=1,
)  # fmt: skip

# An RP2350 compiles source for more instructions than a .mpy from `deploy` uses.
THUMB2 = replace(THUMB, options=("-march=armv7emsp",))
RISCV_ZBA = replace(RISCV, options=("-march=rv32imc", "-march-flags=zba"))


def compile_viper(mpy_cross, processor, source):
    """The machine code of each viper function in the source, in their order."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in.py").write_text(source)
        command = [mpy_cross, *processor.options, "in.py"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=60)
        if done.returncode or done.stdout:  # before 1.26, a jump out of range is only printed
            raise Crash(done.stdout + done.stderr)
        return _viper_functions(io.BytesIO(Path(folder, "in.mpy").read_bytes()))


def _viper_functions(mpy):
    def number():
        value = 0
        while (byte := mpy.read(1)[0]) & 128:
            value = value << 7 | byte & 127
        return value << 7 | byte

    def skip_constant():
        kind = mpy.read(1)[0]
        if kind == 10:  # a tuple
            for _ in range(number()):
                skip_constant()
        elif kind >= 5:  # a string or bytes, which end in a zero, or a number's digits
            mpy.read(number() + (kind <= 6))

    def functions():
        head = number()
        code = mpy.read(head >> 3)
        if head & 3:
            assert head & 3 == 2, "machine code that is not viper's"
            number()  # its flags
            yield code
        for _ in range(number() if head & 4 else 0):
            yield from functions()

    header = mpy.read(4)
    assert header[:2] == b"M\x06"
    if header[2] & 64:
        number()  # the processor's extensions
    names, constants = number(), number()
    for _ in range(names):
        if not (length := number()) & 1:
            mpy.read((length >> 1) + 1)
    for _ in range(constants):
        skip_constant()
    return list(functions())


def run(processor, calls, timeout_s=20, offset=0):
    """Make each call, given as machine code and arguments: whole numbers, or bytes for a buffer.

    Returns for each its result, as an unsigned word, and its arguments afterwards. A buffer with
    a store just outside it comes back as None. The code starts `offset` bytes past a word's start.
    """
    text, data = bytearray(), bytearray(_RECORD_BYTES * (len(calls) + 2))

    def add_code(code, offset=0):
        text.extend(bytes(-len(text) % 4 + offset))
        text.extend(code)
        return _CODE + 256 + len(text) - len(code) + processor.thumb_bit

    def add_data(content):
        data.extend(bytes(-len(data) % 4) + _GUARD + content + _GUARD)
        return _DATA + len(data) - len(_GUARD) - len(content)

    entry = add_code(_assemble(processor.main))
    helpers = [0] * _HELPERS
    helpers[_TRUE] = 1
    for place, body in (
        (_FROM_OBJECT, ""), (_TO_OBJECT, ""),
        (_DIVIDE, processor.divide), (_MODULO, processor.modulo),
    ):  # fmt: skip
        helpers[place] = add_code(_assemble(processor.helper.format(body)))
    constants = add_data(_words([add_data(_words(helpers))] * 64))

    codes = dict.fromkeys(code for code, _ in calls)
    addresses = {code: add_code(code, offset) for code in codes}
    passed = []
    for index, (code, arguments) in enumerate(calls, 1):
        words = [add_data(given) if isinstance(given, bytes) else given for given in arguments]
        record = _words([addresses[code], len(words), 0, *words])
        assert len(record) <= _RECORD_BYTES
        data[index * _RECORD_BYTES : index * _RECORD_BYTES + len(record)] = record
        passed.append(list(zip(words, arguments, strict=True)))
    # These words serve as both the function object and its module's context.
    data[:16] = _words([len(data), _DATA, 0, constants])

    after = _execute(processor, _elf(processor, entry, text, data), timeout_s)
    if len(after) != len(data):
        raise Crash("it did not print its memory")

    def afterwards(word, given):
        if not isinstance(given, bytes):
            return given
        start, end = word - _DATA, word - _DATA + len(given)
        guarded = after.startswith(_GUARD, start - len(_GUARD)) and after.startswith(_GUARD, end)
        return after[start:end] if guarded else None

    results = struct.iter_unpack(
        f"<8xI{_RECORD_BYTES - 12}x", after[_RECORD_BYTES : _RECORD_BYTES * (len(calls) + 1)]
    )
    return [
        (result, [afterwards(*pair) for pair in pairs])
        for (result,), pairs in zip(results, passed, strict=True)
    ]


def _words(values):
    return struct.pack(f"<{len(values)}I", *(value & 0xFFFFFFFF for value in values))


def _assemble(listing):
    lines = filter(None, map(str.split, listing.splitlines()))
    return b"".join(bytes.fromhex(line[0])[::-1] for line in lines)


def _elf(processor, entry, text, data):
    data_at = _DATA - _CODE
    assert 256 + len(text) <= data_at
    header = b"\x7fELF\1\1\1".ljust(16, b"\0") + struct.pack("<2H", 2, processor.elf_machine)
    header += _words([1, entry, 52, 0, processor.elf_flags]) + struct.pack("<3H6x", 52, 32, 2)
    header += _words([1, 0, _CODE, _CODE, data_at, data_at, 5, 4096])
    header += _words([1, data_at, _DATA, _DATA, len(data), len(data), 6, 4096])
    return (header.ljust(256, b"\0") + text).ljust(data_at, b"\0") + data


def _execute(processor, elf, timeout_s):
    with tempfile.TemporaryDirectory() as folder:  # which also takes a crash's core file
        program = Path(folder, "calls")
        program.write_bytes(elf)
        program.chmod(0o700)
        try:
            done = subprocess.run(
                [processor.qemu, program], cwd=folder, capture_output=True, timeout=timeout_s
            )
        except subprocess.TimeoutExpired:
            raise Crash("it never returned") from None
    if done.returncode:
        raise Crash(done.stderr.decode().strip() or f"status {done.returncode}")
    return done.stdout
