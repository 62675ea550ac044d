from backlit.protocols import Buffer

def keep_hue(
    pixels: Buffer, dim_levels: int, count: int, lights: Buffer, gains: Buffer, has_gains: int,
    shortest: int, coarse: int,
) -> None: ...  # fmt: skip
def levels_under(lights: Buffer, color: int, light: int) -> int: ...
