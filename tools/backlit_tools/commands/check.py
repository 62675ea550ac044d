"""`backlit check`: validate a board file, and print its wiring and its limits."""

import argparse
import itertools
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from backlit_tools import boards, cautions, floorplan, refresh, scenes, speed, strobing
from backlit_tools.deploy import bundle, web
from backlit_tools.deploy.heap.estimate import estimate
from backlit_tools.errors import BadInput
from backlit_tools.terminal import printable, warn
from backlit_tools.typed import board as typed_board

_SHORTEST_PULSE_S = 3e-6  # what the APE503x's datasheets advise
_APE503X_PWM_HZ = 23040  # unless set

# What each datasheet calls the pin behind a board file's key.
_CHIP_PINS = {
    "APE": {"sck": "SCL", "mosi": "SDI of the first", "miso": "SDO of the last", "cs": "xCS",
            "fault": "xFault"},
    "LP5": {"sck": "SCL_SCLK", "mosi": "SDA_MOSI", "miso": "ADDR0_MISO", "cs": "ADDR1_SS",
            "scl": "SCL_SCLK", "sda": "SDA_MOSI", "en": "VIO_EN"},
    "AP4": {"sck": "SCK/CLK", "mosi": "TxD/SI", "miso": "RxD/SO, through a level shifter (5 V)",
            "cs": "CSB", "latch": "LAT", "enable": "ENB", "clear": "CLRB"},
    "APW": {"scl": "SMBCLK", "sda": "SMBDAT",
            "fault": "FAULT, through a comparator against VIN (it rests about 6 V below VIN)"},
}  # fmt: skip


def add_arguments(parser: argparse.ArgumentParser) -> None:
    boards.add_argument(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        type=Path,
        help="write the plain file that a board reads, and the scenes' files in folders beside it",
    )


def run(args: argparse.Namespace) -> int:
    path, config = boards.load(args.board)
    prepared = scenes.prepare(config)
    heap = estimate(prepared.config, typed_board.names_pico_w(path))
    warnings = [
        *cautions.about(path, config),
        *refresh.cautions(config),
        *strobing.cautions(config),
        *prepared.warnings,
    ]
    rate, report = speed.of(config), _report(config) | _scenes(config, prepared)
    warnings += filter(None, [prepared.excess(), heap.warning(), rate.warning(report["vsync_hz"])])
    report |= {"highest_hz": rate.highest_hz, "highest_set_by": rate.set_by, "warnings": warnings}
    report["heap"] = {"needed": heap.needed_bytes, "free": heap.free_bytes, "on": heap.board}
    if args.output:
        write_plain(args.output, bundle.board_file(prepared.config), path)
        for name, content in (prepared.files | web.files(config)).items():
            (args.output.parent / name).parent.mkdir(exist_ok=True)
            (args.output.parent / name).write_bytes(content)
    print(json.dumps(report) if args.json else "\n".join(_lines(report, config)), flush=True)
    for warning in report["warnings"]:
        warn(warning)
    return 0


def write_plain(output: Path, content: bytes, source: Path) -> None:
    """A source that would be overwritten is kept, since its notes and units would be lost."""
    try:
        if output.exists() and output.samefile(source) and source.read_bytes() != content:
            ends = itertools.chain([""], itertools.count(2))
            names = (source.with_stem(f"{source.stem}_saved{end}") for end in ends)
            kept = next(name for name in names if not name.exists())
            kept.write_bytes(source.read_bytes())
            print(printable(f"keeping {source} as {kept}"), file=sys.stderr)
        output.write_bytes(content)
    except OSError as error:
        raise BadInput(f"cannot write {output} ({error.strerror})") from None


def _report(config: boards.Config) -> dict[str, Any]:
    board = boards.plan(config)
    chips, full_ma, first = [], [], 0
    for entry, chip in zip(config["chips"], board.chips, strict=True):
        kind = "spi" if "spi" in entry else "i2c"
        channels = range(first, first + chip.channels)
        first += chip.channels
        in_use = sum(board.panel.position(channel) is not None for channel in channels)
        full_ma.append(None if chip.full_ma is None else chip.full_ma * in_use)
        chips.append(
            {"part": entry["part"], "devices": chip.devices, "bus": kind, "id": entry[kind]["id"],
             "hz": entry[kind]["hz"], "channels": chip.channels, "in_use": in_use,
             "sink_ma": chip.sink_ma, "short_levels": _short_levels(entry, board.panel.gamma)}
        )  # fmt: skip
    return {
        "name": config["name"],
        "mcu": config["mcu"],
        "wiring": [{"gpio": pin, "to": target} for pin, target in sorted(wiring(config))],
        "chips": chips,
        "frame_us": board.frame_us(),
        "vsync_hz": board.vsync and board.vsync.hz(),
        "follows_hz": refresh.ranges_hz(config),
        "worst_case_ma": None if None in full_ma else sum(filter(None, full_ma)),
    }


def _scenes(config: boards.Config, prepared: scenes.Prepared) -> dict[str, Any]:
    from backlit_controller.features.scenes import kind_of

    if "scenes" not in config:
        return {}
    notes = dict(prepared.clips)
    for index, entry in enumerate(config["scenes"]):
        font = [f"{Path(entry['font']).name} font"] if "font" in entry else []
        zone = [f"zone {_zone(prepared.config['time'])}"] if "clock" in entry else []
        notes[index] = ", ".join(filter(None, [*font, *zone, notes.get(index)]))
    return {
        "scenes": [
            {"kind": kind_of(entry), "shows": entry[kind_of(entry)], "note": notes[index] or None}
            for index, entry in enumerate(config["scenes"])
        ]
    }


def _zone(time: boards.Config) -> str:
    count = len(time.get("until", ())) // 2
    return time["zone"] + f", after {count} change{'s' * (count > 1)} by date" * bool(count)


def _short_levels(entry: boards.Config, gamma: float) -> int | None:
    """How many levels, at full brightness, give an APE503x a shorter pulse than advised."""
    if not entry["part"].startswith("APE"):
        return None
    duty = _SHORTEST_PULSE_S * entry.get("settings", {}).get("pwm_hz", _APE503X_PWM_HZ)
    return int(255 * duty ** (1 / gamma))


def _lines(report: dict[str, Any], config: boards.Config) -> Iterator[str]:
    yield f"{printable(report['name'])} ({report['mcu']}): valid\n\nWiring"
    for wire in report["wiring"]:
        yield f"  GPIO{wire['gpio']:<3} {wire['to']}"
    yield "\nChips"
    chips, panel = report["chips"], config["panel"]
    for index, chip in enumerate(chips):
        bus = f"{chip['bus'].upper()} {chip['id']} at {chip['hz'] / 1e6:.3g} MHz"
        current = "" if chip["sink_ma"] is None else f", {chip['sink_ma']:.4g} mA a sink"
        what = f"{chip['devices']} x {chip['part']}"
        size = f"{chip['channels']} channel{'s' * (chip['channels'] != 1)}"
        yield f"  {index}: {what}, {bus}, {size}{current}"
        if chip["short_levels"]:
            yield f"     levels up to {chip['short_levels']} are under the advised 3 us pulse"

    in_use, channels = (sum(chip[key] for chip in chips) for key in ("in_use", "channels"))
    colors, vsync_hz = panel["color"] or "single colour", report["vsync_hz"]
    yield f"\nPanel               {panel['width']} x {panel['height']}, {colors}"
    yield f"Channels            {in_use} of {channels} in use"
    yield (
        f"Highest frame rate  {int(report['highest_hz'])} Hz, set by {report['highest_set_by']} "
        f"({report['frame_us']:.0f} us to send)"
        + (f"; VSYNC runs at {vsync_hz:g} Hz" if vsync_hz else "")
    )
    if follows := refresh.describe(config):
        yield f"Follows             {follows}"
    yield f"Worst-case current  {_worst_case(report['worst_case_ma'], panel.get('max_ma'))}"
    needed_kb, free_kb = (round(report["heap"][key] / 1000) for key in ("needed", "free"))
    yield f"Heap                about {needed_kb} kB; {report['heap']['on']} has {free_kb}"
    yield from floorplan.drawing(config)
    if "scenes" in report:
        yield "\nScenes"
    for index, scene in enumerate(report.get("scenes", ())):
        note = f" ({scene['note']})" if scene["note"] else ""
        yield printable(f"  {index}: {scene['kind']} {scene['shows']}{note}")


def _worst_case(total_ma: float | None, max_ma: float | None) -> str:
    if total_ma is None:
        return "unknown: give an AP4201 its current_ma"
    limit = f"; max_ma holds it to {max_ma:g} mA" if max_ma and max_ma < total_ma else ""
    return f"{total_ma:.0f} mA with every LED fully on{limit}"


def wiring(config: boards.Config) -> Iterator[tuple[int, str]]:
    """Each connection, as a GPIO number and what it goes to."""
    yield from boards.plan(config).wires
    from backlit_controller.boardfile import parts

    listed: set[int] = set()
    for index, entry in enumerate(config["chips"]):
        chip = entry["part"] + (f" {index}" if len(config["chips"]) > 1 else "")
        pins = entry[parts.bus_kind(entry)] | entry
        for key in ("sck", "mosi", "miso", "scl", "sda", *parts.PINS):
            if key in pins:
                name = _CHIP_PINS[chip[:3]].get(key, key.upper())
                is_served = key in ("scl", "sda") and pins[key] in listed  # one pull-up a bus
                listed.add(pins[key])
                yield pins[key], f"{chip} {name}{'' if is_served else _resistor(entry, key)}"
        if "vsync" in config and parts.kind(entry).takes_vsync:
            yield config["vsync"]["pin"], f"{chip} VSYNC"


def _resistor(entry: boards.Config, key: str) -> str:
    """What else the wire needs."""
    family, settings = entry["part"][:3], entry.get("settings", {})
    if key in ("scl", "sda"):
        return f", with {2 if entry['i2c']['hz'] > 400_000 else 4.7} kohm to 3.3 V"
    if family == "APE":
        if key == "fault" and settings.get("fault_pin", "open_drain") == "open_drain":
            return ", with 10 kohm to 3.3 V"
        if key == "miso" and settings.get("sdo") == "open_drain":
            return ", with a pull-up to 3.3 V, as on each SDO before it"
        return ", with 100 kohm to GND" if key == "en" else ""
    if family == "AP4" and key != "miso":  # no input may be driven hard while its supply is off
        if key in ("enable", "clear"):  # these have pull-ups inside
            return ", through 1 kohm"
        return f", with a pull-{'up' if key == 'cs' else 'down'}, then through 1 kohm"
    return ", with a pull-down" if family == "APW" and key in ("en", "pwm") else ""
