"""Every viper function, by who needs it. None checks a length: its caller does.

Only a function's first two variables live in registers, so the busiest come first. Any other value
is spilled to the stack when an expression goes on to fetch a second, hence the short statements.
Pointers move and indices are constant, which is faster and avoids a bug in MicroPython 1.26 and
1.27: a wide access can corrupt an index in a register, so such an index is never used twice.
"""
