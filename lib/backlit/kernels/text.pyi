from backlit.protocols import Buffer

def compose(
    page: Buffer, text: str, state: Buffer, tall: int, strip: Buffer, columns: int, x: int
) -> int: ...
def stamp(
    pixels: Buffer,
    strip: Buffer,
    tall: int,
    x: int,
    y: int,
    scale: int,
    color: int,
    size: int,
    depth: int,
    left: int,
    top: int,
    right: int,
    bottom: int,
) -> None: ...
