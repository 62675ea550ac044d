"""backlit deploy: install the controller on a connected board, and see that it starts."""

import argparse
import tempfile
from pathlib import Path

from tqdm import tqdm

from backlit_tools import boards, cautions, scenes
from backlit_tools.commands.status import ask, scene_problems
from backlit_tools.deploy import bundle, scripts, startup, stored, target, update, web
from backlit_tools.deploy.flash import Flash
from backlit_tools.deploy.frozen import Frozen
from backlit_tools.deploy.heap.estimate import estimate
from backlit_tools.errors import Failure
from backlit_tools.link import connection
from backlit_tools.terminal import printable, warn
from backlit_tools.typed import board as typed_board
from backlit_tools.typed import wifi


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "board",
        metavar="BOARD",
        nargs="?",
        help=f"a board file, or one of: {', '.join(boards.bundled())}. Without it, the one that is "
        "on the board is converted",
    )
    connection.add_port_argument(parser)
    add_wifi_argument(parser)


def add_wifi_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--wifi", metavar="FILE", help=f"give the board a network, from a file: {wifi.SHAPE}"
    )


def run(args: argparse.Namespace) -> int:
    loaded = None if args.board is None else boards.load(args.board)
    secrets = {} if args.wifi is None else {update.WIFI_FILE: wifi.read_option(args.wifi)}
    prepared = None
    if loaded:
        prepared = _prepare(loaded[1], args.port)
        warn_of(*loaded, prepared)
    port = connection.find_port(args.port)
    with connection.raw_repl(port) as repl:
        try:
            board = target.identify(repl)
            board.arch_for(prepared.config["mcu"] if prepared else board.mcu)
            print(f"{port}: {printable(board)}", flush=True)
            flash = Flash(repl)
            frozen = flash.frozen()
            frozen.check()
            if frozen.packages:
                print(f"frozen into it: {frozen}", flush=True)
            if loaded and prepared:
                warn_of_heap(loaded[0], prepared, frozen, board.is_pico_w, board.version)
            config, files, plan = _plan(flash, board, frozen, prepared, secrets)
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
    print(f"running: {printable(status['name'] or args.board or 'backlit')}")
    if "web" in status:
        print(f"page: {printable(status['web'])}")
    for problem in filter(None, [status["problem"], *scene_problems(status)]):
        warn(problem)
    if "time" in config:
        try:
            # The answer may be a late one to a question from the start, which has no time yet.
            print(f"clock: {ask(port, scenes.time_request())['time']['local'] or 'set'}")
        except Failure as error:
            warn(f"the clock is not set ({error}); try `backlit set time=now`")
    return 0


def _plan(
    flash: Flash,
    board: target.Target,
    frozen: Frozen,
    prepared: scenes.Prepared | None,
    secrets: dict[str, bytes],
) -> tuple[boards.Config, dict[str, bytes], update.Plan]:
    """The configuration, the files and the way there. What was not given is the board's own."""
    originals, converted = {}, {}
    with tempfile.TemporaryDirectory() as folder:
        if not prepared:
            own = stored.board_file(flash, Path(folder))
            originals[bundle.BOARD_FILE] = own.original
            prepared = scenes.prepare(own.config, has_files=False)
            warn_of(own.path, own.config, prepared)
            warn_of_heap(own.path, prepared, frozen, board.is_pico_w, board.version)
        for name in (update.WIFI_FILE, update.SETTINGS_FILE):
            if name not in secrets and (both := stored.converted(flash, name, Path(folder))):
                originals[name], converted[name] = both
        secrets = _with_password(flash, prepared.config, secrets, Path(folder))
    config = prepared.config
    arch = board.arch_for(config["mcu"])
    files = files_for(prepared, arch, frozen) | converted | secrets
    named = {holder[key].lstrip("/") for holder, key in scenes.named_files(config)}
    spared = named - prepared.files.keys()
    if any(path.startswith(scripts.FOLDER) for path in spared):
        spared |= flash.sizes(scripts.FOLDER).keys()  # they are compiled, and import each other
    return config, files, update.plan(flash, files, originals, spared)


def _with_password(
    flash: Flash, config: boards.Config, secrets: dict[str, bytes], folder: Path
) -> dict[str, bytes]:
    """A new one is shown before it is written, so that a deploy that is cut short hides none."""
    given = secrets.get(update.WIFI_FILE)
    if not given and "web" not in config:
        return {}
    try:
        own = stored.wifi_file(flash, folder)
    except ValueError:
        if not given:  # it may still hold the network's password
            return {}
        own = None
    content, password = web.completed(config, given, own)
    if password:
        print(f"the page's password, which is shown only this once: {password}", flush=True)
    return {update.WIFI_FILE: content} if content else {}


def files_for(prepared: scenes.Prepared, arch: str, frozen: Frozen) -> dict[str, bytes]:
    """All that a board file puts on a board."""
    files = scripts.compiled(prepared.files, arch) | bundle.files(prepared.config, arch)
    return {path: content for path, content in files.items() if not frozen.holds(path)}


def warn_of(path: Path, config: boards.Config, prepared: scenes.Prepared) -> None:
    for caution in filter(None, [*cautions.about(path, config), *prepared.warnings]):
        warn(caution)


def warn_of_heap(
    path: Path, prepared: scenes.Prepared, frozen: Frozen, has_radio: bool, version: tuple[int, ...]
) -> None:
    if frozen.packages:  # most of the estimate is code, and frozen code stays in flash
        return
    has_radio = has_radio or typed_board.names_pico_w(path)
    if lack := estimate(prepared.config, has_radio, version).warning():
        warn(lack)


def _prepare(config: boards.Config, given_port: str | None) -> scenes.Prepared:
    """Clips that are too long for a usual board may fit the one that is connected."""
    try:
        return scenes.prepare(config)
    except scenes.NoRoom as refusal:
        try:
            port = connection.find_port(given_port)
            with connection.raw_repl(port) as repl:
                flash_bytes = Flash(repl).total_bytes()
                repl.restart()
        except Failure as failure:
            warn(f"cannot ask the board whether it has more flash: {failure}")
            raise refusal from None
        if flash_bytes <= refusal.room_bytes:
            raise
    prepared = scenes.prepare(config, room_bytes=flash_bytes)
    startup.await_port(port)
    return prepared


def _carry_out(flash: Flash, plan: update.Plan) -> None:
    for warning in plan.warnings:
        warn(warning)
    for path, name in plan.keep_as.items():
        print(f"the board's {path} is not from a deploy, or was edited: keeping it as {name}")
    for path, name in plan.copy_as.items():
        print(f"converting the board's {path}, and keeping it as {name}")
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
