"""Every viper function, by who needs it. None checks a length: its caller does.

Only a function's first two variables live in registers, or three if the board compiles it, so the
busiest come first. Any other value is spilled to the stack when an expression goes on to fetch a
second, hence the short statements. `while end - pointer` is three cycles quicker than a comparison.

Three bugs of MicroPython give wrong answers without an error, and the kernels go round them:

- 1.25 on Xtensa: `p[1] = x` stores the last thing fetched from memory. So pointers move and stores
  go to `p[0]`, unless `x` is a plain look-up and `p` is in a register.
- 1.26 and 1.27: a ptr16 or ptr32 access corrupts an index in a register. None is used twice.
- Before 1.29: `-x` and `~x` overwrite an `x` in a register. Write `0 - x` and `x ^ -1`.

A frozen build aligns machine code to two bytes, and an RP2040 loads words only from multiples of
four. So no code may read a word from itself:

- A constant has to be within 65535 of zero, or one byte shifted left. Build any other from a
  variable, as `usb.py` does: the compiler folds `1 << 16 | 1` back into one.
- A kernel stays under 2 kB, since a longer jump is such a constant.
- Nothing is `@micropython.native`: each call reads a word at its start, which is a hard fault.

Importing any kernel first tries these ways round, and the rest of what kernels ask of viper.
"""

import micropython


@micropython.viper
def _stir(words: ptr16, at: int, total: int) -> int:
    data = ptr8(words)
    longs = ptr32(words)
    end = uint(words) + 10
    while uint(words) < end:
        # fmt: off
        at = total & 3; words[1] = words[at]
        at = total & 3; total += longs[at] >> 12 & 0xFFFF
        at = total & 0xFFF; total ^= (0 - at >> 2) + at
        # fmt: on
        words[0] = uint(total) * 999 >> 5
        data[total % 9] = total // 7 | data[2] << 4
        if data[1] > data[3]:
            longs[0] = total - words[2]
        words = ptr16(uint(words) + 2)
    return total


_data = bytearray(b"backlit's kernel")
if _stir(_data, 0, 6) + sum(_data) != 159015:
    raise RuntimeError("this MicroPython's viper gives wrong answers: flash another release")
del _stir, _data  # machine code takes heap
