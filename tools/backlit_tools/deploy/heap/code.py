"""Which modules a started controller holds, and the heap that they take."""

from collections.abc import Collection, Iterable

from backlit_tools.boards import Config
from backlit_tools.deploy import bundle, modules, mpy, native

# Fitted to the benchmark's `estimate`. The first takes in a module's dictionaries and functions,
# and the small objects that its code makes.
_HEAP_PER_CODE_BYTE = 1.62
_UNSEEN_NAMES, _UNSEEN_NAME_BYTES = 200, 4500  # the files' paths, and what unloaded modules leave
_FIRST_TABLE_NAMES, _BYTES_PER_TABLE_ENTRY = 20, 6
_BYTES_PER_USE = 2  # of a name by a module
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
    if config.get("vsync", {}).get("hz"):
        roots.add("backlit_controller.window")
    # These pick the port's own module as they start.
    unused = bundle.unused(config)
    roots |= {*modules.closure([name for name in roots if name.startswith(_OF_PORTS)], unused)}
    return modules.closure(roots & modules.sources().keys(), unused, at_once=True)


def heap_bytes(names: Collection[str], hurried: native.Functions) -> int:
    """By the RP2040's files, for all. Other processors differ only in the few viper kernels."""
    plain, real = (bundle.compiled(list(names), "armv6m", way).values() for way in ({}, hurried))
    parts = [mpy.names_and_rest(code) for code in plain]
    code_bytes = round(_HEAP_PER_CODE_BYTE * sum(rest for _, rest in parts))
    machine_code_bytes = sum(map(len, real)) - sum(map(len, plain))
    return code_bytes + machine_code_bytes + _names_bytes([n for used, _ in parts for n in used])


def _names_bytes(uses: list[bytes | None]) -> int:
    """MicroPython keeps each name once, in tables of which each is twice as long as the last."""
    kept = set(filter(None, uses))
    entries = _FIRST_TABLE_NAMES
    while entries < len(kept) + _UNSEEN_NAMES:
        entries += entries + _FIRST_TABLE_NAMES
    letters = sum(len(name) + 1 for name in kept) + _UNSEEN_NAME_BYTES
    return letters + _BYTES_PER_TABLE_ENTRY * entries + _BYTES_PER_USE * len(uses)
