"""backlit deploy: install the controller on a connected board, and see that it starts."""

import argparse
import json
import sys

from tqdm import tqdm

from backlit_tools import boards, connection
from backlit_tools.deploy import bundle, startup, target, update
from backlit_tools.deploy.flash import Flash
from backlit_tools.errors import BadInput, Failure

_WIFI_SHAPE = '{"ssid": "...", "password": "..."}'


def add_arguments(parser: argparse.ArgumentParser) -> None:
    boards.add_argument(parser)
    connection.add_port_argument(parser)
    parser.add_argument(
        "--wifi", metavar="FILE", help=f"give the board a network, from a file: {_WIFI_SHAPE}"
    )


def run(args: argparse.Namespace) -> int:
    _, config = boards.load(args.board)
    bundle.board_file(config)  # refuse one that is too large before stopping the board
    secrets = {} if args.wifi is None else {update.WIFI_FILE: _read_wifi(args.wifi)}
    port = connection.find_port(args.port)
    with connection.raw_repl(port) as repl:
        try:
            board = target.identify(repl)
            arch = board.arch_for(config["mcu"])
            print(f"{port}: {board}", flush=True)
            files = bundle.files(config, arch) | secrets
            flash = Flash(repl)
            plan = update.plan(flash, files)
        except Failure:
            repl.restart()  # nothing has changed, so let it carry on with what it was doing
            raise
        _carry_out(flash, plan)
        print(
            f"files: {len(plan.changed)} copied, {len(files) - len(plan.changed)} unchanged, "
            f"{len(plan.stale)} removed; all verified. Restarting",
            flush=True,
        )
        repl.restart()
    status = startup.await_status(port)
    print(f"running: {status['name'] or args.board}")
    if status["problem"]:
        _warn(status["problem"])
    return 0


def _carry_out(flash: Flash, plan: update.Plan) -> None:
    for warning in plan.warnings:
        _warn(warning)
    for path, name in plan.keep_as.items():
        print(f"the board's {path} is not from a deploy, or was edited: keeping it as {name}")
    total = sum(len(content) for _, content in plan.writes)
    advice = "Deploy again to finish"
    try:
        with tqdm(
            desc="copying", total=total, unit="B", unit_scale=True, leave=False, disable=None
        ) as progress:
            update.apply(flash, plan, progress.update)
    except KeyboardInterrupt:
        raise Failure(f"interrupted. {advice}") from None
    except Failure as failure:
        raise Failure(f"{failure}. {advice}") from None


def _read_wifi(path: str) -> bytes:
    """No message may quote the file, nor the argument unless it is one: it may be the password."""
    from backlit import _jsonfile

    try:
        given = _jsonfile.read(path)
    except ValueError as error:
        if str(error).startswith("cannot read"):
            raise BadInput(f"--wifi: no such file, or unreadable; it holds {_WIFI_SHAPE}") from None
        raise BadInput(f"--wifi: {error}") from None
    secrets = {"format": 1, "ssid": "", "password": ""}
    if not isinstance(given, dict) or given.keys() - secrets or given.get("format", 1) != 1:
        raise BadInput(f"--wifi: {path} must hold {_WIFI_SHAPE}")
    for key, shortest, longest in (("ssid", 1, 32), ("password", 0, 64)):
        value = secrets[key] = given.get(key, "")
        if not isinstance(value, str) or not shortest <= len(_utf8(value)) <= longest:
            raise BadInput(f"--wifi: {key} in {path} must be text of {shortest} to {longest} bytes")
    return _utf8(json.dumps(secrets, ensure_ascii=False))


def _utf8(text: str) -> bytes:
    return text.encode(errors="replace")


def _warn(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr)
