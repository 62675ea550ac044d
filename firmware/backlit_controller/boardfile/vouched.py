"""Which board file `backlit deploy` has already checked, with this very firmware.

It compiles its own version of this module. Any other way of installing vouches for nothing.
"""

BYTES, SHA256 = -1, b""
