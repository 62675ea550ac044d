"""Tables of 256 bytes, which give the effects their curves."""

from backlit.colors import gradient
from backlit.kernels.waves import sine


def ramp(*levels: int) -> bytes:
    """Straight lines through evenly spaced levels."""
    return bytes(iter(gradient(levels)))


def swell(peak: int) -> bytes:
    """One period of a sine, from 0 up to `peak` and back."""
    return bytes([(sine(256 * place - 16384) + 4096) * peak >> 13 for place in range(256)])
