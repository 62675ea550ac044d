"""Measures the library's speed and heap, and holds them to their targets."""

import argparse
import contextlib
import functools
import os
import signal
import sys
from collections.abc import Callable, Iterable, Iterator
from multiprocessing import Pool

from backlit_tools.errors import BadInput, Failure
from bench import drawing, effects, estimate, monitor, parts, rigs, setups, usb, wall, zones
from bench.network import parts as networked
from bench.report import Row

PARTS: dict[str, Callable[[rigs.Rig], Iterator[Row]]] = {
    part.__name__: part
    for part in (
        monitor.monitor,
        monitor.one_chain,
        monitor.usb_chain,
        monitor.two_chains,
        networked.network,
        networked.page,
        estimate.estimate,
        zones.lag,
        parts.packing,
        parts.limit,
        parts.throughput,
        parts.locked,
        parts.longest,
        drawing.drawing,
        effects.effects,
        wall.wall,
        networked.mqtt,
        parts.shows,
        parts.serial,
        usb.usb,
        parts.heap,
        estimate.crowded,
    )
}


def _pins(text: str) -> list[int]:
    try:
        return [int(pin) for pin in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list such as 16,17,18") from None


def _parse(argv: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument(
        "--only", action="append", choices=PARTS, metavar="NAME",
        help=f"run this part, of {', '.join(PARTS)}; may be repeated",
    )  # fmt: skip
    parser.add_argument("--profile", action="store_true", help="print every profile")
    parser.add_argument(
        "--jobs", type=int, default=os.cpu_count() or 1, metavar="N",
        help="how many emulators may run at once, which changes no figure (default: one a core)",
    )  # fmt: skip
    parser.add_argument("--port", help="measure the board on this serial port, and restart it")
    parser.add_argument(
        "--free-pins", type=_pins, default=[], metavar="PINS",
        help="with --port, the GPIOs that have NOTHING connected. The parts that send frames"
        f" need {','.join(map(str, setups.PINS))}",
    )  # fmt: skip
    return parser.parse_args(argv)


def _rig(args: argparse.Namespace) -> contextlib.AbstractContextManager[rigs.Rig]:
    if args.port is not None:
        return rigs.RealBoard(args.port, args.free_pins)
    if args.free_pins:
        raise BadInput("--free-pins is for a real board; give its --port too")
    try:
        return contextlib.nullcontext(rigs.Emulator())
    except Failure as failure:
        print(f"No emulated RP2040: {failure}.")
        return contextlib.nullcontext(rigs.Unix())


def _rows(rig: rigs.Rig, name: str) -> list[Row]:
    return list(PARTS[name](rig))


def _measure(rig: rigs.Rig, names: list[str], jobs: int) -> Iterator[Iterable[Row]]:
    if rig.twins and jobs > 1 and len(names) > 1:
        with Pool(min(jobs, len(names)), signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
            yield from pool.imap(functools.partial(_rows, rig), names)
    else:
        yield from (PARTS[name](rig) for name in names)


def _run(args: argparse.Namespace) -> int:
    met = missed = 0
    with _rig(args) as rig:
        print(f"Measuring on {rig.description}.", flush=True)
        if not rig.is_rp2040:
            print("The targets for speed and heap are an RP2040's, and are not judged here.")
        if not rig.twins:
            print("No twins check the light here.")
        for rows in _measure(rig, list(dict.fromkeys(args.only or PARTS)), args.jobs):
            print(flush=True)
            for row in rows:
                print(row.text(args.profile), flush=True)
                missed += row.missed
                met += bool(row.target) and not row.missed
    print(f"\n{met} met, {missed} missed.")
    return 1 if missed else 0


def main(argv: list[str] | None = None) -> int:
    args = _parse(argv)
    try:
        return _run(args)
    except (Failure, OSError) as error:
        print(f"bench: {error}", file=sys.stderr)
        return getattr(error, "exit_code", 1)
    except KeyboardInterrupt:
        print("bench: interrupted", file=sys.stderr)
        return 1


if __name__ == "__main__":
    sys.exit(main())
