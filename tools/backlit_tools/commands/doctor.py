"""`backlit doctor`: test new hardware, first with the LEDs dark and then at low current."""

import argparse
import json
import sys

from backlit_tools import boards, connection
from backlit_tools.boards import Config
from backlit_tools.deploy import target
from backlit_tools.doctor import remote
from backlit_tools.doctor.report import Report
from backlit_tools.errors import BadInput, Failure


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
        say(f"{config['name']}, on the virtual board")
        report = Report(config, say)
        _rehearse(config, report)
    else:
        port = connection.find_port(args.port)
        with connection.raw_repl(port) as repl:
            try:
                board = target.identify(repl)
                config = config or remote.deployed_config(repl)
                arch = board.arch_for(config["mcu"])
            except Failure:
                repl.restart()
                raise
            say(f"{config['name']}, on {port}: {board}")
            report = Report(config, say)
            try:
                remote.examine(repl, config, arch, report)
            except KeyboardInterrupt:
                # No restart: whoever stops a test does not want the controller to light the panel.
                raise Failure("interrupted. The board stays stopped until it is reset") from None
            except connection.BoardError:
                repl.restart()
                raise
            repl.restart()
    say(f"\n{report.verdict()}")
    if args.json:
        print(json.dumps(report.as_json()))
    return 0 if report.healthy else 1


def _rehearse(config: Config, report: Report) -> None:
    from backlit_tools.virtual import host, wiring

    host.attach(wiring.wire(config), config["mcu"])
    from backlit_doctor.run import run as run_checks

    run_checks(config, report.fitted(), report.take)
