"""Tables of 256 bytes, which give the effects their curves."""

from backlit.colors import gradient
from backlit.kernels.waves import sine


def ramp(*levels: int) -> bytes:
    """Straight lines through evenly spaced levels."""
    greys = gradient([level * 0x010101 for level in levels])  # bare levels could be WLED's stops
    return bytes([grey & 255 for grey in greys])


def swell(peak: int) -> bytes:
    """One period of a sine, from 0 up to `peak` and back."""
    return bytes([(sine(256 * place - 16384) + 4096) * peak >> 13 for place in range(256)])
