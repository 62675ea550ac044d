"""`backlit check`: validate a board file, and print its wiring and its limits."""

import argparse
from collections.abc import Iterator
from typing import Any

from backlit_tools import boards

# What each datasheet calls the pin behind a board file's key.
_CHIP_PINS = {
    "APE": {"sck": "SCL", "mosi": "SDI of the first", "miso": "SDO of the last", "cs": "xCS",
            "fault": "xFault"},
    "LP5": {"sck": "SCL_SCLK", "mosi": "SDA_MOSI", "miso": "ADDR0_MISO", "cs": "ADDR1_SS",
            "scl": "SCL_SCLK", "sda": "SDA_MOSI", "en": "VIO_EN"},
    "AP4": {"sck": "SCK/CLK", "mosi": "TxD/SI", "miso": "RxD/SO, through a level shifter (5 V)",
            "cs": "CSB", "latch": "LAT", "enable": "ENB", "clear": "CLRB"},
    "APW": {"scl": "SMBCLK", "sda": "SMBDAT", "fault": "FAULT, through a divider (rises to VIN)"},
}  # fmt: skip
_CONTROLS = {"knob": "the knob's wiper", "up": "up button, to GND", "down": "down button, to GND"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    boards.add_argument(parser)


def run(args: argparse.Namespace) -> int:
    _, config = boards.load(args.board)
    board = boards.dry_build(config)
    from backlit_controller._checker import frame_us, highest_hz

    panel = config["panel"]
    print(f"{config['name']} ({config['mcu']}): valid\n\nWiring")
    for pin, target in sorted(wiring(config)):
        print(f"  GPIO{pin:<3} {target}")
    print("\nChips")
    for index, (entry, chip) in enumerate(zip(config["chips"], board.chips, strict=True)):
        count = entry.get("devices") or len(entry.get("addresses", [0]))
        kind = "spi" if "spi" in entry else "i2c"
        bus = f"{kind.upper()} {entry[kind]['id']} at {entry[kind]['hz'] / 1e6:.3g} MHz"
        current = f", {chip.current_ma():.4g} mA a sink" if hasattr(chip, "current_ma") else ""
        print(f"  {index}: {count} x {entry['part']}, {bus}, {len(chip)} channels{current}")

    channels = sum(len(chip) for chip in board.chips)
    used = [board.panel.position(channel) is not None for channel in range(channels)]
    colors = panel["color"] or "single colour"
    vsync = board.vsync and board.vsync.hz()
    print(f"\nPanel               {panel['width']} x {panel['height']}, {colors}")
    print(f"Channels            {sum(used)} of {channels} in use")
    print(
        f"Highest frame rate  {int(highest_hz(board))} Hz ({frame_us(board):.0f} us to send)"
        + (f"; VSYNC runs at {vsync:g} Hz" if vsync else "")
    )
    print(f"Worst-case current  {_worst_case(board.chips, used, panel.get('max_ma'))}")
    return 0


def wiring(config: boards.Config) -> Iterator[tuple[int, str]]:
    """Each connection, as a GPIO number and what it goes to."""
    from backlit_controller import parts

    for index, entry in enumerate(config["chips"]):
        chip = entry["part"] + (f" {index}" if len(config["chips"]) > 1 else "")
        pins = entry[parts.bus_kind(entry)] | entry
        for key in ("sck", "mosi", "miso", "scl", "sda", *parts.PINS):
            if key in pins:
                yield pins[key], f"{chip} {_CHIP_PINS[chip[:3]].get(key, key.upper())}"
        if "vsync" in config and parts.takes_vsync(entry):
            yield config["vsync"]["pin"], f"{chip} VSYNC"
    if "follow" in config.get("vsync", {}):
        yield config["vsync"]["follow"], "the VSYNC to follow"
    if isinstance(uart := config["inputs"]["serial"], dict):
        yield uart["rx"], "TX of the sender"
        yield uart["tx"], "RX of the sender"
    for key, target in _CONTROLS.items():
        if key in config["controller"]:
            yield config["controller"][key], target


def _worst_case(chips: list[Any], used: list[bool], max_ma: float | None) -> str:
    total_ma, first = 0.0, 0
    for chip in chips:
        if (full_ma := chip._full_ma()) is None:
            return "unknown: give an AP4201 its current_ma, and leave DC mode and inversion off"
        total_ma += full_ma * sum(used[first : first + len(chip)])
        first += len(chip)
    limit = f"; max_ma holds it to {max_ma:g} mA" if max_ma and max_ma < total_ma else ""
    return f"{total_ma:.0f} mA with every LED fully on{limit}"
