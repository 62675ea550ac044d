"""`backlit decode`: what a logic analyser's capture holds, and what it means for a board."""

import argparse
import json
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from backlit_tools import boards
from backlit_tools.captures import listing, zones
from backlit_tools.captures.bus import Tally
from backlit_tools.captures.changes import rate, seconds
from backlit_tools.captures.channels import Channels
from backlit_tools.captures.chips.reader import SILENT
from backlit_tools.captures.formats import open_capture
from backlit_tools.captures.replay import Heard, Replay
from backlit_tools.captures.spi import SpiBus
from backlit_tools.captures.traffic import Traffic, progress
from backlit_tools.commands.dim import read_grid
from backlit_tools.commands.sim import prepare_output
from backlit_tools.errors import BadInput, Failure
from backlit_tools.terminal import printable, warn
from backlit_tools.virtual.recorder import Recorder

Report = dict[str, Any]
_FRAMING = {
    "spi_mode": "SPI mode {}",
    "padding": "{} spare word(s) after a write",
    "answer_bit": "answers from bit {} on",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("capture", type=Path, metavar="CAPTURE", help="a .sr, VCD or CSV file")
    add("--board", metavar="BOARD", help="replay it into this board file's chips")
    add("--zones", metavar="COLUMNSxROWS", help="propose the layout of a video chip's stream")
    add("--pin", action="append", default=[], metavar="PIN=CHANNEL", help="name a pin, as in cs=D0")
    add("--mode", type=int, choices=range(4), help="the SPI mode (worked out if not given)")
    add("--record", type=Path, metavar="OUT.gif", help="with --board: write the light")
    add("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    grid = read_grid(args.zones) if args.zones is not None else None
    config = boards.load(args.board)[1] if args.board is not None else None
    if args.record and not (config and args.record.suffix.lower() == ".gif"):
        raise BadInput("--record needs --board, and a name that ends in .gif")
    if args.record:
        prepare_output("--record", args.record, str(args.capture))
    recorder = Recorder(config) if config and args.record else None
    try:
        traffic, replay, video = _read(args, config, recorder, bool(grid))
        report = _report(traffic)
        if grid and video:
            report |= _layout(zones.propose(video.transfers, video.mode, *grid))
    except BadInput as error:
        raise BadInput(printable(f"{args.capture}: {error}")) from None
    heard: Iterable[Heard] = replay or (Heard(bus, transfer, []) for bus, transfer in traffic)
    if not sys.stdout.isatty() or not sys.stderr.isatty():  # or the listing itself shows progress
        heard = progress("listing", iterable=heard, total=len(traffic), unit=" transfers")
    if args.json:
        _print_objects(heard, bool(replay))
    elif replay or not grid:
        _print_lines(heard, replay)
    if replay:
        report |= _replayed(replay)
        report["warnings"] += replay.warnings
    if recorder:
        recorder.save(args.record)
    if args.json:
        print(json.dumps(report)[1:], flush=True)
    else:
        print("\n".join(map(printable, _summary(report, traffic, args))), flush=True)
    for warning in report["warnings"]:
        warn(warning)
    if report.get("violations"):
        raise Failure(f"{len(report['violations'])} violation(s) of a datasheet")
    return 0


def _read(
    args: argparse.Namespace,
    config: boards.Config | None,
    recorder: Recorder | None,
    has_zones: bool,
) -> tuple[Traffic, Replay | None, SpiBus | None]:
    with open_capture(args.capture) as capture:
        channels = Channels(capture.names, [p for each in args.pin for p in each.split(",")])
        traffic = Traffic(capture, channels, args.mode)
        replay = Replay(config, traffic, recorder) if config else None
        video = None
        if has_zones:
            # Beside the chips' own bus, the video chip's is named as by `sim --trace`.
            prefix = "zones_" * (
                bool(config) or (channels.has("zones_sck") and not channels.is_given("sck"))
            )
            pins = {role: prefix + role for role in ("cs", "sck", "mosi")}
            video = traffic.add_spi(pins, alone=True)
        elif not replay:
            traffic.add_named_buses()
        traffic.read()
    if replay:
        replay.prepare()
    return traffic, replay, video


def _print_objects(heard: Iterable[Heard], named: bool) -> None:
    """One by one, since there may be millions. The report closes the object."""
    print('{"transfers": [', end="")
    for index, each in enumerate(heard):
        found = listing.as_object(each.bus, each.transfer)
        found |= {"registers": each.registers} if named else {}
        print(", " * bool(index) + json.dumps(found), end="")
    print("], ", end="")


def _print_lines(heard: Iterable[Heard], replay: Replay | None) -> None:
    lines = listing.Names(replay.readers).lines if replay else None
    for each in heard:
        bus, transfer = each.bus, each.transfer
        for line in (
            lines(bus, transfer, each.registers) if lines else listing.raw_lines(bus, transfer)
        ):
            print(line)
    print()


def _report(traffic: Traffic) -> Report:
    channels = traffic.channels
    return {
        "format": 1,
        "channels": {pin: channels.names[at] for pin, at in channels.found.items()},
        "buses": [
            {"name": bus.name, "kind": bus.kind.lower(), "mode": getattr(bus, "mode", None),
             "hz": round(bus.hz), "transfers": len(bus.transfers)}
            for bus in traffic.buses.values()
        ],
        "warnings": list(traffic.warnings),
    }  # fmt: skip


def _layout(proposal: zones.Proposal) -> Report:
    return {
        "layout": proposal.layout,
        "unsettled": proposal.unsettled,
        "show_next": proposal.show_next,
        "stream": {
            key: getattr(proposal, key)
            for key in ("transfers", "pictures", "length", "spare_bytes")
        },
    }


def _timed(tally: Tally) -> Report:
    return {"at_s": round(tally.first_ns / 1e9, 9), "count": tally.count}


def _replayed(replay: Replay) -> Report:
    chips, contradictions = [], []
    for reader in replay.readers:
        chip: Report = {
            "part": reader.entry["part"],
            "current_ma": None,
            "settings": {},
            "notes": [],
            "framing": None,
            "brightest_ma": None,
        }
        if reader.transfers:
            clone = reader.clone()
            chip |= {"current_ma": clone.current_ma, "settings": clone.settings}
            chip |= {"notes": [*reader.notes, *clone.notes, *reader.doubts(clone)]}
            chip |= {"framing": reader.framing(), "brightest_ma": round(reader.brightest_ma, 3)}
        chips.append(chip)
        contradictions += [
            _timed(tally) | {"chip": reader.index, "assumption": assumption, "detail": detail}
            for tally, assumption, detail in reader.contradictions()
        ]
    return {
        "light": replay.light,
        "supply_ma": sum(twin.supply_ma() for twin in replay.circuit.twins),
        "vsync_hz": replay.vsync_hz(),
        "violations": [_timed(t) | {"message": text} for text, t in replay.violations.items()],
        "contradictions": contradictions,
        "settings": chips[0]["settings"],
        "chips": chips,
    }


def _summary(report: Report, traffic: Traffic, args: argparse.Namespace) -> Iterator[str]:
    yield f"Channels    {traffic.describe_channels()}"
    for bus in report["buses"]:
        mode = "" if bus["mode"] is None else f", mode {bus['mode']}"
        count = f"{bus['transfers']} transfer{'s' * (bus['transfers'] != 1)}"
        yield f"{bus['kind'].upper():<12}{count} on {bus['name']}{mode}, at up to {rate(bus['hz'])}"
    if "chips" in report:
        yield from _board_lines(report, args.record)
    if "layout" in report:
        yield from _zones_lines(report)


def _when(entry: Report) -> str:
    return seconds(entry["at_s"] * 1e9) + f", {entry['count']} times" * (entry["count"] > 1)


def _board_lines(report: Report, record: Path | None) -> Iterator[str]:
    light = report["light"]
    if report["vsync_hz"]:
        yield f"VSYNC       {report['vsync_hz']:g} Hz"
    yield (
        f"Light       at the end, {sum(each > 0 for each in light)} of {len(light)} channels "
        f"are lit and draw {report['supply_ma']:.1f} mA" + f"; recorded in {record}" * bool(record)
    )
    yield f"Violations  {len(report['violations'])}"
    yield from (f"  {_when(each)}: {each['message']}" for each in report["violations"])
    if report["contradictions"]:
        yield "Answers that differ from the twin's"
    for each in report["contradictions"]:
        yield f"  {_when(each)}: {report['chips'][each['chip']]['part']}: {each['detail']}"
        lead = "So" if each["assumption"] == SILENT else "That contradicts what is assumed:"
        yield f"    {lead} {each['assumption']}"
    for index, chip in enumerate(report["chips"]):
        yield ""
        yield f"Chip {index}, {chip['part']}"
        if framing := chip.get("framing"):
            found = [
                text.format(framing[k]) for k, text in _FRAMING.items() if framing[k] is not None
            ]
            if framing["farthest_first"] is not None:
                found.append(
                    f"{'farthest' if framing['farthest_first'] else 'nearest'} device first"
                )
            yield f"  Framing: {', '.join(found)}"
        if chip["part"] == "AP4201":
            yield "  It has no settings."
        else:
            current = f'"current_ma": {chip["current_ma"]}, ' * bool(chip["current_ma"])
            yield f'  {current}"settings": {json.dumps(chip["settings"])}'
        if chip["current_ma"] and chip["brightest_ma"]:
            yield (
                f"  Current times duty reached {chip['brightest_ma']:.3g} mA. "
                "Full white may give more, and the LEDs may not bear that."
            )
        yield from (f"  Note: {note}" for note in chip["notes"])


def _zones_lines(report: Report) -> Iterator[str]:
    stream = report["stream"]
    yield (
        f"Zones       {stream['transfers']} transfer(s) of {stream['length']} bytes, of which "
        f"{stream['spare_bytes']} at the end are ignored"
    )
    yield ""
    yield f'  "layout": {json.dumps(report["layout"])}'
    yield ""
    if report["unsettled"]:
        yield "This capture does not settle"
        yield from (f"  {key}: {why}" for key, why in report["unsettled"].items())
        yield "Next, capture"
        yield from (f"  {picture}" for picture in report["show_next"])
    yield "To see where each zone lies, show one white corner and watch the panel."
