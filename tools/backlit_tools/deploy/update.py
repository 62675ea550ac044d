"""Brings a board's files up to date, without losing the user's, and safely if cut short.

While anything is changing, main.py is a stand-in that starts nothing. The real one comes last.
What the old record names goes before the new record is written, and that before the files it
names. So wherever a deploy is cut, the next one knows every file that is ours.
"""

import itertools
import json
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import PurePosixPath

from backlit_tools.deploy import modules, scripts, web
from backlit_tools.deploy.bundle import BOARD_FILE, CLIPS, MAIN
from backlit_tools.deploy.flash import PARTIAL, Flash, digest
from backlit_tools.errors import Failure

WIFI_FILE = "wifi.json"
SETTINGS_FILE = "backlit_settings.json"
RECORD = "lib/backlit_controller/deployed.json"  # what the last deploy wrote, or was about to
_STAND_IN = b'print("backlit: the last deploy did not finish; run `backlit deploy` again")\n'
_INLINE_BYTES = 512  # littlefs may keep a file up to this size in its folder's blocks
# Where a user may have added a module: under a public name, beside the library's public ones.
_OPEN_TO_USERS = re.compile(r"lib/backlit/(?!kernels/|ports/|streams/|panel/)(?!(.*/)?_[^_])")
_CLIP_NAME = re.compile(CLIPS + r"[\w-]*-[0-9a-f]{8}\.(clip|font)")
_OUR_FOLDERS = (CLIPS, scripts.FOLDER, web.FOLDER)
SPARE_BLOCKS = 4  # for folders that outgrow their blocks, and the controller's own files


@dataclass(frozen=True)
class Plan:
    keep_as: dict[str, str]  # the user's files that are in the way, and their new names
    copy_as: dict[str, str]  # those that are converted in place, and the names of their copies
    stale: list[str]
    outdated: list[str]  # what the new record would pass off as the user's, until it is replaced
    new_folders: list[str]
    writes: list[tuple[str, bytes]]  # in order
    changed: list[str]
    warnings: list[str]


def plan(
    flash: Flash,
    files: dict[str, bytes],
    originals: Mapping[str, bytes] = {},
    spared: Collection[str] = (),
) -> Plan:
    """What it takes for the board to hold `files`. Changes nothing.

    `originals` are the board's files of which `files` has a conversion. They are never absent,
    since the next deploy would need them. `spared` are its scenes' files that are still in use.
    """
    sizes = flash.sizes()
    for folder in ("lib/", *_OUR_FOLDERS):
        sizes |= flash.sizes(folder)
    for package in modules.PACKAGES:
        sizes |= flash.sizes(f"lib/{package}/", deep=True)
    recorded = _read_record(flash, sizes)
    staying = {path: recorded[path] for path in spared if path in recorded}
    wanted = {RECORD: record(files, staying)} | files
    editable = [path for path in (MAIN, BOARD_FILE) if path in sizes.keys() - originals.keys()]
    alike = [path for path, content in wanted.items() if sizes.get(path) == len(content)]
    strays = [path for path in sizes.keys() - recorded.keys() if _CLIP_NAME.fullmatch(path)]
    found = flash.digests(sorted({*editable, *alike, *strays}))
    # A clip is named by its content, so one of ours is known even without a record.
    recorded |= {path: found[path] for path in strays if f"-{found[path][:8]}." in path}

    changed = [path for path, content in wanted.items() if found.get(path) != digest(content)]
    stale = _stale(sizes, {*wanted, *spared}, recorded)
    copy_as = {
        path: _free_name(path, sizes)
        for path, content in originals.items()
        if path in changed and digest(content) != recorded.get(path)
    }
    writes = [(name, originals[path]) for path, name in copy_as.items()]
    writes += [(path, wanted[path]) for path in changed if path != MAIN]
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
        copy_as=copy_as,
        stale=stale,
        outdated=[path for path in replaced if path != MAIN and path not in keep_as],
        new_folders=sorted(_folders(wanted) - sizes.keys()),
        writes=writes,
        changed=[path for path in changed if path != RECORD],
        warnings=_rivals(sizes),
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


def record(files: dict[str, bytes], staying: Mapping[str, str] = {}) -> bytes:
    users = (WIFI_FILE, SETTINGS_FILE)
    digests = {path: digest(content) for path, content in files.items() if path not in users}
    return json.dumps(
        {"format": 1, "files": {**digests, **staying}}, separators=(",", ":"), sort_keys=True
    ).encode()


def _read_record(flash: Flash, sizes: dict[str, int]) -> dict[str, str]:
    """Without a usable record nothing is lost: more files count as the user's."""
    if RECORD not in sizes:
        return {}
    try:
        stored = json.loads(flash.read(RECORD, sizes[RECORD]))
        return dict(stored["files"]) if stored["format"] == 1 else {}
    except (ValueError, KeyError, TypeError):
        return {}


def _stale(sizes: dict[str, int], wanted: set[str], recorded: dict[str, str]) -> list[str]:
    """Our files that this board does not need, of whichever version."""
    ours = {path for path in sizes if path in recorded or _is_our_module(path, sizes)}
    stale = ours - wanted
    # Their folders go too once empty: one would be imported in place of a module of its name.
    inside = (*_OUR_FOLDERS, *(f"lib/{package}/" for package in modules.PACKAGES))
    folders = {path for path in sizes if path.endswith("/") and path.startswith(inside)}
    staying = _folders([*wanted, *(path for path in sizes.keys() - stale if path[-1] != "/")])
    # An __init__.py goes last, so that after a cut the rest are still known as its package's.
    marks = {f"lib/{package}/__init__.py" for package in modules.PACKAGES}
    files = sorted(stale, key=lambda path: (path in marks, path))
    return files + sorted(folders - staying, reverse=True)


def _is_our_module(path: str, sizes: dict[str, int]) -> bool:
    """It has a name of ours, or came with a package's sources, of which mip leaves no record."""
    stem, _, suffix = path.removeprefix("lib/").rpartition(".")
    package = stem.partition("/")[0]
    if package not in modules.PACKAGES or suffix not in ("py", "mpy") or "/" not in stem:
        return False
    if stem.removesuffix("/__init__").replace("/", ".") in modules.sources():
        return True
    is_source = suffix == "py" and f"lib/{package}/__init__.py" in sizes
    return is_source and not _OPEN_TO_USERS.match(path)


def _folders(files: Iterable[str]) -> set[str]:
    return {f"{folder}/" for path in files for folder in PurePosixPath(path).parents[:-1]}


def _free_name(path: str, sizes: dict[str, int]) -> str:
    stem, suffix = path.split(".")
    names = (
        f"{stem}_saved{number if number > 1 else ''}.{suffix}" for number in itertools.count(1)
    )
    return next(name for name in names if name not in sizes)


def _rivals(sizes: dict[str, int]) -> list[str]:
    """Copies that come before /lib on the board's sys.path."""
    warnings = []
    for package in modules.PACKAGES:
        for path in sizes.keys() & {f"{package}/", f"{package}.py", f"{package}.mpy"}:
            warnings.append(f"/{path} is imported in place of /lib/{package}; remove or rename it")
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
    needed = max(peak, 0) + SPARE_BLOCKS
    if needed > free:
        clips_kb = sum(len(data) for path, data in plan.writes if path.startswith(CLIPS)) // 1024
        shorten = f"give the clips ({clips_kb} kB) fewer seconds or a lower fps, or "
        raise Failure(
            f"the board has {free * block_bytes // 1024} kB of flash free, and this needs "
            f"{needed * block_bytes // 1024} kB; {shorten if clips_kb else ''}"
            "remove some files (`mpremote tree` lists them)"
        )
