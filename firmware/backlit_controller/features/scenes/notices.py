"""Messages that interrupt the scenes, one after another."""

from backlit.checks import number, refuse, refuse_unknown
from backlit_controller import load_module
from backlit_controller.features.scenes import MOST_NOTICES, NOTICE_LETTERS, close
from backlit_controller.features.scenes.inks import ink
from backlit_controller.features.scenes.stage import explain

if False:  # for the type checker
    from typing import Any

    from backlit_controller.features.scenes.stage import Stage
    from backlit_controller.protocols import Host, Section

_KEYS = ("text", "color", "icon", "seconds")


class Notices:
    def __init__(self, host: "Host", stage: "Stage", style: "Section", modules: str) -> None:
        self._modules, self._need_room = modules, host.need_room
        self._panel, self._stage = host.board.panel, stage
        self._icons, self._style = host.config.get("icons", {}), style
        self.waiting: list[Section] = []  # the first is showing, unless a sender is
        self._sign: Any = None
        self._shown_ms: Any = 0
        self._problem: str | None = None

    def check(self, changes: "Section") -> None:
        if "notify" in changes:
            self._entry(changes["notify"])
            if len(self.waiting) >= MOST_NOTICES:
                message = "notify: %d notices are waiting, which is the most; try again later"
                raise ValueError(message % MOST_NOTICES)

    def change(self, changes: "Section") -> None:
        if "notify" in changes:
            self.waiting.append(self._entry(changes["notify"]))
            self._problem = None

    def draw(self, passed_ms: int) -> bool:
        """False once the last is over."""
        self._shown_ms += passed_ms
        while self.waiting:
            entry = self.waiting[0]
            try:
                if self._sign is None:
                    for name in self._modules.split():  # singly, since nested imports take stack
                        module = load_module(name)
                    self._sign = module.Sign(self._panel, entry, entry["text"])
                    self._need_room()
                    self._shown_ms = 0
                if self._sign.is_crossing or self._shown_ms < entry["ms"]:
                    self._sign.draw(self._shown_ms)
                    return True
                self.waiting.pop(0)
            except Exception as error:
                # The words may still show: without the icon, and in the scene's heap.
                self._stage.clear()
                self._problem, entry["tries"] = explain(error), entry["tries"] - 1
                entry.pop("icon", None)
                if not entry["tries"]:
                    self.waiting.pop(0)
            self.close()
        self._panel.fill(0)
        return False

    def close(self) -> None:
        """One that a sender cuts short starts again."""
        close(self._sign)
        self._sign = None

    def add_to(self, report: "Section") -> None:
        report["notices"] = len(self.waiting)
        report["notice"] = self.waiting[0]["text"] if self._sign else None
        if self._problem:
            report["failed"].append({"scene": "notice", "why": self._problem})

    def _entry(self, given: "Any") -> "Section":
        given = given if isinstance(given, dict) else {"text": given}
        for key in given:
            if key not in _KEYS:
                refuse_unknown(str(key), _KEYS, "notify.")
        text, color, icon, seconds = [given.get(key) for key in _KEYS]
        if not isinstance(text, str) or len(text) > NOTICE_LETTERS or not text.strip():
            refuse("notify.text", text, "text in quotes, of 1 to %d letters" % NOTICE_LETTERS)
        entry = self._style | {"text": text, "tries": 2}
        if color is not None:
            entry["color"] = ink("notify.color", color, self._panel.color)
        if seconds is not None:
            entry["seconds"] = number("notify.seconds", seconds, 0.1, 3600)
        entry["ms"] = int(1000 * entry.get("seconds", 5))
        if icon is not None:
            if not isinstance(icon, str) or icon not in self._icons:
                names = ", ".join(sorted(self._icons)) or "it has none"
                refuse("notify.icon", icon, 'one of the board file\'s "icons": ' + names)
            entry["icon"] = self._icons[icon]
        return entry
