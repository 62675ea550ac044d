"""Prepares a board file's scenes for a board: their texts, files and time zone."""

import copy
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from backlit_tools import boards, compat, layouts, timezones
from backlit_tools.boards import Config
from backlit_tools.deploy import bundle, lettering, scripts
from backlit_tools.deploy.flash import digest
from backlit_tools.errors import BadInput

_WORDS = ("text", "clock", "template")
_YEAR_OF_MINUTES = range(29_000_000, 29_530_000, 9_000)  # with each weekday, month, AM and PM


@dataclass(frozen=True)
class Prepared:
    config: Config  # as the board is to have it
    files: dict[str, bytes] = field(default_factory=dict)  # by path on the board
    clips: dict[int, str] = field(default_factory=dict)  # each one's length and size, by scene
    warnings: list[str] = field(default_factory=list)

    def excess(self) -> str | None:
        """A message if the files are more than a usual board holds."""
        size_kb = sum(map(len, self.files.values())) / 1024
        room_kb = boards.mcu(self.config).clips_kb
        if size_kb <= room_kb:
            return None
        has_fonts = any(name.endswith(".font") for name in self.files)
        return (
            f"scenes: the clips{' and fonts' * has_fonts} come to {size_kb:.0f} kB, and a usual "
            f"{self.config['mcu']} board has room for {room_kb} kB; give them fewer seconds or a "
            "lower fps"
        )


class NoRoom(BadInput):
    """A clip's conversion was given up, since the flash would be full."""

    def __init__(self, message: str, room_bytes: int) -> None:
        super().__init__(message)
        self.room_bytes = room_bytes


def prepare(config: Config, room_bytes: int | None = None, has_files: bool = True) -> Prepared:
    """Refuses what no deploy could install. `room_bytes` is for clips; a usual board's if None.

    Without `has_files`, those that it names are on the board already, and stay as they are.
    """
    compat.install()
    prepared = Prepared(config := copy.deepcopy(config))
    if "time" in config:
        found = timezones.look_up(zone := config["time"].get("zone"))
        if found["zone"] != zone:
            config["time"].pop("until", None)  # it was another zone's
        config["time"] |= found
    _tidy_texts(prepared)
    if has_files and "scenes" in config:
        _add_scripts(prepared)
        _add_fonts(prepared)
        _add_pictures(prepared, room_bytes or 1024 * boards.mcu(config).clips_kb)
        _try_layouts(prepared)
    bundle.board_file(config)
    return prepared


def named_files(config: Config) -> list[tuple[Config, str]]:
    """Where it names a file: each holder and its key."""
    compat.install()
    from backlit_controller.features import scenes

    return scenes.named_files(config) if "scenes" in config else []


def time_request() -> dict[str, Any]:
    """The command that sets a controller's clock to this PC's."""
    return {"set": {"time": time.time_ns() // 1_000_000}}


def _layers(config: Config) -> Iterator[tuple[str, Config]]:
    for index, entry in enumerate(config.get("scenes", ())):
        yield f"scenes[{index}]", entry
        if "behind" in entry:
            yield f"scenes[{index}].behind", entry["behind"]


def _lettered(config: Config) -> Iterator[tuple[str, str, Config]]:
    for where, entry in _layers(config):
        yield from ((where, key, entry) for key in _WORDS if key in entry)


@contextmanager
def _at(where: str) -> Iterator[None]:
    try:
        yield
    except BadInput as error:
        error.args = (f"{where}: {error}",)
        raise


def _has_own_font(entry: Config) -> bool:
    return "." in entry.get("font", "")


def _letters(entry: Config) -> str:
    """All that it is known to show."""
    from backlit_controller.features.scenes.values import fill
    from backlit_controller.features.timekeeping.calendar import spell

    if "clock" in entry:
        return "".join(spell(entry["clock"], minute, 0) for minute in _YEAR_OF_MINUTES)
    return fill(entry["template"], {}) if "template" in entry else entry.get("text", "")


def _ask_for_alphabets(config: Config, texts: list[str]) -> None:
    if needed := lettering.alphabets(texts):
        config["alphabets"] = sorted({*config.get("alphabets", ()), *needed})


def _tidy_texts(prepared: Prepared) -> None:
    for where, key, entry in _lettered(prepared.config):
        entry[key] = lettering.plain(where := f"{where}.{key}", entry[key], lines=True).strip("\n")
        if not entry[key]:
            raise BadInput(f"{where}: it has no letter that can be seen")
        if not _has_own_font(entry):
            prepared.warnings.extend(filter(None, [lettering.lack(where, _letters(entry))]))
            _ask_for_alphabets(prepared.config, [_letters(entry)])


def _add_scripts(prepared: Prepared) -> None:
    from backlit.fonts import BUNDLED

    config, read = prepared.config, []
    arch = "armv6m" if boards.mcu(config).port == "rp2" else "xtensawin"
    for where, entry in _layers(config):
        entry.pop("imports", None)
        key = "script" if "script" in entry else "effect"
        if "." not in entry.get(key, ""):
            continue
        with _at(f"{where}.{key}"):
            script = scripts.read(given := Path(entry.pop(key)), arch)
            if key == "effect" and not script.is_pattern:
                raise BadInput(f'{given} has a draw(), and no Pattern; give it as a "script"')
            unused = {"stale_s"} if script.is_pattern else {"palette", "speed"}
            if unused := unused & entry.keys():
                raise BadInput(f"{given} has no use for {min(unused)}; leave it out")
            for name, source in script.files.items():
                if prepared.files.setdefault(name, source) != source:
                    raise BadInput(f"two files are named {Path(name).name}; rename one")
        entry["effect" if script.is_pattern else "script"] = script.path
        read.append((entry, script))
        if "backlit.fonts" in script.imports:
            _ask_for_alphabets(config, script.texts)
    for entry, script in read:
        for font in (name for name in BUNDLED if f"backlit.fonts.{name}" in script.imports):
            script.imports.update(lettering.modules(font, config.get("alphabets", ())))
        if script.imports:
            entry["imports"] = scripts.in_order(script.imports)


def _add_fonts(prepared: Prepared) -> None:
    """Scenes that use a font alike share its file."""
    config = prepared.config
    users = [(where, entry) for where, _, entry in _lettered(config)]
    users.append(("notices", config.get("notices", {})))
    # These show texts that come later, whose letters are not known.
    open_ended = [*[entry for _, entry in users if "text" in entry][:1], users[-1][1]]
    groups: dict[tuple[str, int | None, int], list[tuple[str, Config]]] = {}
    for where, entry in users:
        if _has_own_font(entry):
            lines = 1 + next((entry[key] for key in _WORDS if key in entry), "").count("\n")
            rows = ((config["panel"]["height"] + 1) // lines - 1) // entry.get("scale", 1)
            if "clock" in entry and "px" not in entry:
                with _at(f"{where}.font"):
                    rows = layouts.clock_rows(entry, _letters(entry), rows, config["panel"])
            groups.setdefault((entry["font"], entry.pop("px", None), rows), []).append(
                (where, entry)
            )
    for (path, px, rows), group in groups.items():
        from backlit_tools.fonts.convert import convert  # Pillow and fontTools are slow to load

        entries = [entry for _, entry in group]
        whole = any(
            "template" in each or any(each is one for one in open_ended) for each in entries
        )
        with _at(f"{group[0][0]}.font"):
            made = convert(Path(path), "".join(map(_letters, entries)), px, max(rows, 1), whole)
        notes = [made.note and f"{group[0][0]}.font: {made.note}"]
        for where, entry in group:
            notes.append(lettering.lack(where, _letters(entry), made.letters))
            entry["font"] = _carry(prepared, path, made.content, "font")
        prepared.warnings.extend(filter(None, notes))


def _add_pictures(prepared: Prepared, room_bytes: int) -> None:
    config, converted = prepared.config, {}  # what scenes share takes its room only once

    def add(where: str, holder: Config, key: str, make: Callable[..., Any], **options: Any) -> Any:
        from backlit_tools.media import clips  # NumPy is slow to load

        if (recipe := repr((holder[key], make, options))) not in converted:
            left_bytes = room_bytes - sum(map(len, prepared.files.values()))
            try:
                with _at(f"{where}.{key}"):
                    converted[recipe] = make(
                        Path(holder[key]), config["panel"], left_bytes, **options
                    )
            except clips.TooLarge as error:
                raise NoRoom(str(error), room_bytes) from None
        holder[key] = _carry(prepared, holder[key], converted[recipe].content, "clip")
        return converted[recipe]

    for name in config.get("icons", ()):
        add("icons", config["icons"], name, _icon)
    for index, entry in enumerate(config["scenes"]):
        if "icon" in entry:
            add(f"scenes[{index}]", entry, "icon", _icon)
        layer = entry.get("behind", entry)
        if "clip" in layer:
            options = {key: layer[key] for key in ("fit", "fps", "seconds") if key in layer}
            where = f"scenes[{index}]" + ".behind" * (layer is not entry)
            made = add(where, layer, "clip", _clip, is_behind=layer is not entry, **options)
            prepared.clips[index] = str(made)


def _carry(prepared: Prepared, source: str, content: bytes, suffix: str) -> str:
    """Named by its content, so that a deploy removes an old one before it copies the new."""
    stem = re.sub(r"[^A-Za-z0-9_-]+", "_", Path(source).stem)[:24]
    name = f"{bundle.CLIPS}{stem}-{digest(content)[:8]}.{suffix}"
    prepared.files[name] = content
    return name


def _icon(path: Path, panel: Config, room_bytes: int) -> Any:
    from backlit_tools.media import icons

    return icons.make(path, panel, room_bytes)


def _clip(path: Path, panel: Config, room_bytes: int, is_behind: bool, **options: Any) -> Any:
    from backlit_tools.media import clips, pictures

    if path.suffix.lower() == ".clip" or pictures.is_clip(path):
        if given := sorted(options.keys() & {"fit", "fps"}):
            raise BadInput(f"{path} is a clip already, so {given[0]} cannot apply; leave it out")
        return clips.read(path, panel)
    if is_behind:
        options.setdefault("fit", "cover")
    return clips.make(
        pictures.open_source(path), str(path), panel, room_bytes=room_bytes, **options
    )


def _try_layouts(prepared: Prepared) -> None:
    for where, _, entry in _lettered(prepared.config):
        misfits = layouts.settle(entry, _letters(entry), prepared.config["panel"], prepared.files)
        prepared.warnings.extend(f"{where}: {each}" for each in misfits)
