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
def count_plain(text: str) -> int: ...
def byte_at(text: str, at: int) -> int: ...
