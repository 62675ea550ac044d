"""Reads files as people type them, and gives the plain values that a board reads.

`syntax` makes objects of a file, and `values` numbers of "GP4" or "0.5 A". `board`, `tables` and
`wifi` each read one kind of file. Checking is the board's own code, to whose refusals `hints` adds
the likely fix. Every mistake is a ValueError.
"""

from backlit_tools import compat

compat.install()  # for the board's modules, which these import
