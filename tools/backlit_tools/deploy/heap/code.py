"""Which modules a started controller holds, and the heap that they take."""

from collections.abc import Collection, Iterable

from backlit_tools.boards import Config
from backlit_tools.deploy import bundle, modules

# Fitted to the benchmark's `estimate`. A module also has its dictionaries and functions, and this
# takes in the small objects that its code makes.
_HEAP_PER_FILE_BYTE = 1.4
_NAME_TABLES_BYTES = 15_500  # MicroPython's, which have room for 2,540 names once there are 1,260
ASSEMBLY = "backlit_controller.boardfile.assembly"  # unloaded before the features start
_OF_PORTS = ("backlit.ports.", "backlit.vsync")


def loaded(config: Config, objects: Iterable[object], uses_dma: bool, *more: str) -> list[str]:
    """What is imported at the tops of files, what features declare, and what made the objects."""
    roots = bundle.roots(config) | set(more)
    roots |= {kind.__module__ for each in objects for kind in type(each).__mro__}
    roots |= {"backlit.ports.rp2_dma", "backlit.ports.rp2_kernels"} if uses_dma else set()
    if "backlit.chips.ape503x.opens" in roots:
        roots.add("backlit.chips.ape503x.faults")
    if not all(entry.keys() & {"en", "enable", "pwm"} for entry in config["chips"]):
        roots.add("backlit_controller.stuck")
    # These pick the port's own module as they start.
    unused = bundle.unused(config)
    roots |= {*modules.closure([name for name in roots if name.startswith(_OF_PORTS)], unused)}
    return modules.closure(roots & modules.sources().keys(), unused, at_once=True)


def heap_bytes(names: Collection[str], hurried: bool) -> int:
    """By the RP2040's files, for all. Other processors differ only in the few viper kernels."""
    plain, real = (
        sum(map(len, bundle.compiled(list(names), "armv6m", way).values()))
        for way in (False, hurried)
    )
    return _NAME_TABLES_BYTES + round(_HEAP_PER_FILE_BYTE * plain) + real - plain
