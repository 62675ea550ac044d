"""`backlit image`: MicroPython and all that a deploy would install, as one file for a Pico."""

import argparse
import json
import os
from pathlib import Path

from backlit_tools import boards, paths, scenes
from backlit_tools.commands.deploy import add_wifi_argument, files_for, warn_of, warn_of_heap
from backlit_tools.deploy import bundle, filesystem, target, uf2, update
from backlit_tools.deploy.firmware import Image, read_image
from backlit_tools.errors import BadInput, Failure
from backlit_tools.terminal import printable, warn
from backlit_tools.typed import wifi

_DOWNLOADS = {"rp2040": "RPI_PICO", "rp2350": "RPI_PICO2"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    boards.add_argument(parser)
    add = parser.add_argument
    add("--firmware", type=Path, required=True, metavar="STOCK.uf2", help="MicroPython's file")
    add("-o", "--output", type=Path, metavar="OUT.uf2", help="default: BOARD's name, here")
    add_wifi_argument(parser)


def run(args: argparse.Namespace) -> int:
    path, config = boards.load(args.board)
    secrets = None if args.wifi is None else wifi.read_option(args.wifi)
    image = _suitable_image(args.firmware, config)
    try:
        image.frozen.check()
    except Failure as failure:
        raise BadInput(f"{args.firmware}: {failure}") from None
    output = args.output or Path(f"{path.stem}.uf2")
    _check_output(output, [path, args.firmware, *([Path(args.wifi)] if secrets else [])])

    prepared = scenes.prepare(config, room_bytes=image.files_bytes)
    warn_of(path, config, prepared)
    warn_of_heap(path, prepared, image.frozen, image.has_radio, image.version)
    files = files_for(prepared, image.arch, image.frozen)
    files[update.RECORD] = update.record(files)
    if secrets:
        files[update.WIFI_FILE] = secrets
    content, free_bytes = _file_system(files, image)
    # Free blocks go too. Old ones could pass for a folder's newer half, or hold old passwords.
    _write(output, image.file.adding(image.files_offset, content).pack(), is_secret=bool(secrets))

    print(
        f"{printable(output)}: {printable(config['name'])}, with backlit {paths.version()} and "
        f"MicroPython {_dotted(image.version)}, for a {printable(image.board)}\n"
        f"files: {len(files)}, which leave {free_bytes // 1024} kB of flash free\n"
        "Hold BOOTSEL, plug the board in, and copy this to its drive. That erases all its files"
    )
    _tell_what_is_left(config, json.loads(secrets or b"{}"))
    return 0


def _suitable_image(path: Path, config: boards.Config) -> Image:
    mcu, needs_radio = config["mcu"], boards.uses_wifi(config)
    if mcu not in _DOWNLOADS:
        raise BadInput(
            f"the board file is for {mcu}, and an image only for {' or '.join(_DOWNLOADS)}; "
            "use `backlit deploy`"
        )
    try:
        image = read_image(path)
    except OSError as error:
        problem = f"cannot read {path}: {error.strerror}"
    except ValueError as error:
        problem = str(error)
    else:
        if image.excess_bytes:
            raise BadInput(
                f"{printable(path)} is {image.excess_bytes} bytes too large, so the board's files "
                "would overwrite its end. Do not copy it to a board: build it again with fewer "
                "frozen modules, or a lower MICROPY_HW_FLASH_STORAGE_BYTES in mpconfigboard.h"
            )
        if not (flaw := _flaw(image, mcu, needs_radio)):
            if image.version[:2] > target.NEWEST:
                warn(f"{path} is newer than this backlit knows; try it on one board first")
            return image
        problem = f"{path} {flaw}"
    page = f"{target.DOWNLOAD}/{_DOWNLOADS[mcu]}{'_W' * needs_radio}/"
    raise BadInput(f"{printable(problem)}; download a .uf2 from {page}")


def _flaw(image: Image, mcu: str, needs_radio: bool) -> str | None:
    if image.mcu != mcu:
        return f"is for an {image.mcu}, but the board file is for {mcu}"
    if image.has_files:
        return "holds a board's files already"
    if not image.version:
        return "does not say which MicroPython it is"
    if image.version < target.OLDEST:
        return f"is MicroPython {_dotted(image.version)}, older than {_dotted(target.OLDEST)}"
    if needs_radio and not image.has_radio:
        return "has no Wi-Fi, which the board file needs"
    return None


def _dotted(version: tuple[int, ...]) -> str:
    return ".".join(map(str, version))


def _check_output(output: Path, inputs: list[Path]) -> None:
    if output.exists() and any(map(output.samefile, inputs)):
        raise BadInput(f"the result would overwrite {output}; give another name with -o")
    if output.suffix.lower() != ".uf2":  # which also spares the files that a board file names
        raise BadInput(f"-o: {output} must be a file's name that ends in .uf2")


def _file_system(files: dict[str, bytes], image: Image) -> tuple[bytes, int]:
    try:
        content, free_bytes = filesystem.build(files, image.files_bytes)
        if free_bytes >= update.SPARE_BLOCKS * uf2.SECTOR_BYTES:
            return content, free_bytes
    except filesystem.Full:
        pass
    clips_kb = sum(len(data) for path, data in files.items() if path.startswith(bundle.CLIPS)) >> 10
    shorten = f"give the clips ({clips_kb} kB) fewer seconds or a lower fps, or "
    raise BadInput(
        f"the files do not fit the {image.files_bytes // 1024} kB that this MicroPython has for "
        f"them; {shorten if clips_kb else ''}use a board with more flash"
    )


def _write(output: Path, content: bytes, is_secret: bool) -> None:
    """With no renaming, since it may be on a board's drive, which goes at the last block."""
    mode = 0o600 if is_secret else 0o666
    try:
        output.unlink(missing_ok=True)  # an old file would keep its mode
        try:
            with open(output, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
                file.write(content)
        except BaseException:
            output.unlink(missing_ok=True)
            raise
    except OSError as error:
        raise BadInput(f"cannot write {output}: {error.strerror}") from None


def _tell_what_is_left(config: boards.Config, secrets: dict[str, str]) -> None:
    if secrets:
        warn("the image holds the passwords of --wifi, which anyone who has it can read")
    if "web" in config and secrets.get("web_password"):
        warn("every board gets the same web_password; without it, a deploy gives each its own")
    elif "web" in config:  # one that was made here would be the same on every board
        print("The page stays closed until `backlit deploy` gives each board a password of its own")
    if "topic" in config.get("mqtt", {}):
        warn("mqtt.topic: every board will answer to this one; without it, each has its own")
    if boards.uses_wifi(config) and "ssid" not in secrets:
        print("It holds no network: add --wifi FILE, here or to each board's `backlit deploy`")
    elif "time" in config and not boards.uses_wifi(config):
        print("It cannot set the clock: run `backlit set time=now` for each board")
