from backlit.protocols import Buffer

def plot(pixels: Buffer, size: int, x: int, y: int, color: int) -> bool: ...
def fill_box(
    pixels: Buffer, color: int, size: int, left: int, top: int, right: int, bottom: int
) -> None: ...
def paint(
    mask: Buffer,
    pixels: Buffer,
    size: int,
    left: int,
    top: int,
    right: int,
    bottom: int,
    color: int,
) -> None: ...
def lift(
    ground: Buffer, mask: Buffer, pixels: Buffer, size: int, left: int, top: int, key: int
) -> None: ...
