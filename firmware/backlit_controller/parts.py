"""What the board file needs to know about each kind of chip."""

LP586X = (
    "LP5860", "LP5861", "LP5862", "LP5864", "LP5866", "LP5868",
    "LP5860T", "LP5861T", "LP5866T", "LP5868T",
)  # fmt: skip
NAMES = ("APE5035", "APE5039", "AP4201", "APW8739") + LP586X

# For each way of wiring a chip: the keys it needs, the keys it may have, its fastest clock in Hz.
KINDS = {
    "ape503x": ("spi cs current_ma", "devices en fault settings", 26_000_000),
    "lp586x_i2c": ("i2c current_ma", "address en settings", 1_000_000),
    "lp586x_spi": ("spi cs current_ma", "en settings", 12_000_000),
    "ap4201": ("spi cs", "addresses current_ma", 5_000_000),
    "ap4201_cascade": ("spi latch", "devices enable clear current_ma", 10_000_000),
    "apw8739": ("i2c current_ma", "en pwm fault settings", 100_000),
}
PINS = ("cs", "latch", "en", "enable", "clear", "pwm", "fault")


def kind(entry: dict) -> str:
    part = entry["part"]
    if part in LP586X:
        return "lp586x_spi" if "spi" in entry else "lp586x_i2c"
    if part == "AP4201":
        return "ap4201_cascade" if "latch" in entry else "ap4201"
    return "apw8739" if part == "APW8739" else "ape503x"


def bus_kind(entry: dict) -> str:
    return "spi" if "spi" in entry else "i2c"


def takes_vsync(entry: dict) -> bool:
    return kind(entry).startswith("ape") or entry["part"] in LP586X
