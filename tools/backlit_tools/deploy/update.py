"""Brings a board's files up to date, without losing the user's, and safely if cut short.

While anything is changing, main.py is a stand-in that starts nothing. The real one comes last.
What the old record names goes before the new record is written, and that before the files it
names. So wherever a deploy is cut, the next one knows every file that is ours.
"""

import itertools
import json
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import PurePosixPath

from backlit_tools.deploy import modules
from backlit_tools.deploy.bundle import BOARD_FILE, CLIPS, MAIN
from backlit_tools.deploy.flash import PARTIAL, Flash, digest
from backlit_tools.errors import Failure

WIFI_FILE = "wifi.json"
RECORD = "lib/backlit_controller/deployed.json"  # what the last deploy wrote, or was about to
_STAND_IN = b'print("backlit: the last deploy did not finish; run `backlit deploy` again")\n'
_INLINE_BYTES = 512  # littlefs may keep a file up to this size in its folder's blocks
# Modules of earlier releases that have since gone. mip leaves no record of what it installed.
_RETIRED = {
    "backlit": "kernels",
    "backlit/chips": "_ape503x_channels _ape503x_diagnostics _ape503x_setup _lp586x_raw"
    " _lp586x_settings",
    "backlit_controller": "_checker _schema board controls inputs mcus parts serial_input"
    " udp_input wifi",
}
_CLIP_NAME = re.compile(CLIPS + r"[\w-]*-[0-9a-f]{8}\.clip")
_SPARE_BLOCKS = 4  # for folders that outgrow their blocks, and the controller's own files


@dataclass(frozen=True)
class Plan:
    keep_as: dict[str, str]  # the user's files that are in the way, and their new names
    stale: list[str]
    outdated: list[str]  # what the new record would pass off as the user's, until it is replaced
    new_folders: list[str]
    writes: list[tuple[str, bytes]]  # in order
    changed: list[str]
    warnings: list[str]


def plan(flash: Flash, files: dict[str, bytes]) -> Plan:
    """What it takes for the board to hold `files`. Changes nothing."""
    sizes = flash.sizes() | flash.sizes("lib/") | flash.sizes(CLIPS)
    for package in modules.PACKAGES:
        sizes |= flash.sizes(f"lib/{package}/", deep=True)
    recorded = _read_record(flash, sizes)
    wanted = {RECORD: record(files)} | files
    editable = [path for path in (MAIN, BOARD_FILE) if path in sizes]
    alike = [path for path, content in wanted.items() if sizes.get(path) == len(content)]
    strays = [path for path in sizes.keys() - recorded.keys() if _CLIP_NAME.fullmatch(path)]
    found = flash.digests(sorted({*editable, *alike, *strays}))
    # A clip is named by its content, so one of ours is known even without a record.
    recorded |= {path: found[path] for path in strays if f"-{found[path][:8]}." in path}

    changed = [path for path, content in wanted.items() if found.get(path) != digest(content)]
    stale = _stale(sizes, wanted, recorded)
    writes = [(path, wanted[path]) for path in changed if path != MAIN]
    if writes or stale or PARTIAL in sizes:  # any write takes that one away
        writes.insert(0, (MAIN, _STAND_IN))
    if writes or MAIN in changed:
        writes.append((MAIN, wanted[MAIN]))
    replaced = [path for path in editable if path in changed]
    keep_as = {
        path: _free_name(path, sizes)
        for path in replaced
        if found[path] not in (recorded.get(path), digest(_STAND_IN))
    }
    result = Plan(
        keep_as=keep_as,
        stale=stale,
        outdated=[path for path in replaced if path != MAIN and path not in keep_as],
        new_folders=sorted(_folders(wanted) - sizes.keys()),
        writes=writes,
        changed=[path for path in changed if path != RECORD],
        warnings=_rivals(flash, sizes),
    )
    _check_space(flash, result, sizes)
    return result


def apply(flash: Flash, plan: Plan, on_sent: Callable[[int], object]) -> None:
    if not plan.writes:
        return
    if MAIN in plan.keep_as:
        flash.rename(MAIN, plan.keep_as[MAIN])
    flash.write(*plan.writes[0], on_sent)
    if BOARD_FILE in plan.keep_as:
        flash.rename(BOARD_FILE, plan.keep_as[BOARD_FILE])
    flash.remove([*plan.stale, *plan.outdated])
    missing = set(plan.new_folders)
    for path, content in plan.writes[1:]:
        for folder in sorted(missing & _folders([path])):
            flash.make_folder(folder)
            missing.remove(folder)
        flash.write(path, content, on_sent)


def record(files: dict[str, bytes]) -> bytes:
    digests = {path: digest(content) for path, content in files.items() if path != WIFI_FILE}
    return json.dumps({"format": 1, "files": digests}, separators=(",", ":")).encode()


def _read_record(flash: Flash, sizes: dict[str, int]) -> dict[str, str]:
    """Without a usable record nothing is lost: more files count as the user's."""
    if RECORD not in sizes:
        return {}
    try:
        stored = json.loads(flash.head(RECORD, sizes[RECORD]))
        return dict(stored["files"]) if stored["format"] == 1 else {}
    except (ValueError, KeyError, TypeError):
        return {}


def _stale(sizes: dict[str, int], wanted: dict[str, bytes], recorded: dict[str, str]) -> list[str]:
    """Our modules that this board does not need, and their sources, which would win over .mpy."""
    stems = [modules.relative_path(module).removesuffix(".py") for module in modules.sources()]
    stems += [f"{folder}/{name}" for folder, names in _RETIRED.items() for name in names.split()]
    ours = {f"lib/{stem}{suffix}" for stem in stems for suffix in (".py", ".mpy")}
    ours |= recorded.keys()  # clips, and the modules of other versions
    stale = sizes.keys() & ours - wanted.keys()
    # Their folders go too once empty: one would be imported in place of a module of its name.
    staying = _folders([*wanted, *(path for path in sizes.keys() - stale if path[-1] != "/")])
    return sorted(stale | sizes.keys() & {CLIPS, *_folders(ours)} - staying, reverse=True)


def _folders(files: Iterable[str]) -> set[str]:
    return {f"{folder}/" for path in files for folder in PurePosixPath(path).parents[:-1]}


def _free_name(path: str, sizes: dict[str, int]) -> str:
    stem, suffix = path.split(".")
    names = (
        f"{stem}_saved{number if number > 1 else ''}.{suffix}" for number in itertools.count(1)
    )
    return next(name for name in names if name not in sizes)


def _rivals(flash: Flash, sizes: dict[str, int]) -> list[str]:
    """Copies that come before /lib on the board's sys.path."""
    warnings = []
    for package in modules.PACKAGES:
        for path in sizes.keys() & {f"{package}/", f"{package}.py", f"{package}.mpy"}:
            warnings.append(f"/{path} is imported in place of /lib/{package}; remove or rename it")
        if flash.is_frozen(package):
            warnings.append(
                f"{package} is frozen into this MicroPython build, and is imported in place of "
                f"/lib/{package}; rebuild it from this version, or install a stock build"
            )
    return warnings


def _check_space(flash: Flash, plan: Plan, sizes: dict[str, int]) -> None:
    if not plan.writes:
        return
    block_bytes, free = flash.space()

    def taken(size: int) -> int:
        return -(-size // block_bytes)

    def freed(path: str) -> int:
        size = 0 if path in plan.keep_as else sizes.get(path, 0)
        return taken(size) if size > _INLINE_BYTES else 0

    held = peak = 2 * len(plan.new_folders) - sum(map(freed, [*plan.stale, PARTIAL]))
    for path, content in dict(plan.writes).items():
        held += taken(len(content))
        peak = max(peak, held)  # the old file stays until the new one is whole
        held -= freed(path)
    needed = max(peak, 0) + _SPARE_BLOCKS
    if needed > free:
        clips_kb = sum(len(data) for path, data in plan.writes if path.startswith(CLIPS)) // 1024
        shorten = f"give the clips ({clips_kb} kB) fewer seconds or a lower fps, or "
        raise Failure(
            f"the board has {free * block_bytes // 1024} kB of flash free, and this needs "
            f"{needed * block_bytes // 1024} kB; {shorten if clips_kb else ''}"
            "remove some files (`mpremote tree` lists them)"
        )
