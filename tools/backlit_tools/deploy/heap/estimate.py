"""Adds up a board's heap, and holds it against what its microcontroller has."""

from dataclasses import dataclass

from backlit_tools import boards
from backlit_tools.boards import Config
from backlit_tools.deploy import native
from backlit_tools.deploy.heap import code, sizes
from backlit_tools.deploy.heap.objects import Objects

_BOARDS = {"rp2040": ("a Pico", "a Pico W"), "rp2350": ("a Pico 2", "a Pico 2 W")}
_OLD_PICO_W = "a Pico W with MicroPython 1.24"
_OLD_PICO_W_KB = 186  # the table of microcontrollers has a later MicroPython's figure
_FOR_A_PICO_W = (
    "a Pico 2 W, which has twice as much. Or keep most of the code off the heap with "
    'a frozen build: see "Freezing" in docs/guides/install.md'
)
_WAYS_OUT = {
    "a Pico W": _FOR_A_PICO_W,
    _OLD_PICO_W: f"a later MicroPython, or {_FOR_A_PICO_W}",
}
_FLOAT_BYTES = 16
_ENTRY_BYTES = 4
# What these need for a while. Scenes leave gaps too small for the reserve, which has to be found
# for each. MQTT builds Home Assistant's description of the board as it starts.
_PASSING_BYTES = {"scenes": 4000, "mqtt": 15_000}
_TRIPLE_BYTES = 32  # a block for the list, and one for its numbers


@dataclass(frozen=True)
class Estimate:
    running_bytes: int  # what the controller holds once it has started, with its largest scene
    needed_bytes: int  # with its reserve; or while it starts, if that is more
    least_bytes: int  # to start at all, with neither inputs nor scenes
    free_bytes: int
    board: str  # which has that much

    def warning(self) -> str | None:
        if self.needed_bytes <= self.free_bytes:
            return None
        outcome = "The controller will leave out the inputs and scenes that do not fit"
        if self.least_bytes > self.free_bytes:
            outcome = "The controller will not start"
        way_out = _WAYS_OUT.get(self.board, "a board with more memory")
        return (
            f"heap: this needs about {self.needed_bytes / 1000:.0f} kB, and {self.board} has "
            f"{self.free_bytes / 1000:.0f}. {outcome}. Use fewer LEDs, gains, inputs or scenes, "
            f"or {way_out}"
        )


def estimate(config: Config, has_radio: bool = False, version: tuple[int, ...] = ()) -> Estimate:
    """`has_radio`: it is a Pico W, whose radio takes its share even if nothing uses it.

    `version` is its MicroPython's, if that is known.
    """
    objects = Objects(config)
    from backlit_controller.host import RESERVE_BYTES

    hurried = native.functions_for(config)
    board, buffers = objects.board(), objects.of_features()
    names = code.loaded(config, sizes.reachable(board + objects.made), bool(objects.dma_frames))
    running = code.heap_bytes(names, hurried) + sizes.total_bytes(board) + buffers

    # The lists of `map` and `gains` stay until the panel has been made from them.
    bare: Config = {key: config[key] for key in ("mcu", "chips", "vsync", "panel") if key in config}
    bare |= {"inputs": {"serial": False}}
    names = code.loaded(bare, sizes.reachable(board), bool(objects.dma_frames), code.ASSEMBLY)
    least = (
        code.heap_bytes(names, hurried) + sizes.total_bytes(board) + _lists_bytes(config["panel"])
    )

    # The free heap ends up in pieces, so that the last frame needs more than its size.
    panel = config["panel"]
    frame_bytes = panel["width"] * panel["height"] * (3 if panel["color"] else 1)
    passing_bytes = max(count * (key in config) for key, count in _PASSING_BYTES.items())
    needed = max(least, running + frame_bytes + passing_bytes + RESERVE_BYTES)
    return Estimate(running, needed, least, *_free(config, has_radio, version))


def _lists_bytes(panel: Config) -> int:
    leds = panel.get("map") or ()
    if isinstance(leds, dict):
        leds = leds.get("map") or leds["gaps"]
    gains = panel.get("gains", ())
    floats = sum(isinstance(gain, float) for gain in gains)
    # A list doubles as it is read.
    entries = sum(1 << (len(each) - 1).bit_length() for each in (leds, gains) if each)
    triples = sum(isinstance(led, list) for led in leds)
    return _ENTRY_BYTES * entries + _FLOAT_BYTES * floats + _TRIPLE_BYTES * triples


def _free(config: Config, has_radio: bool, version: tuple[int, ...]) -> tuple[int, str]:
    mcu, has_wifi = boards.mcu(config), has_radio or boards.uses_wifi(config)
    if (mcu.name, has_wifi, version[:2]) == ("rp2040", True, (1, 24)):
        return 1000 * _OLD_PICO_W_KB, _OLD_PICO_W
    plain = f"an {mcu.name} without PSRAM"
    names = _BOARDS.get(mcu.name, (plain, f"{plain}, on Wi-Fi,"))
    return 1000 * mcu.heap_kb[has_wifi], names[has_wifi]
