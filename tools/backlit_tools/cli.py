"""The `backlit` command. Each sub-command is a module with `add_arguments` and `run`."""

import argparse
import importlib
import io
import os
import sys

from backlit_tools import paths
from backlit_tools.errors import Failure
from backlit_tools.terminal import printable_lines

_COMMANDS = {
    "check": "validate a board file and print its wiring and limits",
    "convert": "write a map or gains as the plain file that a board reads",
    "sim": "run the firmware on a virtual board, with a live view",
    "deploy": "install the firmware on a connected board",
    "image": "join MicroPython and the firmware into one file for a Pico",
    "doctor": "test new hardware, starting with the LEDs dark",
    "decode": "read a logic analyser's capture, and replay it into a board's chips",
    "play": "send a picture, an animation or a video to a controller",
    "clip": "turn a picture, an animation or a video into a clip for a board",
    "font": "turn a BDF, TTF or OTF font into a file for a board",
    "dim": "compute a picture's zone levels and their quality",
    "status": "ask a running controller how it is doing",
    "set": "change a running controller's settings",
    "value": "give a running controller values for its scenes to show",
    "notify": "show a notice on a running controller",
    "calc": "work the datasheets' design equations",
}
# NumPy's threads wait for each other, so on a busy PC local dimming takes several times as long.
_THREAD_COUNTS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def _parse(argv: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="backlit", description="LED backlight and matrix firmware for MicroPython."
    )
    parser.add_argument("--version", action="version", version=f"backlit {paths.version()}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if argv[:1] == [name]:  # importing every command would load NumPy for `backlit set`
            module = importlib.import_module(f"backlit_tools.commands.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    if not argv:
        parser.exit(2, parser.format_help())
    return parser.parse_args(argv)


def main(argv: list[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    name = " ".join(["backlit", *argv[:1]])
    if isinstance(sys.stdout, io.TextIOWrapper):  # a board's name may not fit the locale
        sys.stdout.reconfigure(errors="replace")
    for variable in _THREAD_COUNTS:  # which NumPy reads as it loads
        os.environ.setdefault(variable, "1")
    try:
        args = _parse(argv)
        return args.run(args)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (Failure, OSError) as error:
        print(f"{name}: {printable_lines(error)}", file=sys.stderr)
        return getattr(error, "exit_code", 1)
    except KeyboardInterrupt:
        print(f"{name}: interrupted", file=sys.stderr)
        return 1
