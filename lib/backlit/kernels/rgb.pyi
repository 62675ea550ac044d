from backlit.protocols import Buffer

def pack_stripe(
    out: Buffer, at: int, sources: Buffer, pixels: Buffer, table: Buffer, count: int
) -> None: ...
def find_bytes(sources: Buffer, count: int, color: int, nothing: int) -> None: ...
def keep_hue(
    pixels: Buffer, dim_levels: int, count: int, lights: Buffer, gains: Buffer, has_gains: int,
    shortest: int, coarse: int, apart: int,
) -> None: ...  # fmt: skip
def levels_under(lights: Buffer, color: int, light: int) -> int: ...
