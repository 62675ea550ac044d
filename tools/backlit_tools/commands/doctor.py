"""`backlit doctor`: test new hardware, first with the LEDs dark and then at low current."""

import argparse
import contextlib
import json
import sys
from pathlib import Path

from backlit_tools import boards
from backlit_tools.doctor import framing, visit
from backlit_tools.doctor.mapping import dialogue
from backlit_tools.doctor.mapping.answers import AnswersFile
from backlit_tools.doctor.mapping.interview import SIZED_KEYS, with_wiring
from backlit_tools.doctor.report import Report
from backlit_tools.doctor.visit import Say, Visit
from backlit_tools.errors import BadInput
from backlit_tools.link import connection
from backlit_tools.terminal import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "board",
        metavar="BOARD",
        nargs="?",
        help=f"a board file, or one of: {', '.join(boards.bundled())} (default: the deployed one)",
    )
    connection.add_port_argument(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object at the end")
    job = parser.add_mutually_exclusive_group()
    job.add_argument(
        "--framing",
        action="store_true",
        help="search for an APE503x chain's SPI mode and padding, with the LED supply off",
    )
    job.add_argument(
        "--map", action="store_true", help="find the panel's wiring by asking what you see"
    )
    parser.add_argument(
        "--answers",
        metavar="FILE",
        type=Path,
        help="where --map keeps your answers, to resume (default: BOARD.answers.json, here)",
    )
    parser.add_argument("--virtual", action="store_true", help="rehearse on the virtual board")
    parser.add_argument(
        "--really", metavar="OTHER", help="with --virtual: build it as this other board file says"
    )


def run(args: argparse.Namespace) -> int:
    def say(line: str) -> None:  # under --json someone must still be told when to watch
        print(line, file=sys.stderr if args.json else sys.stdout, flush=True)

    if args.map:
        return _map(args, say)
    with _reach(args, say) as board:
        report = Report(board.config, say)
        report.id = board.id
        (_search if args.framing else _examine)(board, report, say)
    say(f"\n{report.verdict()}")
    if args.json:
        print(json.dumps(report.as_json()))
    return 0 if report.healthy else 1


def _reach(args: argparse.Namespace, say: Say) -> contextlib.AbstractContextManager[Visit]:
    if args.virtual and (args.board is None or args.port):
        raise BadInput("--virtual needs BOARD, and takes no --port")
    if args.really and not args.virtual:
        raise BadInput("--really needs --virtual")
    if args.answers and not args.map:
        raise BadInput("--answers needs --map")
    config = None if args.board is None else boards.load(args.board)[1]
    if not (config and args.virtual):
        return visit.real(connection.find_port(args.port), config, say, "lamp" * args.map)
    really = boards.load(args.really)[1] if args.really else None
    say(f"{printable(config['name'])}, on the virtual board")
    return contextlib.nullcontext(visit.Virtual(config, really))


def _map(args: argparse.Namespace, say: Say) -> int:
    with _reach(args, say) as board:
        config = board.config
        name = Path(args.board or "board").stem + ".virtual" * args.virtual + ".answers.json"
        chips = zip(config["chips"], boards.plan(config).chips, strict=True)
        file = AnswersFile(
            args.answers or Path(name), [[entry["part"], chip.channels] for entry, chip in chips]
        )
        answers = file.read()
        given = _panel_as_written(args.board, config)  # now, since it may be edited meanwhile
        with dialogue.lamp(board, say) as light:
            if isinstance(board, visit.Virtual):
                light = dialogue.drawn(light, board, boards.load(args.really or args.board)[1], say)
            wiring = dialogue.converse(config, file, answers, light, say)
            if wiring is None:
                return 1
            panel = with_wiring(given, wiring)
            if lost := [key for key in SIZED_KEYS if given.get(key) and key not in panel]:
                say(f"\nLeft out, since the size has changed: {' and '.join(lost)}.")
            say(
                f"\nPut this in the board file, in place of its panel:\n\n{dialogue.section(panel)}"
            )
    if args.json:
        print(json.dumps({"format": 1, "panel": panel}))
    return 0


def _panel_as_written(board: str | None, config: boards.Config) -> boards.Config:
    """Without defaults, and with its gains still a file's name."""
    from backlit_tools.typed.board import content

    return content(boards.load(board)[0])["panel"] if board else config["panel"]


def _examine(board: Visit, report: Report, say: Say) -> None:
    visit.examine(board, report)
    if silent := framing.silent_chains(board.config, report):
        say("\nIf the wiring is sound, the chain may need another SPI mode or padding.")
        if sys.stdin and sys.stdin.isatty() and framing.is_supply_off(say):
            framing.search(board, silent, report, say)
        else:
            say("`backlit doctor BOARD --framing` searches for them.")


def _search(board: Visit, report: Report, say: Say) -> None:
    if not (chains := framing.chains(board.config)):
        raise BadInput("--framing is for an APE5035 or APE5039, and this board has neither")
    if not framing.is_supply_off(say):
        raise BadInput("nothing was searched, since the LED supply may be on")
    framing.search(board, chains, report, say)
