"""The user's own code as a scene: a file with `draw(panel, ms, values)`, or with a Pattern."""

import io
import sys
import time

from micropython import const

from backlit_controller import load_module

if False:  # for the type checker
    from typing import Any

    from backlit.panel import Panel
    from backlit.protocols import Ticks
    from backlit_controller.features.scenes.values import Values
    from backlit_controller.protocols import Section

_DRAWING = const(
    "width height color buffer pixel fill hline vline line rect fill_rect ellipse poly text blit"
    " scroll position"
)
_LONGEST_MS = const(1000)  # for one picture, during which nothing watches the chips
_TOO_SLOW = const("draw() has to return within a second; it is called again for each frame")

_loaded: "dict[str, Any]" = {}  # by path: its module, or why it has none


def load(path: str) -> None:
    """Only at the start, where the stack has room for its imports."""
    if path in _loaded:
        return
    folder = path.rpartition("/")[0]
    if folder not in sys.path:
        sys.path.append(folder)  # for the modules beside it
    _loaded[path] = None
    try:
        _loaded[path] = load_module(path[:-3].strip("/").replace("/", "."))
    except (Exception, SystemExit) as error:
        _loaded[path] = blame(error) or "%s: %r" % (path.rpartition("/")[2], error)


def blame(error: BaseException) -> "str | None":
    """The error with its file and line, if it came from the user's code."""
    text = io.StringIO()
    try:
        sys.print_exception(error, text)
    except MemoryError:
        return None
    for line in text.getvalue().split("\n")[::-1]:
        if line.startswith('  File "'):
            _, file, place = line.split('"')[:3]
            for path in _loaded:
                if (path[: path.rfind("/") + 1] or path).lstrip("/") in file:
                    where = file.rpartition("/")[2], place.split(",")[1], type(error).__name__
                    return ("%s,%s: %s: " % where + str(error)[:120]).rstrip(": ")
    return None


def _module(path: str) -> "Any":
    if isinstance(_loaded[path], str):
        raise ValueError(_loaded[path])
    return _loaded[path]


def pattern(path: str) -> "Any":
    """The file's Pattern from which none of its others derives."""
    base = load_module("backlit.effects").Pattern
    found = [
        each
        for each in _module(path).__dict__.values()
        if isinstance(each, type) and issubclass(each, base)
    ]
    last = [each for each in found if sum([issubclass(other, each) for other in found]) == 1]
    if len(last) != 1 or last[0] is base:
        raise ValueError("%s needs just one class that is a Pattern" % path.rpartition("/")[2])
    return last[0]


class _Sheet:
    """What a script has for a panel: the drawing calls, and none that reach the LEDs."""

    def __init__(self, panel: "Panel") -> None:
        if not hasattr(panel, "_plot"):
            panel._add_drawing()  # noqa: SLF001
        for name in _DRAWING.split():
            setattr(self, name, getattr(panel, name))
        self.packer, self.panel = self, panel.packer.panel  # where a Scroll finds its ink
        self.began_ms = time.ticks_ms()

    def show(self) -> None:
        """The controller shows each picture. This only ends a loop that would never let it."""
        if time.ticks_diff(time.ticks_ms(), self.began_ms) > _LONGEST_MS:
            raise RuntimeError(_TOO_SLOW)

    def brightness(self, level: "float | None" = None) -> "float | None":
        return 1 if level is None else None


class Script:
    def __init__(self, panel: "Panel", entry: "Section", values: "Values") -> None:
        from backlit_controller.features.scenes.values import Fresh

        self._file = entry["script"].rpartition("/")[2]
        self._draw = getattr(_module(entry["script"]), "draw", None)
        self._panel, self._sheet, self._fresh = panel, _Sheet(panel), Fresh(entry, values)
        self._drawn_ms: Ticks | None = None
        self._ms = 0

    def draw(self, now_ms: "Ticks") -> None:
        if self._drawn_ms is not None:
            self._ms = self._ms + time.ticks_diff(now_ms, self._drawn_ms) & 0x1FFFFFFF
        self._drawn_ms, sheet = now_ms, self._sheet
        self._fresh.refresh()
        self._panel.fill(0)
        sheet.began_ms = time.ticks_ms()
        try:
            self._draw(sheet, self._ms, self._fresh.values)  # type: ignore[misc]
            _Sheet.show(sheet)
        except (Exception, SystemExit) as error:
            why = blame(error) or "%s: %s" % (self._file, error)
        else:
            return
        raise ValueError(why)
