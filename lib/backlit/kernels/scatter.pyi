from backlit.protocols import Buffer

def scatter_words(
    slots: Buffer, sources: Buffer, out: Buffer, pixels: Buffer, table: Buffer, count: int
) -> None: ...
def scatter_bytes(
    slots: Buffer,
    sources: Buffer,
    out: Buffer,
    pixels: Buffer,
    table: Buffer,
    count: int,
    owed: Buffer,
) -> None: ...
def coarsen(codes: Buffer, count: int, grain: int) -> None: ...
