"""`backlit doctor`: test new hardware, first with the LEDs dark and then at low current."""

import argparse
import json
import sys

from backlit_tools import boards
from backlit_tools.doctor import visit
from backlit_tools.errors import BadInput
from backlit_tools.link import connection


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "board",
        metavar="BOARD",
        nargs="?",
        help=f"a board file, or one of: {', '.join(boards.bundled())} (default: the deployed one)",
    )
    connection.add_port_argument(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object at the end")
    parser.add_argument("--virtual", action="store_true", help="rehearse on the virtual board")


def run(args: argparse.Namespace) -> int:
    def say(line: str) -> None:  # under --json someone must still be told when to watch
        print(line, file=sys.stderr if args.json else sys.stdout, flush=True)

    if args.virtual and (args.board is None or args.port):
        raise BadInput("--virtual needs BOARD, and takes no --port")
    config = None if args.board is None else boards.load(args.board)[1]
    if config and args.virtual:
        report = visit.virtual_board(config, say)
    else:
        report = visit.real_board(connection.find_port(args.port), config, say)
    say(f"\n{report.verdict()}")
    if args.json:
        print(json.dumps(report.as_json()))
    return 0 if report.healthy else 1
