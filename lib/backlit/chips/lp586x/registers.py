"""The LP586x family's parts and registers. A run of registers goes by the address of its first."""

from micropython import const

CHIP_EN = const(0x000)
DEV_INITIAL = const(0x001)
DEV_CONFIG1 = const(0x002)
DEV_CONFIG2 = const(0x003)
DEV_CONFIG3 = const(0x004)
GLOBAL_BRI = const(0x005)  # the three groups' follow it
R_CURRENT_SET = const(0x009)  # and G's and B's
DOT_GRP_SEL = const(0x00C)  # 5 bytes a line
DOT_ONOFF = const(0x043)  # 3 bytes a line, as have DOT_LOD and DOT_LSD
FAULT_STATE = const(0x064)
DOT_LOD = const(0x065)
DOT_LSD = const(0x086)
LOD_CLEAR = const(0x0A7)  # LSD_clear follows it
RESET = const(0x0A9)
DC = const(0x100)
PWM_BRI = const(0x200)
LAST = const(0x3FF)

MAXIMUM_CURRENT = const(0x0E)  # in DEV_CONFIG3
CONFIG3_AT_RESET = const(0x47)

SINKS = const(18)
PARTS = (
    "LP5860", "LP5861", "LP5862", "LP5864", "LP5866", "LP5868",
    "LP5860T", "LP5861T", "LP5866T", "LP5868T",
)  # fmt: skip


def usable_bits(register: int) -> int:
    """The bits that a register below PWM_BRI stores."""
    if DOT_GRP_SEL <= register < DOT_ONOFF:
        return 0x0F if (register - DOT_GRP_SEL) % 5 == 4 else 0xFF
    if DOT_ONOFF <= register < FAULT_STATE:
        return 0x03 if (register - DOT_ONOFF) % 3 == 2 else 0xFF
    return (
        b"\x01\x7f\x0f\xff\xff\xff\xff\xff\xff\x7f\x7f\x7f"[register]
        if register < DOT_GRP_SEL
        else 0xFF
    )


def most_lines(part: str) -> int:
    return int(part[5]) or 11


def ranges_ma(part: str) -> "tuple[float, ...]":
    """The current for each code of Maximum_Current."""
    if part[-1] != "T":
        return 3, 5, 10, 15, 20, 30, 40, 50
    return (7.5, 12.5, 25, 37.5, 50, 75, 100) + ((125,) if part == "LP5861T" else ())
