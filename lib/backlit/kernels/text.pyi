from backlit.protocols import Buffer

def write(
    text: str,
    characters: int,
    cells: Buffer,
    x: int,
    y: int,
    color: int,
    pixels: Buffer,
    width: int,
    height: int,
    depth: int,
) -> int: ...
